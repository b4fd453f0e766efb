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
    /** A page splits in two at twice this size. Small pages make a change quick, and `rank` slow. */
    private readonly pageSize = 128,
  ) {
    this.size = sorted.length
    for (let at = 0; at < sorted.length; at += pageSize)
      this.pages.push(sorted.slice(at, at + pageSize))
  }

  get last(): Item | undefined {
    return this.pages.at(-1)?.at(-1)
  }

  /** Adds an item that is not there. */
  add(item: Item): void {
    const { pages, pageSize } = this
    const [index, at] = this.find(item)
    const page = (pages[index] ??= [])
    page.splice(at, 0, item)
    if (page.length >= 2 * pageSize) pages.splice(index + 1, 0, page.splice(pageSize))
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

  /** What `take` makes of the first items, in order. */
  first<Taken>(count: number, take: (item: Item) => Taken): Taken[] {
    const items: Taken[] = []
    for (const page of this.pages) {
      for (const item of page) {
        if (items.length >= count) return items
        items.push(take(item))
      }
    }
    return items
  }

  /** The last item that is `before` some point, and the first that is not. */
  around(before: (item: Item) => boolean): [Item | undefined, Item | undefined] {
    const [index, at] = this.seek(before)
    const page = this.pages[index]
    return [at ? page![at - 1] : this.pages[index - 1]?.at(-1), page?.[at]]
  }

  /** How many items are `before` some point. It takes a step for each page. */
  rank(before: (item: Item) => boolean): number {
    const [index, at] = this.seek(before)
    return this.pages.slice(0, index).reduce((sum, page) => sum + page.length, at)
  }

  private find(item: Item): [page: number, at: number] {
    return this.seek((other) => this.compare(other, item) < 0)
  }

  private seek(before: (item: Item) => boolean): [page: number, at: number] {
    const { pages } = this
    const next = search(pages, (page) => before(page.at(-1)!))
    const index = Math.max(Math.min(next, pages.length - 1), 0)
    return [index, search(pages[index] ?? [], before)]
  }
}
