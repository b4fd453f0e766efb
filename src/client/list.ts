import { queryKey } from '../store/region.js'
import type { Port } from '../sync/port.js'
import { isSameCriteria, type Criteria } from '../tree/criteria.js'
import { guard } from '../tree/dispatcher.js'
import { RiptideError, show } from '../tree/error.js'
import { hasSameRows, ListView } from '../tree/list-view.js'
import { nodeAt } from '../tree/node.js'
import { warnOfUnknown } from '../tree/option-names.js'
import type { PathInput } from '../tree/path.js'
import type { RiptideClient } from './client.js'
import { warnOfLargeBranch } from './list-advice.js'
import { ListFeed, type Demand, type Supply } from './list-feed.js'
import { LIST_OPTIONS, planList, type ListOptions, type ListTarget } from './list-options.js'
import { WindowView } from './list-window.js'
import { liveListsOf, type DescribeList } from './live-lists.js'
import { IDLE, isAlike, type QueryResult, type Reader, type Select } from './observer.js'
import type { Entry } from './paging.js'
import type { Checked, RowAt } from '../tree/register.js'

/** What a reader of a list sees. `data` is the `[key, value]` pairs, in order. */
export interface ListResult<Data> extends QueryResult<Data> {
  /** How many rows match, whatever the `limit`. Undefined until the list has loaded. */
  count: number | undefined
  /** More rows match than `data` holds. */
  hasMore: boolean
}

/** What one render asks of a list. The rows are filtered anew for each `criteria` object. */
export interface ListRequest extends Demand {
  select?: Select
}

interface Answer {
  request: ListRequest
  rows: readonly Entry[] | undefined
  result: ListResult<unknown>
}

/**
 * One reader of lists on one branch. The options come with each read, so a change of them need not
 * touch the subscription. During a transition React reads with the old and the new ones in turn,
 * which is why each keeps its own view and answer. `feed.ask` says which of them is to be loaded.
 */
export class ListReader implements Reader<ListResult<unknown>, ListRequest> {
  readonly feed: ListFeed
  private readonly views = new WeakMap<Criteria, ListView>()
  private readonly windowViews = new WeakMap<Criteria, WindowView>()
  private readonly answers = new WeakMap<ListRequest, Answer>()
  /** A new request with an equal answer gets the very same result. */
  private latest: Answer | undefined
  /** The latest for what is loaded. A render that is not committed leaves it alone. */
  private shown: Answer | undefined
  private loading: ListResult<unknown> | undefined

  constructor(
    private readonly port: Port,
    readonly target: ListTarget,
  ) {
    this.feed = new ListFeed(port, target)
  }

  readonly subscribe = (wake: () => void): (() => void) => {
    const stops = [this.feed.subscribe(wake), liveListsOf(this.port).add(this.describe)]
    return () => stops.forEach((stop) => stop())
  }

  blank(): ListResult<unknown> {
    return (this.loading ??= {
      ...{ ...IDLE, status: 'loading', isLoading: true, refetch: this.feed.refetch },
      ...{ count: undefined, hasMore: false },
    })
  }

  /** Equal criteria that have their view already: those that are loaded, or were read last. Or else these. */
  reuse(criteria: Criteria): Criteria {
    const loaded = this.feed.demand?.criteria
    if (loaded && isSameCriteria(loaded, criteria)) return loaded
    const read = this.latest?.request.criteria
    return read && isSameCriteria(read, criteria) ? read : criteria
  }

  read(request: ListRequest): ListResult<unknown> {
    const { limit = Infinity, select } = request
    const { demand } = this.feed
    const isShown = demand?.criteria === request.criteria && demand.limit === request.limit
    const last = this.answers.get(request) ?? (isShown ? this.shown : undefined) ?? this.latest
    const supply = this.feed.read(request)
    const view = supply.state.data ? this.viewOf(request, supply) : undefined
    let rows = view?.first(limit)
    if (rows && last?.rows && hasSameRows(last.rows, rows)) rows = last.rows
    let data: unknown = rows
    if (last && last.rows === rows && last.request.select === select) data = last.result.data
    else if (rows && select) {
      data = select(rows as never)
      if (last && isAlike(last.result.data, data)) data = last.result.data
    }
    // Before the list has loaded, only this client's own writes show.
    const count = supply.loaded ? view?.count : undefined
    const hasMore = !!view && view.count > rows!.length
    const { status, isLoading, isStale, error } = supply.state
    const { refetch } = this.feed
    const next = { data, status, isLoading, isStale, error, refetch, count, hasMore }
    const result = last && isSameResult(last.result, next) ? last.result : next
    this.answers.set(request, (this.latest = { request, rows, result }))
    if (isShown) this.shown = this.latest
    liveListsOf(this.port).changed()
    return result
  }

  private readonly describe: DescribeList = () => {
    if (!this.latest) return undefined
    const { request, rows = [], result } = this.latest
    const { path, range } = this.feed.observerFor(request).target
    const served = range?.list ? 'index' : 'branch'
    return {
      ...request.criteria,
      path,
      limit: request.limit,
      count: result.count,
      rows,
      shown: rows.length,
      query: queryKey(path, range),
      source: this.feed.isUndecided(request) ? 'unknown' : served,
    }
  }

  private viewOf(request: ListRequest, { window, loaded }: Supply): ListView | WindowView {
    const { port, views, windowViews } = this
    const { path } = this.target
    const { criteria } = request
    if (window) {
      let view = windowViews.get(criteria)
      if (!view) windowViews.set(criteria, (view = new WindowView(port, path, criteria)))
      view.update(window.listed, window.live)
      return view
    }
    let view = views.get(criteria)
    if (!view) views.set(criteria, (view = new ListView(criteria)))
    view.update(nodeAt(port.replica.shown, path))
    if (process.env.NODE_ENV !== 'production') {
      const isIndexed = this.feed.observerFor(request).target.range?.list
      if (loaded && !isIndexed) warnOfLargeBranch(port, path, request, view)
    }
    return view
  }
}

const isSameResult = (a: ListResult<unknown>, b: ListResult<unknown>): boolean =>
  Object.is(a.data, b.data) &&
  a.count === b.count &&
  a.hasMore === b.hasMore &&
  a.status === b.status &&
  a.isStale === b.isStale &&
  a.error === b.error

/**
 * Subscribes to a filtered, sorted list. Calls `listener` with the result at once, and whenever that
 * changes. Returns the function that stops it.
 */
export function watchList<Value = unknown, const Path extends PathInput = PathInput>(
  client: RiptideClient,
  path: Checked<Path>,
  listener: (result: NoInfer<ListResult<readonly Entry<RowAt<Path, Value>>[]>>) => void,
  options?: NoInfer<ListOptions<RowAt<Path, Value>>>,
): () => void {
  if (typeof listener !== 'function') {
    const message = `watchList takes a client, a path, a listener and then the options. Its listener is ${show(listener)}.`
    throw new RiptideError('invalid_option', message)
  }
  const given = options as ListOptions<never> | undefined
  if (process.env.NODE_ENV !== 'production') warnOfUnknown('watchList', given, LIST_OPTIONS)
  const plan = planList(path, given)
  const reader = new ListReader(client.port, plan.target)
  let last: ListResult<unknown> | undefined
  const tell = (): unknown => {
    const result = reader.read(plan)
    return result !== last && listener((last = result) as never)
  }
  const wake = (): void => guard(tell, client.connection.report)
  reader.feed.ask(plan)
  const stop = reader.subscribe(wake)
  // In a batch, what the listener writes is heard after it returns, as on any later call.
  client.port.replica.watchers.batch(wake)
  return stop
}
