import { child, isBranch, type Node } from '../../src/tree/node.js'
import type { Path } from '../../src/tree/path.js'
import { isRecord } from '../../src/tree/record.js'
import { eachKey } from './branch.js'
import { jsonStart } from './json.js'
import { inSlices } from './slices.js'

/** A search stops at this many results. */
export const MOST_RESULTS = 1000

/** Visits every node, parents first, and pauses after each row. */
function* walk(node: Node, path: string[], visit: (node: Node) => void): Generator<void> {
  for (const key of eachKey(node)) {
    const inner = child(node, key)
    path.push(key)
    visit(inner)
    // Most branches are rows of leaves, which are not worth a generator each.
    if (isRecord(inner) && !Object.values(inner).some(isBranch)) {
      for (const field of Object.keys(inner)) {
        path.push(field)
        visit(inner[field])
        path.pop()
      }
    } else if (isBranch(inner)) yield* walk(inner, path, visit)
    path.pop()
    yield
  }
}

const finder = (text: string): RegExp =>
  new RegExp(text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'), 'i')

const leafText = (leaf: unknown): string =>
  typeof leaf === 'object' ? jsonStart(leaf, 100_000).text : String(leaf)

/**
 * The paths whose key or leaf holds a text, or whose last keys spell one such as "todos/a1". It
 * runs in slices, until it is aborted.
 */
export async function search(root: Node, text: string, signal: AbortSignal): Promise<Path[]> {
  const needle = finder(text)
  const parts = text.includes('/') ? text.split('/').filter(Boolean).map(finder) : []
  const found: Path[] = []
  const path: string[] = []
  const spelled = (): boolean =>
    parts.length <= path.length &&
    parts.every((part, at) => part.test(path[path.length - parts.length + at]!))
  function visit(node: Node): void {
    const hit =
      needle.test(path[path.length - 1]!) ||
      (parts.length > 0 && spelled()) ||
      (!isBranch(node) && needle.test(leafText(node)))
    if (hit && found.length < MOST_RESULTS) found.push([...path])
  }
  await inSlices(walk(root, path, visit), () => !signal.aborted && found.length < MOST_RESULTS)
  return found
}
