import { changedKeys, child, mapChildren, type Node } from '../tree/node.js'
import { startsWith, type Path } from '../tree/path.js'
import { inBounds, type Range } from '../tree/range.js'
import type { Trie } from '../tree/trie.js'

/** The rows of a list's window, and what the server said of the matches that follow them. */
export interface Listed {
  readonly keys: ReadonlySet<string>
  readonly beyond: number
  /** If any follow: the key of the window's last row, and the value that it is ordered by. */
  readonly last?: readonly [key: string, value?: unknown] | undefined
}

/** A path; or with a range, its children from `range.min` up to `end`, or those that are `listed`. */
export interface Region {
  readonly path: Path
  readonly range?: Range | undefined
  /** The key before which it ends: `max`, or just after a full window's last row. */
  readonly end?: string | undefined
  readonly listed?: Listed | undefined
}

/** Whether a region with a range holds the child under `key`. */
export const holdsRow = ({ range, end, listed }: Region, key: string): boolean =>
  listed?.keys.has(key) ?? inBounds(key, range?.min, end)

/** A branch with only the rows of a list's window. */
export const rowsIn = ({ keys }: Listed, node: Node): Node =>
  mapChildren(undefined, keys, (_, key) => child(node, key))

/** Names a path and a range. */
export const queryKey = (path: Path, range: Range | undefined): string =>
  JSON.stringify([path, range])

/** Whether a region holds anything at or under a path. */
export function overlaps(region: Region, other: Path): boolean {
  const { path, range } = region
  if (startsWith(path, other)) return true
  return startsWith(other, path) && (!range || holdsRow(region, other[path.length]!))
}

/** A tree that is `inside` within the chosen regions, and `outside` elsewhere. */
export function blend<Item extends Region>(
  level: Trie<Item> | undefined,
  chosen: (region: Item) => boolean,
  inside: Node,
  outside: Node,
): Node {
  if (!level || inside === outside || !(level.items.size || level.children.size)) return outside
  const windows: Region[] = []
  for (const region of level.items) {
    if (!chosen(region)) continue
    if (!region.range) return inside
    windows.push(region)
  }
  let whole = true
  const blended = mapChildren(outside, changedKeys(outside, inside), (node, key) => {
    const inner = child(inside, key)
    if (windows.some((region) => holdsRow(region, key))) return inner
    const next = blend(level.children.get(key), chosen, inner, node)
    whole &&= next === inner
    return next
  })
  // Keeping `inside` itself keeps its pages shared with the visible tree.
  return whole && blended !== outside && blended !== undefined ? inside : blended
}
