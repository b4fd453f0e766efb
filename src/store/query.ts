import type { Answer, Timer } from '../protocol/calls.js'
import type { RiptideError } from '../tree/error.js'
import { changedKeys, child, mapChildren, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { inBounds, type Range } from '../tree/range.js'
import type { Trie } from '../tree/trie.js'

/** Names a path and a range. */
export const queryKey = (path: Path, range: Range | undefined): string =>
  JSON.stringify([path, range])

/** One path and range, shared by all who read it, with what is known of its region of the tree. */
export class Query {
  /** Holders that subscribe. */
  watchers = 0
  /** All holders. */
  holders = 0
  /** It has watchers, or had until a moment ago. */
  wanted = false
  /** The confirmed tree holds the whole region, as of some time. */
  known = false
  /** The region was read on this connection. */
  fresh = false
  /** Casts keep the region current, through its own subscription or an ancestor's. */
  live = false
  /** It has a subscription of its own on this connection, answered or not. */
  subscribed = false
  /** It is to be read again. */
  outdated = false
  /** The key before which the region ends: `max`, or just after a full window's last row. */
  end: string | undefined
  error: RiptideError | undefined
  failures = 0
  retry: Timer
  /** Waiting for a read that is not yet sent. */
  waiters: Answer[] = []
  /** A state that readers show in place of the real one. */
  forced: 'loading' | RiptideError | undefined

  constructor(
    readonly path: Path,
    readonly range?: Range | undefined,
    readonly key = queryKey(path, range),
  ) {
    this.end = range?.max
  }

  /** Whether the region holds all of another path. */
  covers(path: Path): boolean {
    const { range } = this
    const key = path[this.path.length]
    if (!range) return true
    // Where a limited window ends is not known before its first snapshot.
    if (key === undefined || (range.limit !== undefined && !this.known)) return false
    return inBounds(key, range.min, this.end)
  }

  /** The range that can be read without showing rows from beyond a gap. */
  get window(): Range | undefined {
    return this.range && { ...this.range, max: this.end }
  }
}

/** A path, or with a range its children from `range.min` up to `end`. */
export type Region = Pick<Query, 'path' | 'range' | 'end'>

/** Whether casts keep a query's region current. */
export const isLive = (query: Query): boolean => query.live

/** A tree that is `inside` within the chosen regions, and `outside` elsewhere. */
export function blend<Item extends Region>(
  level: Trie<Item> | undefined,
  chosen: (region: Item) => boolean,
  inside: Node,
  outside: Node,
): Node {
  if (!level || inside === outside || !(level.items.size || level.children.size)) return outside
  const windows: Region[] = []
  for (const query of level.items) {
    if (!chosen(query)) continue
    if (!query.range) return inside
    windows.push(query)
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
