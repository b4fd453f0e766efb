import type { Condition, Criteria, Scalar } from '../../tree/criteria.js'
import type { Index } from '../../tree/indexes.js'
import { SortedPages } from '../../tree/sorted-pages.js'
import { compareValues } from '../../tree/value-order.js'
import { compareIn, type Entry, type Group, type Order } from './group.js'
import { after, before, contains, EVERYTHING, intersect, spansOf, type Span } from './spans.js'

/** Some rows of an index, in an order. */
export interface Selection {
  index: Index
  criteria: Criteria
  limit: number | undefined
}

/** A row that a write has changed, with its entries before and after. It may have neither. */
export interface RowChange {
  readonly key: string
  readonly before: Entry | undefined
  readonly after: Entry | undefined
}

/** What a window leaves out. */
export interface Extent {
  /** How many rows match and come after the window. */
  beyond: number
  /** If there are any, the key of the window's last row, and the value that it is ordered by. */
  last?: [key: string, value?: unknown] | undefined
}

/** What a write has done to a window, by the keys of the rows. */
export interface Shift {
  entered: string[]
  left: string[]
  edited: string[]
  /** Whether the extent differs. */
  resized: boolean
}

/** Names the group of the rows that have these values in an index's `where` fields. */
export const groupName = (values: readonly unknown[]): string => JSON.stringify(values)

const opposite = ({ values, keys }: Order): Order => ({ values: -values, keys: -keys })

/**
 * The first rows of a list. It holds none of them: they are the matches up to its last row, so its
 * size costs no memory.
 */
export class Window {
  /** A row matches if it is in one of these groups, with a value in one of these spans. */
  readonly groups: ReadonlySet<string>
  readonly spans: readonly Span[]
  private readonly order: Order
  private readonly limit: number
  private count = 0
  private size = 0
  /** The last row, if more match. */
  private edge: Entry | undefined

  constructor(
    private readonly source: ReadonlyMap<string, Group>,
    { index, criteria, limit = Infinity }: Selection,
  ) {
    this.limit = limit
    const testsOf = (field: string | undefined): Condition[] =>
      (criteria.where as readonly Condition[]).filter(([tested]) => tested === field)
    const combinations = index.where
      .map((field) => testsOf(field)[0]![2] as readonly Scalar[])
      .reduce<Scalar[][]>((all, values) => all.flatMap((a) => values.map((b) => [...a, b])), [[]])
    this.groups = new Set(combinations.map(groupName))
    this.spans = spansOf(testsOf(index.orderBy))
    const keys = criteria.reverse ? -1 : 1
    this.order = { values: criteria.descending ? -keys : keys, keys }
    for (const [group, span] of this.stretches()) this.count += group.countIn(span)
    if (this.count <= limit) this.size = this.count
    else this.fill(() => {})
  }

  get extent(): Extent {
    const { edge } = this
    const beyond = this.count - this.size
    if (!edge) return { beyond }
    return { beyond, last: edge.by === undefined ? [edge.key] : [edge.key, edge.by] }
  }

  /** The values at which a row is in the window, or may be. */
  get reach(): readonly Span[] {
    const { edge, spans } = this
    if (!edge) return this.count > this.size ? [] : spans
    const upToEdge =
      this.order.values > 0
        ? { ...EVERYTHING, high: after(edge.by) }
        : { ...EVERYTHING, low: before(edge.by) }
    return spans.flatMap((span) => intersect(span, upToEdge))
  }

  /** The keys of its rows, in order. */
  keys(): string[] {
    const keys: string[] = []
    const rows = this.walk(this.order, undefined)
    while (keys.length < this.size) keys.push(rows.next().value!.key)
    return keys
  }

  /** Follows changes that the groups have had already. It need not be told of those that it cannot see. */
  follow(changes: Iterable<RowChange>): Shift {
    const { edge, order } = this
    const beyond = this.count - this.size
    const holds = (entry: Entry): boolean =>
      !beyond || (!!edge && compareIn(order, entry, edge) <= 0)
    const rows = new Map<string, { was: boolean; is: boolean }>()
    for (const { key, before, after } of changes) {
      const [matched, matches] = [this.matches(before), this.matches(after)]
      const [was, is] = [matched && holds(before!), matches && holds(after!)]
      this.count += Number(matches) - Number(matched)
      this.size += Number(is) - Number(was)
      rows.set(key, { was, is })
    }
    const move = (key: string, is: boolean): void =>
      void rows.set(key, { was: !is, ...rows.get(key), is })
    if (this.size < Math.min(this.limit, this.count)) this.fill((key) => move(key, true))
    else if (this.count > this.limit) this.trim(!beyond, (key) => move(key, false))
    if (this.size === this.count) this.edge = undefined

    const now = this.edge
    const moved = now?.key !== edge?.key || compareValues(now?.by, edge?.by) !== 0
    const resized = moved || this.count - this.size !== beyond
    const shift: Shift = { entered: [], left: [], edited: [], resized }
    for (const [key, { was, is }] of rows) {
      if (is) shift[was ? 'edited' : 'entered'].push(key)
      else if (was) shift.left.push(key)
    }
    return shift
  }

  private matches(entry: Entry | undefined): boolean {
    return (
      !!entry && this.groups.has(entry.group) && this.spans.some((one) => contains(one, entry.by))
    )
  }

  /** Takes in the rows that follow the edge, until it is full. */
  private fill(taken: (key: string) => void): void {
    const rows = this.walk(this.order, this.edge)
    for (; this.size < Math.min(this.limit, this.count); this.size++) {
      this.edge = rows.next().value!
      taken(this.edge.key)
    }
  }

  /** Drops the rows past the limit, and finds the last one. The former edge may be gone. */
  private trim(holdsAll: boolean, dropped: (key: string) => void): void {
    const outside = holdsAll ? undefined : this.walk(this.order, this.edge).next().value
    const rows = this.walk(opposite(this.order), outside)
    for (; this.size > this.limit; this.size--) dropped(rows.next().value!.key)
    this.edge = rows.next().value
  }

  private *stretches(): Generator<[Group, Span]> {
    for (const name of this.groups) {
      const group = this.source.get(name)
      if (group) for (const span of this.spans) yield [group, span]
    }
  }

  /** The matches that follow `from` in an order, or all of them. */
  private *walk(order: Order, from: Entry | undefined): Generator<Entry, undefined> {
    type Head = [entry: Entry, group: Group, span: Span]
    // The next row of each stretch, the nearest last.
    const heads = new SortedPages<Head>(([a], [b]) => compareIn(order, b, a), [])
    const advance = (group: Group, span: Span, past: Entry | undefined): void => {
      const entry = group.next(span, order, past)
      if (entry) heads.add([entry, group, span])
    }
    for (const [group, span] of this.stretches()) advance(group, span, from)
    for (let head = heads.last; head; head = heads.last) {
      const [entry, group, span] = head
      yield entry
      heads.remove(head)
      advance(group, span, entry)
    }
  }
}
