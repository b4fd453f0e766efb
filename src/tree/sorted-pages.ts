/** A page splits in two when it has twice as many items. */
const SIZE = 128

/** The index of the first of the sorted items that is not `before`. */
function search<Item>(items: readonly Item[], before: (item: Item) => boolean): number {
  let low = 0
  let high = items.length
  while (low < high) {
    const middle = (low + high) >> 1
    if (before(items[middle]!)) low = middle + 1
    else high = middle
  }
  return low
}

/** A mutable sorted set. It is kept in pages, so that a change moves few items. No page is empty. */
export class SortedPages<Item> {
  size: number
  private readonly pages: Item[][] = []

  constructor(
    private readonly compare: (a: Item, b: Item) => number,
    sorted: readonly Item[],
  ) {
    this.size = sorted.length
    for (let at = 0; at < sorted.length; at += SIZE) this.pages.push(sorted.slice(at, at + SIZE))
  }

  get last(): Item | undefined {
    return this.pages.at(-1)?.at(-1)
  }

  /** Adds an item that is not there. */
  add(item: Item): void {
    const [index, at] = this.find(item)
    const page = (this.pages[index] ??= [])
    page.splice(at, 0, item)
    if (page.length >= 2 * SIZE) this.pages.splice(index + 1, 0, page.splice(SIZE))
    this.size++
  }

  /** Removes the item that compares as equal to this one, which must be there. */
  remove(item: Item): void {
    const [index, at] = this.find(item)
    const page = this.pages[index]!
    page.splice(at, 1)
    if (!page.length) this.pages.splice(index, 1)
    this.size--
  }

  /** The first items, in order. */
  first(count: number): Item[] {
    const items: Item[] = []
    for (const page of this.pages) {
      for (const item of page) {
        if (items.length >= count) return items
        items.push(item)
      }
    }
    return items
  }

  private find(item: Item): [page: number, at: number] {
    const { pages, compare } = this
    const before = (other: Item): boolean => compare(other, item) < 0
    const next = search(pages, (page) => before(page.at(-1)!))
    const index = Math.max(Math.min(next, pages.length - 1), 0)
    return [index, search(pages[index] ?? [], before)]
  }
}
