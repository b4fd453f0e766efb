import { queryKey } from '../store/region.js'
import type { Port, Query } from '../sync/port.js'
import type { RiptideError } from '../tree/error.js'
import { nodeAt, toPlain, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import type { RangePlan, Slice } from '../tree/range.js'
import { isRecord } from '../tree/record.js'

/** What a reader of a query sees. */
export interface QueryResult<Data> {
  data: Data | undefined
  /** 'idle' while disabled; 'loading' until the whole value is known. */
  status: 'idle' | 'loading' | 'success' | 'error'
  isLoading: boolean
  /** The data is shown, but the server has not confirmed it on this connection. */
  isStale: boolean
  error: RiptideError | undefined
  /** Reads the path again. It never rejects: a failure shows in `error`. */
  refetch: () => Promise<void>
}

/** Turns a node, or a range of its children, into what a reader gets. */
export type View = (node: Node, range?: Slice) => unknown

/** What to observe. */
export interface Target extends RangePlan {
  path: Path
  subscribe: boolean
  view: View
}

/** Derives a reader's `data` from the value. */
export type Select = ((data: never) => unknown) | undefined

/**
 * What a hook reads from. Its constructor takes a port and the `target`. A `Request` holds the
 * options that may change from one render to the next without a new subscription.
 */
export interface Reader<Result = QueryResult<unknown>, Request = Select> {
  readonly target: unknown
  subscribe(wake: () => void): () => void
  read(request: Request): Result
  /** The result before anything is known, whatever the client holds. */
  blank(): Result
}

/** The result of a disabled query. */
export const IDLE: QueryResult<never> = {
  data: undefined,
  status: 'idle',
  isLoading: false,
  isStale: false,
  error: undefined,
  refetch: async () => {},
}

/** Equality of plain data, with its keys in order. A `select` may make a cycle: that is unlike all. */
export function isAlike(a: unknown, b: unknown, depth = 0): boolean {
  if (Object.is(a, b)) return true
  return Array.isArray(a) && Array.isArray(b)
    ? depth < 200 && a.length === b.length && a.every((item, at) => isAlike(item, b[at], depth + 1))
    : isRecord(a) && isRecord(b) && isAlike(Object.entries(a), Object.entries(b), depth)
}

/** One reader of one query. Making one has no effect; its results keep their identity. */
export class Observer implements Reader {
  readonly key: string
  private query: Query | undefined = undefined
  private result: QueryResult<unknown> | undefined = undefined
  private loading: QueryResult<unknown> | undefined = undefined
  /** It has shown a write before the data had loaded, and must not take that back. */
  private early = false
  /** The node at its path, as of one version of the replica. */
  private node: Node = undefined
  private version = -1
  private viewed: [node: Node, end: string | undefined, value: unknown] | undefined = undefined
  private selected: [value: unknown, select: Select, data: unknown] | undefined = undefined

  constructor(
    private readonly port: Port,
    readonly target: Target,
  ) {
    this.key = queryKey(target.path, target.range)
  }

  /** Holds the query, and calls `wake` when the result may have changed. */
  readonly subscribe = (wake: () => void): (() => void) => {
    const { port } = this
    const { path, range, subscribe } = this.target
    const [query, letGo] = port.hold(path, range, subscribe, { key: this.key })
    const unwatch = port.replica.watchers.add({ path, wake })
    this.query = query
    port.connection.start()
    const once = !subscribe && !query.live ? new AbortController() : undefined
    if (once) {
      const fetched = port.fetch(path, range, { timeout: Infinity, signal: once.signal })
      fetched.catch((error: RiptideError) => this.reportFailure(error))
    }
    return () => {
      this.query = undefined
      once?.abort()
      unwatch()
      letGo()
    }
  }

  get isSubscribed(): boolean {
    return this.query !== undefined
  }

  blank(): QueryResult<unknown> {
    return (this.loading ??= { ...IDLE, status: 'loading', isLoading: true, refetch: this.refetch })
  }

  read(select?: Select): QueryResult<unknown> {
    const { replica, queries } = this.port
    const { path, range, subscribe } = this.target
    const query = this.query ?? queries.peek(path, range, this.key)
    const { forced } = query
    const known = query.known && !forced
    const error =
      forced === 'loading'
        ? undefined
        : (forced ?? query.error ?? (known ? undefined : this.port.connection.link.failure))
    // Until the whole value is known, the tree may hold fragments that other queries brought.
    this.early =
      !query.known &&
      (this.early ||
        replica.pending.touches(path) ||
        nodeAt(replica.local.written, path) !== undefined)
    if (this.version !== replica.version) this.node = nodeAt(replica.shown, path)
    this.version = replica.version
    const { node } = this
    const shown = known || (this.early && !forced && node !== undefined)
    const data = shown ? this.select(this.view(node, query), select) : undefined
    const status = error ? 'error' : known ? 'success' : 'loading'
    const isStale = shown && !(subscribe ? query.live : query.fresh)
    const last = this.result
    return last &&
      Object.is(last.data, data) &&
      last.status === status &&
      last.isStale === isStale &&
      last.error === error
      ? last
      : (this.result = {
          data,
          status,
          isLoading: status === 'loading',
          isStale,
          error,
          refetch: this.refetch,
        })
  }

  private reportFailure(error: RiptideError): void {
    if (error.code !== 'closed' && error.code !== 'aborted') this.port.connection.report(error)
  }

  private readonly refetch = (): Promise<void> =>
    this.port.fetch(this.target.path, this.target.range).then(
      () => {},
      (error: RiptideError) => void (this.query?.wanted || this.reportFailure(error)),
    )

  private view(node: Node, query: Query): unknown {
    const { view, range, reversed } = this.target
    // A whole node has its own identity. A window or a list is new each time, so it is compared.
    if (view === toPlain && !range && !reversed) return toPlain(node)
    const last = this.viewed
    if (last && last[0] === node && last[1] === query.end) return last[2]
    let value = view(node, reversed ?? query.window)
    if (last && isAlike(last[2], value)) value = last[2]
    this.viewed = [node, query.end, value]
    return value
  }

  private select(value: unknown, select: Select): unknown {
    if (!select) return value
    const last = this.selected
    if (last && last[0] === value && last[1] === select) return last[2]
    let data = select(value as never)
    if (last && isAlike(last[2], data)) data = last[2]
    this.selected = [value, select, data]
    return data
  }
}
