import { matcherOf, matchIn, type Criteria, type Matcher } from './criteria.js'
import { eachChild, fieldReader, toPlain, type Node } from './node.js'
import { compareKeys } from './order.js'
import { fewChanges, Sieve } from './sieve.js'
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

const pairOf = (row: Row): Pair =>
  (row.pair ??= Object.freeze([row.key, toPlain(row.node)] as const))

/** The fewest rows that are kept sorted. */
const LEAST_SORTED = 256
/** A view never asks for a row's rank, so its pages can be small. */
const PAGE_SIZE = 16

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
 * changed.
 *
 * Only the start of the list is sorted, some way past what has been asked for, so a first window
 * takes one pass and no full sort. When that runs short, another pass sorts four times as many.
 */
export class ListView {
  /** A function may answer differently when it is asked again, so the rows go through it first. */
  private readonly sieve: Sieve | undefined
  private node: Node
  private total = 0
  /** Exactly the first so many matches. */
  private sorted: SortedPages<Row>
  private capacity = 0
  /** What `first` last gave. It stands until a sorted row changes. */
  private window: { rows: readonly Pair[]; outdated: boolean } = { rows: [], outdated: true }
  private readonly isMatch: Matcher
  private readonly readBy: (row: Node) => unknown
  private readonly compare: (a: Position, b: Position) => number

  constructor(private readonly criteria: Criteria) {
    this.sieve = typeof criteria.where === 'function' ? new Sieve(criteria) : undefined
    this.isMatch = this.sieve ? () => true : matcherOf(criteria)
    this.readBy = criteria.orderBy === undefined ? () => undefined : fieldReader(criteria.orderBy)
    this.compare = comparerOf(criteria)
    this.sorted = new SortedPages<Row>(this.compare, [], PAGE_SIZE)
  }

  /** How many rows match. */
  get count(): number {
    return this.total
  }

  /** Moves to another version of the branch. If `where` throws, the view stays as it was. */
  update(branch: Node): void {
    const before = this.node
    const node = (this.node = this.sieve ? this.sieve.pass(branch, this.total) : branch)
    if (node === before) return
    const keys = fewChanges(before, node, this.total)
    if (!keys) this.sort(this.window.rows.length)
    else for (const key of keys) this.change(this.rowIn(before, key), this.rowIn(node, key))
  }

  /** The first rows, as frozen pairs. The list keeps its identity for as long as they stay. */
  first(limit = Infinity): readonly Pair[] {
    const count = Math.min(limit, this.total)
    const { window } = this
    if (this.sorted.size < count) this.sort(Math.max(count, 2 * this.capacity))
    if (!window.outdated && window.rows.length === count) return window.rows
    const rows = this.sorted.first(count, pairOf)
    if (!hasSameRows(window.rows, rows)) window.rows = rows
    window.outdated = false
    return Object.freeze(window.rows)
  }

  private rowOf(key: string, node: Node): Row {
    return { key, node, by: this.readBy(node), pair: undefined }
  }

  /** The row under a key of one version of the branch, if it matches. */
  private rowIn(branch: Node, key: string): Row | undefined {
    const node = matchIn(branch, key, this.criteria, this.isMatch)
    return node === undefined ? undefined : this.rowOf(key, node)
  }

  /** Counts the matches, and sorts the first of them: twice `count`, if there are so many. */
  private sort(count: number): void {
    const { compare, isMatch, readBy } = this
    const { min, max, descending, reverse } = this.criteria
    const capacity = Math.max(LEAST_SORTED, 2 * count)
    const best: Row[] = []
    let cutoff: Row | undefined
    const trim = (): void => void (cutoff = best.sort(compare).splice(capacity)[0])
    // Few rows beat the cutoff, so none is made before that is known.
    const probe = { key: '', by: undefined as unknown }
    this.total = 0
    // Keys and values often rise together. Starting at the likely top finds a good cutoff at once.
    eachChild(this.node, { min, max, reverse: descending !== reverse }, (key, node) => {
      if (!isMatch(node, key)) return
      this.total++
      probe.key = key
      probe.by = readBy(node)
      if (cutoff && compare(probe, cutoff) > 0) return
      if (best.push(this.rowOf(key, node)) >= 2 * capacity) trim()
    })
    trim()
    this.sorted = new SortedPages<Row>(compare, best, PAGE_SIZE)
    this.capacity = capacity
    this.window.outdated = true
  }

  /** Replaces one key's row. Either may be missing. */
  private change(before: Row | undefined, after: Row | undefined): void {
    const { sorted, compare } = this
    const { last } = sorted
    const complete = sorted.size === this.total
    const isSorted = (row: Row): boolean => complete || (!!last && compare(row, last) <= 0)
    this.total += Number(!!after) - Number(!!before)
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
export function hasSameRows(a: readonly Pair[], b: readonly Pair[]): boolean {
  if (a === b) return true
  if (a.length !== b.length) return false
  for (let at = 0; at < a.length; at++) {
    if (a[at]![0] !== b[at]![0] || a[at]![1] !== b[at]![1]) return false
  }
  return true
}
