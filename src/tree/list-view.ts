import { matcherOf, type Criteria } from './criteria.js'
import { changedKeys, child, eachChild, toPlain, type Node } from './node.js'
import { compareKeys } from './order.js'
import {
  buildPages,
  replaceAt,
  routeTo,
  scanPages,
  valueAt,
  writeToPages,
  type Page,
} from './pages.js'
import { inBounds } from './range.js'
import { SortedPages } from './sorted-pages.js'
import { compareValues } from './value-order.js'

type Pair = readonly [key: string, value: unknown]

interface Row {
  readonly key: string
  readonly node: Node
  /** The value of the field that orders the list. */
  readonly by: unknown
  /** Made when the row is first shown. */
  pair: Pair | undefined
}

/** The fewest rows that are kept sorted. */
const LEAST_SORTED = 256
/** From this many changed rows on, and from a quarter of the matches, starting afresh is quicker. */
const MANY = 1000

type Position = Pick<Row, 'key' | 'by'>

/** The function that orders a list's rows, by their keys and the values of `orderBy`. */
export function comparerOf({
  descending,
  reverse,
}: Criteria): (a: Position, b: Position) => number {
  const byKey = reverse ? -1 : 1
  const byValue = descending ? -byKey : byKey
  return (a, b) => byValue * compareValues(a.by, b.by) || byKey * compareKeys(a.key, b.key)
}

/**
 * The rows of a branch that match, in order. It follows the branch through the rows whose identity
 * changed, and asks `where` once about each version of a row.
 *
 * Only the start of the list is sorted, some way past what has been asked for, so a first window
 * takes one pass and no full sort. When that runs short, another pass sorts four times as many.
 */
export class ListView {
  private node: Node
  /** Every matching row, by key. */
  private matches: Page = buildPages([], [])
  private total = 0
  /** Exactly the first so many matches. */
  private sorted: SortedPages<Row>
  private capacity = 0
  /** What `first` last gave. It stands until a sorted row changes. */
  private window: { rows: readonly Pair[]; outdated: boolean } = { rows: [], outdated: true }
  private readonly isMatch: (row: Node, key: string) => unknown
  private readonly compare: (a: Row, b: Row) => number

  constructor(private readonly criteria: Criteria) {
    this.isMatch = matcherOf(criteria)
    this.compare = comparerOf(criteria)
    this.sorted = new SortedPages(this.compare, [])
  }

  /** How many rows match. */
  get count(): number {
    return this.total
  }

  /** Moves to another version of the branch. If `where` throws, the view stays as it was. */
  update(node: Node): void {
    if (node === this.node) return
    const keys = this.node === undefined ? undefined : changedKeys(this.node, node)
    if (!keys || keys.length > Math.max(MANY, this.total / 4)) this.filter(node)
    else {
      const { min, max } = this.criteria
      const rows = keys.map((key) => {
        const row = inBounds(key, min, max) ? child(node, key) : undefined
        return row !== undefined && this.isMatch(row, key) ? row : undefined
      })
      keys.forEach((key, at) => this.change(key, rows[at]))
    }
    this.node = node
  }

  /** The first rows, as frozen pairs. The list keeps its identity for as long as they stay. */
  first(limit = Infinity): readonly Pair[] {
    const count = Math.min(limit, this.total)
    const { window } = this
    if (this.sorted.size < count) this.sort(count)
    if (!window.outdated && window.rows.length === count) return window.rows
    const rows = this.sorted
      .first(count)
      .map((row) => (row.pair ??= Object.freeze([row.key, toPlain(row.node)] as const)))
    if (!hasSameRows(window.rows, rows)) window.rows = rows
    window.outdated = false
    return Object.freeze(window.rows)
  }

  private rowOf(key: string, node: Node): Row {
    const { orderBy } = this.criteria
    return {
      key,
      node,
      by: orderBy === undefined ? undefined : child(node, orderBy),
      pair: undefined,
    }
  }

  private filter(node: Node): void {
    const { isMatch, criteria } = this
    const keys: string[] = []
    const rows: Node[] = []
    eachChild(node, { min: criteria.min, max: criteria.max }, (key, row) => {
      if (!isMatch(row, key)) return
      keys.push(key)
      rows.push(row)
    })
    this.matches = buildPages(keys, rows)
    this.total = keys.length
    this.sorted = new SortedPages(this.compare, [])
    this.capacity = 0
    this.window.outdated = true
  }

  /** Sorts the first matches: at least `count` of them. */
  private sort(count: number): void {
    const { compare, criteria } = this
    const capacity = Math.max(LEAST_SORTED, 2 * count, 4 * this.capacity)
    const best: Row[] = []
    let cutoff: Row | undefined
    const trim = (): void => void (cutoff = best.sort(compare).splice(capacity)[0])
    const visit = (key: string, node: Node): void => {
      const row = this.rowOf(key, node)
      if (cutoff && compare(row, cutoff) > 0) return
      if (best.push(row) >= 2 * capacity) trim()
    }
    // Keys and values often rise together. Starting at the likely top finds a good cutoff at once.
    scanPages(this.matches, undefined, visit, criteria.descending === criteria.reverse ? 1 : -1)
    trim()
    this.sorted = new SortedPages(compare, best)
    this.capacity = capacity
    this.window.outdated = true
  }

  /** Gives a key its new row, or none if it no longer matches. */
  private change(key: string, node: Node): void {
    const { matches, sorted, compare } = this
    const route = routeTo(matches, key)
    const old = route === undefined ? undefined : valueAt(matches, route)
    if (old === node) return
    const { last } = sorted
    const complete = sorted.size === this.total
    const isSorted = (row: Row): boolean => complete || (!!last && compare(row, last) <= 0)
    const stays = route !== undefined && node !== undefined
    this.matches = stays ? replaceAt(matches, route, node) : writeToPages(matches, key, node)
    this.total += Number(node !== undefined) - Number(old !== undefined)
    const before = old === undefined ? undefined : this.rowOf(key, old)
    const after = node === undefined ? undefined : this.rowOf(key, node)
    if (before && isSorted(before)) {
      sorted.remove(before)
      this.window.outdated = true
    }
    if (after && isSorted(after)) {
      sorted.add(after)
      this.window.outdated = true
    }
  }
}

/** Whether two lists hold the very same values under the same keys. */
export const hasSameRows = (a: readonly Pair[], b: readonly Pair[]): boolean =>
  a === b ||
  (a.length === b.length && a.every((row, at) => row[0] === b[at]![0] && row[1] === b[at]![1]))
