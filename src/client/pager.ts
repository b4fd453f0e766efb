import type { Port, Query } from '../sync/port.js'
import { changedKeys, keysOf, nodeAt, type Node } from '../tree/node.js'
import { compareKeys, floorIndex } from '../tree/order.js'
import { toRange, type Range } from '../tree/range.js'
import { entriesOf } from '../tree/views.js'
import { formerPager, keepPager } from './kept-pages.js'
import { mountedOn, pageOwners } from './mounted.js'
import { Observer, type QueryResult, type Reader } from './observer.js'
import {
  isSame,
  sharePairs,
  type Entry,
  type ForwardPlan,
  type PagerTarget,
  type PaginatedResult,
} from './paging.js'
import { seedFromOthers } from './stored-page.js'

type Hold = [query: Query, letGo: () => void]

interface Page {
  range: Range
  hold?: Hold | undefined
  /** The limited query that loaded the page. It keeps the rows live until `hold` has taken over. */
  former?: Hold | undefined
  /** Of the last page: where its rows end, once the server has said. It never moves back. */
  shown?: { end: string | undefined } | undefined
  cache?: { end: string | undefined; rows: readonly Entry[]; outdated?: boolean }
}

/** Compares two ends of ranges, where undefined is the end of the list. */
const isBefore = (a: string | undefined, b: string | undefined): boolean =>
  a !== undefined && (b === undefined || compareKeys(a, b) < 0)

/**
 * Reads a list page by page. Only the last page is a query with a limit. Each earlier one is pinned
 * between two keys and ends where the next starts, so no row can fall between them or be in both.
 */
export class Pager implements Reader<PaginatedResult<unknown>> {
  private pages: Page[]
  /** Answers for the list until its first page is known. */
  private readonly first: Observer
  private wake: (() => void) | undefined
  private moreWanted = false
  private node: Node
  private parts: (readonly Entry[])[] = []
  private rows: readonly Entry[] = Object.freeze([])
  private result: PaginatedResult<unknown> | undefined
  private loading: PaginatedResult<unknown> | undefined

  constructor(
    private readonly port: Port,
    readonly target: PagerTarget & ForwardPlan,
  ) {
    const { path, range } = target
    const former = formerPager(port, target)
    const kept = former instanceof Pager ? former.copyPages() : []
    this.pages = kept.length ? kept : [{ range }]
    this.first = new Observer(port, { path, range, subscribe: true, view: entriesOf })
  }

  readonly subscribe = (wake: () => void): (() => void) => {
    const { replica, connection } = this.port
    const step = (this.wake = () => {
      this.advance()
      this.loadFromStored()
      wake()
    })
    const unwatch = replica.watchers.add({ path: this.target.path, wake: step })
    for (const page of this.pages) this.hold(page)
    keepPager(this.port, this, [])
    mountedOn(this.port).add(this)
    connection.start()
    step()
    return () => {
      this.wake = undefined
      mountedOn(this.port).delete(this)
      unwatch()
      keepPager(
        this.port,
        this,
        this.copyPages().map(({ range }) => range),
      )
      this.release()
    }
  }

  blank(): PaginatedResult<unknown> {
    return (this.loading ??= this.complete(this.first.blank()))
  }

  read(): PaginatedResult<unknown> {
    const next = this.compute()
    const last = this.result
    return last && isSame(Object.values(last), Object.values(next)) ? last : (this.result = next)
  }

  heldQueries(): Query[] {
    return this.pages.flatMap(({ hold, former }) => [hold![0], ...(former ? [former[0]] : [])])
  }

  private compute(): PaginatedResult<unknown> {
    const { pages } = this
    const queries = pages.map((page) => this.queryOf(page))
    const missing = queries.findIndex((query) => !query.known || query.forced)
    if (missing === 0 && pages.length === 1) return this.complete(this.first.read())
    const loaded = missing < 0 ? pages : pages.slice(0, missing)
    const forced = queries[missing]?.forced
    const error =
      (forced === 'loading' ? undefined : forced) ??
      queries.find((query) => query.error)?.error ??
      (missing < 0 ? undefined : this.port.connection.link.failure)
    const status = error ? 'error' : missing ? 'success' : 'loading'
    const end = missing < 0 ? this.endOfLast() : undefined
    return {
      data: missing ? this.collect(loaded, end) : undefined,
      status,
      isLoading: status === 'loading',
      isStale: loaded.some((page, at) => !queries[at]!.live && !page.former?.[0].live),
      error,
      refetch: this.refetch,
      hasMore: missing < 0 ? end !== this.target.range.max : missing > 0,
      isLoadingMore: missing > 0 && !error,
      loadMore: this.loadMore,
    }
  }

  private complete(result: QueryResult<unknown>): PaginatedResult<unknown> {
    const { refetch, loadMore } = this
    const first = result as QueryResult<Entry[]>
    return { ...first, refetch, hasMore: false, isLoadingMore: false, loadMore }
  }

  private readonly loadMore = (): void => {
    // A child's effect may ask before this is subscribed.
    this.moreWanted = true
    this.wake?.()
  }

