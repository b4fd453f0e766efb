import { floorIndex } from './order.js'

/** The most entries in a page, and the most keys in a branch that stays a plain object. */
export const PAGE_SIZE = 48

/**
 * A node of an immutable B+tree. At height 0 the items are the values of `keys`; above, they are
 * pages, and each key is the lowest that its page may hold. Pages are dropped when they empty and
 * never joined: the height stays that of the branch at its largest.
 */
export interface Page {
  readonly height: number
  readonly keys: readonly string[]
  readonly items: readonly unknown[]
}

function split({ height, keys, items }: Page, size: number): Page[] {
  const pages: Page[] = []
  for (let at = 0; at < keys.length; at += size) {
    pages.push({ height, keys: keys.slice(at, at + size), items: items.slice(at, at + size) })
  }
  return pages
}

function grow(page: Page, size: number): Page {
  if (page.keys.length <= PAGE_SIZE) return page
  const items = split(page, size)
  return grow({ height: page.height + 1, keys: items.map(({ keys }) => keys[0]!), items }, size)
}

const HALF = PAGE_SIZE / 2 + 1

/** Builds a tree from sorted keys and their values. */
export const buildPages = (keys: readonly string[], items: readonly unknown[]): Page =>
  grow({ height: 0, keys, items }, PAGE_SIZE)

/**
 * Where an entry is: its index in each page on the way, as the digits of one number, the top page's
 * last. It holds for every version of a tree in which no key has come or gone.
 */
export type Route = number

const BASE = 64

/** The route to `key`, or undefined if it has no entry. */
export function routeTo(page: Page, key: string): Route | undefined {
  for (let route = 0, digit = 1; ; digit *= BASE) {
    const at = floorIndex(page.keys, key)
    if (at < 0) return undefined
    route += at * digit
    if (!page.height) return page.keys[at] === key ? route : undefined
    page = page.items[at] as Page
  }
}

/** The value that a route leads to. */
export function valueAt(page: Page, route: Route): unknown {
  const at = route % BASE
  return page.height ? valueAt(page.items[at] as Page, (route - at) / BASE) : page.items[at]
}

function withItem({ height, keys, items }: Page, at: number, item: unknown): Page {
  const copy = items.slice()
  copy[at] = item
  return { height, keys, items: copy }
}

/** A tree in which a route leads to another value. Copies one page a level. */
export function replaceAt(page: Page, route: Route, value: unknown): Page {
  const at = route % BASE
  const item = page.height ? replaceAt(page.items[at] as Page, (route - at) / BASE, value) : value
  return withItem(page, at, item)
}

function splice(page: Page, at: number, count: number, keys: string[], items: unknown[]): Page {
  const next = { height: page.height, keys: page.keys.slice(), items: page.items.slice() }
  next.keys.splice(at, count, ...keys)
  next.items.splice(at, count, ...items)
  return next
}

function write(page: Page, key: string, value: unknown): Page {
  let at = floorIndex(page.keys, key)
  let item = value
  if (page.height) {
    // A key before the first page lowers that page's bound, which a later split relies on.
    const first = at < 0
    if (first) at = 0
    const child = write(page.items[at] as Page, key, value)
    if (child === page.items[at]) return page
    const full = child.keys.length > PAGE_SIZE
    if (first || full || !child.keys.length) {
      const parts = split(child, full ? HALF : PAGE_SIZE)
      const lowest = parts.map(({ keys }) => keys[0]!)
      return splice(page, at, 1, lowest, parts)
    }
    item = child
  } else if (at < 0 || page.keys[at] !== key) {
    return value === undefined ? page : splice(page, at + 1, 0, [key], [value])
  } else if (value === undefined) return splice(page, at, 1, [], [])
  return withItem(page, at, item)
}

/** A tree in which `key` has `value`, or is gone if that is undefined. Copies one page a level. */
export function writeToPages(root: Page, key: string, value: unknown): Page {
  const next = write(root, key, value)
  return next.keys.length ? grow(next, HALF) : buildPages([], [])
}

/**
 * Visits entries from the page that may hold `from`, until `visit` returns false. A `step` of -1
 * goes backwards.
 */
export function scanPages(
  page: Page,
  from: string | undefined,
  visit: (key: string, value: unknown) => boolean | void,
  step: 1 | -1 = 1,
): boolean {
  const { height, keys, items } = page
  let at = step > 0 ? 0 : keys.length - 1
  if (from !== undefined) at = Math.max(floorIndex(keys, from), 0)
  for (; at >= 0 && at < keys.length; at += step) {
    const item = items[at]
    const more = height ? scanPages(item as Page, from, visit, step) : visit(keys[at]!, item)
    if (more === false) return false
  }
  return true
}

function unshared(pages: Page[], others: Page[]): Page[] {
  const shared = new Set(others)
  return pages.filter((page) => !shared.has(page))
}

/** Adds to `found` the keys whose values differ, without entering the pages that both share. */
export function diffPages(a: Page, b: Page, found: string[]): void {
  if (a.keys === b.keys) {
    // Only values changed here, so the items line up.
    for (let at = 0; at < a.items.length; at++) {
      if (a.items[at] === b.items[at]) continue
      if (a.height) diffPages(a.items[at] as Page, b.items[at] as Page, found)
      else found.push(a.keys[at]!)
    }
    return
  }
  let left = [a]
  let right = [b]
  for (let height = Math.max(a.height, b.height); height; height--) {
    const open = (page: Page): Page[] => (page.height === height ? (page.items as Page[]) : [page])
    const lefts = left.flatMap(open)
    const rights = right.flatMap(open)
    left = unshared(lefts, rights)
    right = unshared(rights, lefts)
  }
  const before = new Map<string, unknown>()
  for (const page of left) page.keys.forEach((key, at) => before.set(key, page.items[at]))
  for (const page of right) {
    page.keys.forEach((key, at) => {
      if (before.get(key) !== page.items[at]) found.push(key)
      before.delete(key)
    })
  }
  for (const key of before.keys()) found.push(key)
}
