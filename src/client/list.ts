import { queryKey } from '../store/region.js'
import type { Port } from '../sync/port.js'
import type { Criteria } from '../tree/criteria.js'
import { guard } from '../tree/dispatcher.js'
import { RiptideError, show } from '../tree/error.js'
import { hasSameRows, ListView } from '../tree/list-view.js'
import { nodeAt } from '../tree/node.js'
import { warnOfUnknown } from '../tree/option-names.js'
import type { PathInput } from '../tree/path.js'
import type { RiptideClient } from './client.js'
import { LIST_OPTIONS, planList, type ListOptions, type ListTarget } from './list-options.js'
import { liveListsOf, type DescribeList } from './live-lists.js'
import { isAlike, Observer, type QueryResult, type Reader, type Select } from './observer.js'
import type { Entry } from './paging.js'
import type { Checked, RowAt } from './register.js'

/** What a reader of a list sees. `data` is the `[key, value]` pairs, in order. */
export interface ListResult<Data> extends QueryResult<Data> {
  /** How many rows match, whatever the `limit`. Undefined until the list has loaded. */
  count: number | undefined
  /** More rows match than `limit` lets through. */
  hasMore: boolean
}

/** What one render asks of a list. The rows are filtered anew for each `criteria` object. */
export interface ListRequest {
  criteria: Criteria
  limit: number | undefined
  select?: Select
}

interface Answer {
  request: ListRequest
  rows: readonly Entry[] | undefined
  result: ListResult<unknown>
}

/**
 * One reader of lists on one branch. The options come with each read, so a change of them leaves
 * the subscription alone. During a transition React reads with the old and the new ones in turn,
 * which is why each keeps its own view and answer.
 */
export class ListReader implements Reader<ListResult<unknown>, ListRequest> {
  /** Tells whether there are rows to show, and how the query stands. */
  private readonly source: Observer
  private readonly views = new WeakMap<Criteria, ListView>()
  private readonly answers = new WeakMap<ListRequest, Answer>()
  /** A new request with an equal answer gets the very same result. */
  private latest: Answer | undefined
  private loading: ListResult<unknown> | undefined

  constructor(
    private readonly port: Port,
    readonly target: ListTarget,
  ) {
    this.source = new Observer(port, { ...target, view: () => true })
  }

  readonly subscribe = (wake: () => void): (() => void) => {
    const stops = [this.source.subscribe(wake), liveListsOf(this.port).add(this.describe)]
    return () => stops.forEach((stop) => stop())
  }

  get isSubscribed(): boolean {
    return this.source.isSubscribed
  }

  blank(): ListResult<unknown> {
    return (this.loading ??= { ...this.source.blank(), count: undefined, hasMore: false })
  }

  read(request: ListRequest): ListResult<unknown> {
    const { limit = Infinity, select } = request
    const last = this.answers.get(request) ?? this.latest
    const state = this.source.read()
    const view = state.data ? this.viewOf(request.criteria) : undefined
    let rows = view?.first(limit)
    if (rows && last?.rows && hasSameRows(last.rows, rows)) rows = last.rows
    let data: unknown = rows
    if (last && last.rows === rows && last.request.select === select) data = last.result.data
    else if (rows && select) {
      data = select(rows as never)
      if (last && isAlike(last.result.data, data)) data = last.result.data
    }
    // Before the list has loaded, only this client's own writes show.
    const count = this.isLoaded(state) ? view?.count : undefined
    const next = { ...state, data, count, hasMore: !!view && view.count > limit }
    const result = last && isSameResult(last.result, next) ? last.result : next
    this.answers.set(request, (this.latest = { request, rows, result }))
    liveListsOf(this.port).changed()
    return result
  }

  private readonly describe: DescribeList = () => {
    if (!this.latest) return undefined
    const { path, range } = this.target
    const { request, rows = [], result } = this.latest
    const shown = { rows, shown: rows.length }
    const feed = { query: queryKey(path, range), source: 'branch' } as const
    return {
      ...request.criteria,
      path,
      limit: request.limit,
      count: result.count,
      ...shown,
      ...feed,
    }
  }

  private isLoaded({ status }: QueryResult<unknown>): boolean {
    const { path, range } = this.target
    return status === 'error' ? this.port.queries.peek(path, range).known : status === 'success'
  }

  private viewOf(criteria: Criteria): ListView {
    let view = this.views.get(criteria)
    if (!view) this.views.set(criteria, (view = new ListView(criteria)))
    view.update(nodeAt(this.port.replica.shown, this.target.path))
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
  const stop = reader.subscribe(wake)
  // In a batch, what the listener writes is heard after it returns, as on any later call.
  client.port.replica.watchers.batch(wake)
  return stop
}
