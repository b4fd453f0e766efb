import { changedKeys, child, mapChildren, type Node } from '../tree/node.js'
import { startsWith, type Path } from '../tree/path.js'
import { inBounds, type Range } from '../tree/range.js'
import type { Trie } from '../tree/trie.js'

/** A path, or with a range its children from `range.min` up to `end`. */
export interface Region {
  readonly path: Path
  readonly range?: Range | undefined
  /** The key before which it ends: `max`, or just after a full window's last row. */
  readonly end?: string | undefined
}

/** Names a path and a range. */
export const queryKey = (path: Path, range: Range | undefined): string =>
  JSON.stringify([path, range])

/** Whether a region holds anything at or under a path. */
export function overlaps({ path, range, end }: Region, other: Path): boolean {
  if (startsWith(path, other)) return true
  return startsWith(other, path) && (!range || inBounds(other[path.length]!, range.min, end))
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
    if (windows.some(({ range, end }) => inBounds(key, range!.min, end))) return inner
    const next = blend(level.children.get(key), chosen, inner, node)
    whole &&= next === inner
    return next
  })
  // Keeping `inside` itself keeps its pages shared with the visible tree.
  return whole && blended !== outside && blended !== undefined ? inside : blended
}
