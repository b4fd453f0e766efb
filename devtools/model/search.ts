import { child, isBranch, keysOf, type Node } from '../../src/tree/node.js'
import type { Path } from '../../src/tree/path.js'
import { jsonStart } from './json.js'
import { inSlices } from './slices.js'

/** A search stops at this many results. */
export const MOST_RESULTS = 1000

function* walk(node: Node, path: string[]): Generator<Node> {
  for (const key of keysOf(node)) {
    const inner = child(node, key)
    path.push(key)
    yield inner
    if (isBranch(inner)) yield* walk(inner, path)
    path.pop()
  }
}

/** Whether the last keys of a path spell the parts of a text such as "todos/a1". */
const endsIn = (path: Path, parts: string[]): boolean =>
  parts.every((part, at) => path[path.length - parts.length + at]?.toLowerCase().includes(part))

/** The paths whose key or leaf holds a text, in order. It runs in slices, until it is aborted. */
export async function search(root: Node, text: string, signal: AbortSignal): Promise<Path[]> {
  const needle = text.toLowerCase()
  const parts = needle.split('/').filter(Boolean)
  const found: Path[] = []
  const path: string[] = []
  const holds = (value: string): boolean => value.toLowerCase().includes(needle)
  await inSlices(walk(root, path), (node) => {
    const hit =
      holds(path.at(-1)!) ||
      (needle.includes('/') && parts.length > 0 && endsIn(path, parts)) ||
      (!isBranch(node) && holds(typeof node === 'string' ? node : jsonStart(node, 100_000).text))
    if (hit) found.push([...path])
    return !signal.aborted && found.length < MOST_RESULTS
  })
  return found
}
