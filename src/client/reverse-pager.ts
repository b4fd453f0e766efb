import type { Port, Query } from '../sync/port.js'
import { keysOf, nodeAt, type Node } from '../tree/node.js'
import { compareKeys } from '../tree/order.js'
import { entriesOf } from '../tree/views.js'
import { formerPager, keepPager } from './kept-pages.js'
import { mountedOn } from './mounted.js'
import { Observer, type QueryResult, type Reader } from './observer.js'
import {
  isSame,
  sharePairs,
  type Entry,
  type PagerTarget,
  type PaginatedResult,
  type ReversePlan,
} from './paging.js'

type Result = PaginatedResult<unknown>

/**
 * Pages a list from its end. One query loads all of it, so a page is only a key down to which the
 * rows show. That key never moves up: a new row at the top pushes none off the bottom.
 */
export class ReversePager implements Reader<Result> {
  /** Tells whether there are rows to show, and how the query stands. */
  private readonly source: Observer
  /** The lowest key that shows, once that is fixed. */
  private floor: string | undefined
  private wake: (() => void) | undefined
  private cache: { node: Node; floor: string; rows: readonly Entry[] } | undefined
  private result: Result | undefined
  private loading: Result | undefined

  constructor(
    private readonly port: Port,
    readonly target: PagerTarget & ReversePlan,
  ) {
    const { path, range } = target
    this.source = new Observer(port, { path, range, subscribe: true, view: () => true })
    const former = formerPager(port, target)
    if (former instanceof ReversePager) this.floor = former.floor
  }

  readonly subscribe = (wake: () => void): (() => void) => {
    const { port } = this
    const step = (this.wake = () => {
      // Without the rows, as after a change of user, their keys mean nothing.
      if (!this.query.known) this.floor = undefined
      else if (this.query.fresh) this.floor = this.floorIn(this.nodeOf(port.replica.confirmed))
      wake()
    })
    const stop = this.source.subscribe(step)
    keepPager(port, this, [])
    mountedOn(port).add(this)
    step()
    return () => {
      this.wake = undefined
      mountedOn(port).delete(this)
      keepPager(port, this, [this.target.range])
      stop()
    }
  }

  blank(): Result {
    return (this.loading ??= this.complete(this.source.blank(), undefined, false))
  }

  read(): Result {
    const state = this.source.read()
    const node = this.nodeOf(this.port.replica.shown)
    const floor = this.floorIn(node)
    const next = state.data
      ? this.complete(state, this.rowsOf(node, floor), this.keysBelow(node, floor, 1).length > 0)
      : this.complete(state, undefined, false)
    const last = this.result
    return last && isSame(Object.values(last), Object.values(next)) ? last : (this.result = next)
  }

  heldQueries(): Query[] {
    return [this.query]
  }

  private get query(): Query {
    return this.port.queries.peek(this.target.path, this.target.range)
  }

  private readonly loadMore = (): void => {
    const { error, refetch } = this.source.read()
    if (error) void refetch()
    if (!this.query.known) return
    const node = this.nodeOf(this.port.replica.shown)
    this.floor = this.pageBelow(node, this.floorIn(node))
    this.wake?.()
  }

  private complete(state: QueryResult<unknown>, data: Result['data'], hasMore: boolean): Result {
    return { ...state, data, hasMore, isLoadingMore: false, loadMore: this.loadMore }
  }

  private nodeOf(root: Node): Node {
    return nodeAt(root, this.target.path)
  }

  private keysBelow(node: Node, max: string | undefined, limit: number): readonly string[] {
    return keysOf(node, { ...this.target.reversed, max, limit })
  }

  /** The floor of the page that ends before `max`. The last page has none, and takes new rows. */
  private pageBelow(node: Node, max: string | undefined): string {
    const { min = '', limit } = this.target.reversed
    const keys = this.keysBelow(node, max, limit)
    return keys.length < limit ? min : keys.at(-2)!
  }

  /** The floor, lowered if deletes have left less than a page above it. */
  private floorIn(node: Node): string {
    const first = this.pageBelow(node, this.target.reversed.max)
    return this.floor !== undefined && compareKeys(this.floor, first) < 0 ? this.floor : first
  }

  private rowsOf(node: Node, floor: string): readonly Entry[] {
    const { cache } = this
    if (cache && cache.node === node && cache.floor === floor) return cache.rows
    const fresh = entriesOf(node, { min: floor, max: this.target.reversed.max, reverse: true })
    this.cache = { node, floor, rows: sharePairs(cache?.rows, fresh) }
    return this.cache.rows
  }
}
