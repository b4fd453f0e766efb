// Counts and indexes a branch's keys without listing them. Listing 100,000 takes long, and a branch
// that gains a key would need it again.
import { isBranch, keysOf, type Node } from '../../src/tree/node.js'
import { floorIndex, keyAfter } from '../../src/tree/order.js'
import type { Page } from '../../src/tree/pages.js'
import { isRecord } from '../../src/tree/record.js'

const BATCH = 48

const sizes = new WeakMap<Page, number>()
const wideKeys = new WeakMap<object, readonly string[]>()

const isPaged = (value: unknown): value is { root: Page } => isBranch(value) && !isRecord(value)

/** A narrow branch is taken as one page. */
const pagesOf = (node: Node): Page =>
  isPaged(node) ? node.root : { height: 0, keys: keysOf(node), items: [] }

/** Versions of a branch share most pages, so a new one is counted along a few paths only. */
function entriesIn(page: Page): number {
  if (!page.height) return page.keys.length
  let size = sizes.get(page)
  if (size === undefined) {
    size = (page.items as Page[]).reduce((sum, inner) => sum + entriesIn(inner), 0)
    sizes.set(page, size)
  }
  return size
}

/** The keys of a plain object, such as a part of a frame. A wide one's are listed once. */
export function plainKeys(value: unknown): readonly string[] {
  if (!isRecord(value)) return []
  const keys = wideKeys.get(value) ?? Object.keys(value)
  if (keys.length > 100) wideKeys.set(value, keys)
  return keys
}

/** How many keys a node or a plain object has. */
export const sizeOf = (value: unknown): number =>
  isPaged(value) ? entriesIn(value.root) : plainKeys(value).length

function* pagedKeys(node: Node): Generator<string> {
  for (let min: string | undefined; ;) {
    const keys = keysOf(node, { min, limit: BATCH })
    yield* keys
    if (keys.length < BATCH) return
    min = keyAfter(keys.at(-1)!)
  }
}

/** The keys of a node or a plain object, read as far as they are needed. */
export const eachKey = (value: unknown): Iterable<string> =>
  isPaged(value) ? pagedKeys(value) : plainKeys(value)

/** A node's key at an index, in order. */
export function keyAt(node: Node, index: number): string {
  let page = pagesOf(node)
  while (page.height) {
    const inner = page.items as Page[]
    let at = 0
    while (index >= entriesIn(inner[at]!)) index -= entriesIn(inner[at++]!)
    page = inner[at]!
  }
  return page.keys[index]!
}

/** How many of a node's keys come before a key. */
export function rankOf(node: Node, key: string): number {
  let page = pagesOf(node)
  let rank = 0
  while (page.height) {
    const inner = page.items as Page[]
    const at = Math.max(floorIndex(page.keys, key), 0)
    for (const earlier of inner.slice(0, at)) rank += entriesIn(earlier)
    page = inner[at]!
  }
  const at = floorIndex(page.keys, key)
  return rank + (page.keys[at] === key ? at : at + 1)
}
