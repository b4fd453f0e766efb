import { compareKeys } from '../../tree/order.js'
import { SortedPages } from '../../tree/sorted-pages.js'
import { compareValues } from '../../tree/value-order.js'
import { comparePlaces, contains, sideOf, type Place, type Span } from './spans.js'

/** A row in an index. */
export interface Entry {
  readonly key: string
  /** The value of the field that orders the index. */
  readonly by: unknown
  /** Names the values of the index's `where` fields. */
  readonly group: string
}

/** An order of entries: 1 or -1 for the values, and for the keys of those that tie. */
export interface Order {
  readonly values: number
  readonly keys: number
}

export const compareIn = ({ values, keys }: Order, a: Entry, b: Entry): number =>
  values * compareValues(a.by, b.by) || keys * compareKeys(a.key, b.key)

const ascending = (a: Entry, b: Entry): number =>
  compareValues(a.by, b.by) || compareKeys(a.key, b.key)

/** The rows that agree in an index's `where` fields. They are sorted once, and read in any order. */
export class Group extends SortedPages<Entry> {
  constructor(entries: Entry[]) {
    super(ascending, entries.sort(ascending))
  }

  /** How many rows lie in a span. */
  countIn({ low, high }: Span): number {
    const upTo = (place: Place): number => this.rank(({ by }) => sideOf(by, place) < 0)
    return upTo(high) - upTo(low)
  }

  /** The row of a span that follows `from` in an order, or else its first. `from` need not be here. */
  next(span: Span, order: Order, from: Entry | undefined): Entry | undefined {
    const { values, keys } = order
    let start = values > 0 ? span.low : span.high
    if (from) {
      const tie = contains(span, from.by) && this.nearest(keys, (entry) => ascending(entry, from))
      if (tie && !compareValues(tie.by, from.by)) return tie
      const past = { value: from.by, side: values }
      if (values * comparePlaces(past, start) > 0) start = past
    }
    const found = this.nearest(values, ({ by }) => sideOf(by, start))
    if (!found || !contains(span, found.by)) return undefined
    if (values === keys) return found
    // Its ties go the other way, so the first of them is at their far end.
    const end = { value: found.by, side: values }
    return this.nearest(keys, ({ by }) => sideOf(by, end))
  }

  /** The nearest row past a point in a direction. `gap` tells on which side of it a row lies. */
  private nearest(direction: number, gap: (entry: Entry) => number): Entry | undefined {
    return direction > 0
      ? this.around((entry) => gap(entry) <= 0)[1]
      : this.around((entry) => gap(entry) < 0)[0]
  }
}
