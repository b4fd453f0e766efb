// Counts and indexes a branch's keys without listing them.
import { pagesOf, type Node } from './node.js'
import { floorIndex } from './order.js'
import type { Page } from './pages.js'

const sizes = /* @__PURE__ */ new WeakMap<Page, number>()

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

/** How many keys a node has. */
export const countOf = (node: Node): number => entriesIn(pagesOf(node))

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