  private readonly refetch = async (): Promise<void> => {
    const { port, target } = this
    await Promise.allSettled(this.pages.map(({ range }) => port.fetch(target.path, range)))
  }

  private queryOf({ hold, range }: Page): Query {
    return hold?.[0] ?? this.port.queries.peek(this.target.path, range)
  }

  /** Copies of the pages, for a later pager to start from. None if the rows are gone. */
  private copyPages(): Page[] {
    const { known } = this.queryOf(this.pages[0]!)
    return known ? this.pages.map(({ range, shown }) => ({ range, shown })) : []
  }

  private hold(page: Page): Page {
    page.hold = this.port.hold(this.target.path, page.range, true)
    pageOwners.set(page.hold[0], this.target)
    return page
  }

  private release(): void {
    for (const page of this.pages) {
      page.hold?.[1]()
      page.former?.[1]()
      page.hold = page.former = undefined
    }
  }

  /** The key before which the last page's rows end. It moves on as deletes leave the page short. */
  private endOfLast(): string | undefined {
    const page = this.pages.at(-1)!
    const { range, shown } = page
    const query = this.queryOf(page)
    const keys = keysOf(nodeAt(this.port.replica.confirmed, this.target.path), query.window)
    const short = query.end === range.max ? range.max : (keys.at(-1) ?? range.min ?? '')
    const end = keys[range.limit! - 1] ?? short
    if (!shown || !isBefore(end, shown.end)) return end
    return isBefore(query.end, shown.end) ? end : shown.end
  }

  /** Follows what the server has said, and starts the next page if one is wanted. */
  private advance(): void {
    const { range } = this.target
    let { moreWanted } = this
    this.moreWanted = false
    const head = this.pages[0]!
    const { known, error } = head.hold![0]
    if (!known && !error && (head.shown || this.pages.length > 1)) {
      // The rows are gone, as after a change of user, and their keys with them.
      this.release()
      this.pages = [this.hold({ range })]
    }
    for (const page of this.pages) {
      const [query] = page.hold!
      if (query.error && moreWanted) this.port.fetch(query.path, query.range).catch(() => {})
      if (!query.live && !query.error) continue
      page.former?.[1]()
      page.former = undefined
    }
    moreWanted &&= !this.pages.some(({ hold }) => hold![0].error)
    const last = this.pages.at(-1)!
    const [query] = last.hold!
    if (!query.known) return
    if (last.shown && isBefore(query.end, last.shown.end)) {
      // Rows have come in, so a new read of the page stops short of rows that are on the screen.
      const { end } = last.shown
      const bottom = last.cache?.rows.at(-1)?.[0]
      if (end !== range.max) return this.pin(end!, moreWanted ? range.limit : 1)
      if (bottom !== undefined && isBefore(`${bottom} `, end)) {
        return this.pin(`${bottom} `, range.limit)
      }
    }
    const end = this.endOfLast()
    if (query.fresh) last.shown = { end }
    if (moreWanted && end !== range.max) this.pin(end!, range.limit)
  }

  /** Offline, fills the last page with the rows that other queries have brought. */
  private loadFromStored(): void {
    const [query] = this.pages.at(-1)!.hold ?? []
    const online = this.port.connection.link.state.status === 'ready'
    if (query && !online && !query.known && !query.error) seedFromOthers(this.port, query)
  }

  /** Fixes the last page's end, and starts another page there. */
  private pin(end: string, limit: number): void {
    const { range, hold, cache } = this.pages.pop()!
    const pinned = this.hold({ range: toRange({ min: range.min, max: end })!, former: hold, cache })
    this.pages.push(pinned, this.hold({ range: toRange({ min: end, max: range.max, limit })! }))
    // Its rows are in the tree already.
    const { path } = this.target
    const node = nodeAt(this.port.replica.confirmed, path)
    this.port.seed([{ path, range: pinned.range, end, node }], (query) => query.known)()
  }

  /** The pages' rows. Only the pages that changed are read, and a row keeps its pair. */
  private collect(pages: Page[], lastEnd: string | undefined): readonly Entry[] {
    const node = nodeAt(this.port.replica.shown, this.target.path)
    if (node !== this.node && this.parts.length) {
      const starts = this.pages.map(({ range }) => range.min ?? '')
      for (const key of changedKeys(this.node, node)) {
        const cache = this.pages[floorIndex(starts, key)]?.cache
        if (cache) cache.outdated = true
      }
    }
    this.node = node
    const parts = pages.map((page) => {
      const { range, cache } = page
      const end = range.limit === undefined ? range.max : lastEnd
      if (cache && !cache.outdated && cache.end === end) return cache.rows
      const fresh = entriesOf(node, { min: range.min, max: end })
      page.cache = { end, rows: sharePairs(cache?.rows, fresh) }
      return page.cache.rows
    })
    if (!isSame(parts, this.parts)) this.rows = Object.freeze(([] as Entry[]).concat(...parts))
    this.parts = parts
    return this.rows
  }
}
