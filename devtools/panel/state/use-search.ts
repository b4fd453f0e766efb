import { startTransition, useEffect, useRef, useState } from 'react'
import type { Node } from '../../../src/tree/node.js'
import type { Path } from '../../../src/tree/path.js'
import { search } from '../../model/search.js'

/** The least pause between two searches of a tree that keeps changing. */
const REST_MS = 250

/** The paths that match a text, kept up with the tree. Undefined until the first search ends. */
export function useSearch(root: Node, text: string): readonly Path[] | undefined {
  const [result, setResult] = useState<{ text: string; paths: Path[] }>()
  const latest = useRef(root)
  useEffect(() => {
    latest.current = root
  })
  useEffect(() => {
    if (!text) return
    const controller = new AbortController()
    const { signal } = controller
    let timer: ReturnType<typeof setTimeout>
    // A change does not restart a search, which on a busy tree would never end.
    async function run(searched?: { root: Node }): Promise<void> {
      const now = { root: latest.current }
      const began = performance.now()
      if (!searched || searched.root !== now.root) {
        const paths = await search(now.root, text, signal)
        if (signal.aborted) return
        startTransition(() => setResult({ text, paths }))
      }
      timer = setTimeout(run, Math.max(REST_MS, 2 * (performance.now() - began)), now)
    }
    void run()
    return () => {
      controller.abort()
      clearTimeout(timer)
    }
  }, [text])
  return result?.text === text ? result.paths : undefined
}
