import type { Client } from '../../connection/client.js'
import { namesExpiry } from '../../connection/login.js'
import { awaitAnswer, type Answer, type CallOptions } from '../../protocol/calls.js'
import type { Replicas } from '../../store/replicas.js'
import type { Mutation } from '../../tree/apply.js'
import { RiptideError } from '../../tree/error.js'
import type { Node } from '../../tree/node.js'
import { formatPath, type Path } from '../../tree/path.js'
import type { Range } from '../../tree/range.js'
import type { Dialect, Read, Snapshot } from '../dialect.js'
import type { Events, HoldOptions, Forced, Query, RemoteOptions, Seed } from '../port.js'
import { QueryCache } from './cache.js'
import { ReadPlanner } from './planner.js'
import type { QueryState } from './query.js'
import { Regions, replacing, rowsLeaving, toMutation, toSeed } from './regions.js'
import { Retries } from './retries.js'
import { QueryTable } from './table.js'

/** The life of the queries: held, read, answered or failed, released, evicted. */
export class Reading {
  readonly table = new QueryTable((query) => this.events.glimpse.trigger(query))
  readonly regions: Regions
  readonly cache: QueryCache<QueryState>
  private readonly planner = new ReadPlanner(this.table)
  private readonly retries: Retries<QueryState>
  /** The fetches that have a timeout. The others wait for a `connect()`. */
  private readonly impatient = new Set<Answer>()

  constructor(
    private readonly connection: Client,
    private readonly replicas: Replicas,
    private readonly events: Events,
    options: RemoteOptions,
    /** Asks for a call of `send`, later in this tick. */
    private readonly sendSoon: () => void,
  ) {
    const readAgain = (query: QueryState): void => this.plan(query, true)
    this.regions = new Regions(replicas, this.table, readAgain)
    this.retries = new Retries((error, n) => connection.link.delayAfter(error, n), readAgain)
    this.cache = new QueryCache(options, {
      release: (queries) => this.release(queries),
      evict: (queries) => this.evict(queries),
    })
  }

  hold(
    path: Path,
    range: Range | undefined,
    subscribe: boolean,
    { brief, key }: HoldOptions = {},
  ): [QueryState, () => void] {
    const query = this.table.open(path, range, key)
    query.hold(subscribe)
    this.cache.hold(query, subscribe)
    this.table.inherit(query)
    if (subscribe) this.plan(query)
    this.events.query.trigger(query)
    let held = true
    const letGo = (): void => {
      if (!held) return
      held = false
      query.letGo(subscribe)
      if (!subscribe || query.watchers) this.retire(query)
      else if (this.connection.closed || (brief && !query.subscribed)) this.release([query])
      else this.cache.linger(query)
      this.events.query.trigger(query)
    }
    return [query, letGo]
  }

  fetch(path: Path, range: Range | undefined, options?: CallOptions): Promise<Node> {
    const { connection } = this
    const action = `The query for ${formatPath(path)}`
    const limits = { timeout: options?.timeout ?? connection.timeout, signal: options?.signal }
    const begin = (answer: Answer): (() => void) => {
      const [query, letGo] = this.hold(path, range, false)
      const stopWaiting = this.planner.wait(query, answer)
      this.plan(query, !!query.error)
      connection.start()
      if (connection.closed) queueMicrotask(() => answer(connection.closedError('the query')))
      if (limits.timeout < Infinity) this.impatient.add(answer)
      if (connection.link.failure) queueMicrotask(() => this.giveUp())
      return () => {
        this.impatient.delete(answer)
        stopWaiting()
        letGo()
      }
    }
    return awaitAnswer(
      action,
      { ...limits, link: connection.link },
      begin,
      connection.waitFor(options),
    )
  }

  seed(given: readonly Seed[], kept: (query: Query) => boolean): () => void {
    const seeds = given.filter((seed) => !this.table.isDenied(seed) || this.regions.has(seed))
    const holds = seeds.map(({ path, range }) => this.hold(path, range, false))
    const due = new Map(holds.flatMap(([query], at) => (kept(query) ? [] : [[query, seeds[at]!]])))
    this.replicas.batch(() => {
      this.regions.seed([...due.values()], kept)
      for (const [query, seed] of due) query.seed(seed)
      for (const query of due.keys()) this.spread(query)
    })
    return () => holds.forEach(([, letGo]) => letGo())
  }

  force({ key }: Query, state: Forced): void {
    const query = this.table.byKey.get(key)
    if (!query) return
    query.forced = state
    this.changed(query)
  }

  /** Whether `send` may have anything to send. */
  get isDue(): boolean {
    return !this.planner.idle
  }

  /** Sends what is due. With `writesFirst`, the reads of `fetch` wait for the next call. */
  send(dialect: Dialect, writesFirst: boolean): void {
    // The queries that a subscription covered subscribe before it ends, so they miss no change.
    dialect.read(this.planner.takeReads(writesFirst))
    dialect.release(this.planner.takeReleases())
  }

  snapshot(snapshots: Snapshot[], reply: Mutation): void {
    const { table, events } = this
    const answered = snapshots.flatMap((snapshot) => {
      const query = table.byKey.get(snapshot.read.key)
      return query ? { ...toSeed(snapshot), ...snapshot, query } : []
    })
    if (!answered.length) return
    const left = answered.flatMap(rowsLeaving)
    this.replicas.batch(() => {
      for (const { query, read, ...extent } of answered) {
        query.answer(read, extent)
        table.denials.lift(query)
        if (!query.error) this.retries.cancel(query)
      }
      this.regions.advance({ source: 'snapshot', mutation: reply }, replacing(answered))
      for (const { query } of answered) {
        table.inherit(query)
        this.spread(query)
      }
      for (const row of left) {
        this.abandon(row)
        this.regions.forget(row)
      }
    })
    for (const one of answered) {
      if (events.received.size) events.received.trigger(toMutation(one))
      for (const { answer } of this.planner.waitersOf(one.query, one.read))
        answer(undefined, (one.fetched ?? one).node)
    }
  }

  /** Fails a read. A refusal also takes the data away, since it may no longer be seen. */
  failed(read: Read, cause: RiptideError): void {
    const { code, message, body } = cause
    const { path } = read
    const query = this.table.byKey.get(read.key)
    if (!query || this.askAfterRenewal(query, read, cause)) return
    const details = { path, body }
    const error = new RiptideError(
      code,
      `The query for ${formatPath(path)} failed. ${message}`,
      details,
    )
    const subscription = read === query.subscription
    const waiters = this.planner.waitersOf(query, read)
    // A logout revokes what the former user was watching. It is an error only if the next is refused.
    if (subscription && code === 'refused' && !waiters.length && this.connection.login.demanded) {
      query.disconnect()
      return this.deny(path)
    }
    this.replicas.batch(() => {
      if (subscription || !query.live) this.lose(query, read, error)
      if (!query.wanted || (!subscription && waiters.length)) return
      this.retries.schedule(query, error)
      if (query.watchers) this.connection.report(error)
      // Nobody is there to hear of it, and the next watcher is to ask afresh.
      else this.release([query])
    })
    for (const waiter of waiters) {
      if (!subscription || code !== 'unsupported') waiter.answer(error)
      else {
        // What cannot be subscribed to can still be read.
        waiter.read = undefined
        this.plan(query)
      }
    }
  }

  /** Takes away what is at a path, wherever the server has not vouched for it. */
  deny(path: Path): void {
    const { watchers } = this.replicas.main
    this.replicas.batch(() => {
      const lost = this.table.deny(path)
      this.regions.forget(path)
      for (const query of lost) this.plan(query)
      // Waking the readers of a path wakes those under it too.
      for (const query of lost) if (query.path.length < path.length) this.changed(query)
      watchers.touch(path)
      watchers.afterwards(() => this.events.denied.trigger(path))
    })
  }

  /** A channel is up. */
  connected(): void {
    this.planner.reset()
    this.cache.resume()
    if (this.table.byKey.size) this.cache.sweepLater()
    for (const query of this.table.byKey.values()) {
      if (query.wanted || query.held) this.planner.plan(query)
    }
    this.retryFailed()
  }

  /** A new channel or a new login may succeed where the last one failed. */
  retryFailed(): void {
    for (const query of this.table.byKey.values()) {
      if (query.error && (query.held || query.wanted)) this.plan(query, true)
    }
  }

  /** Forgets what is due while there is no channel to send it on. */
  discardPlans(): void {
    this.planner.reset()
  }

  disconnected(): void {
    this.planner.reset()
    this.cache.pause()
    this.retries.pause()
    for (const query of this.table.byKey.values()) {
      query.disconnect()
      this.events.query.trigger(query)
    }
    this.replicas.main.watchers.touch([])
  }

  /** Takes away all that the former user has read. The channel has ended by now. */
  changeUser(): void {
    for (const query of this.table.byKey.values()) {
      query.deny()
      query.recover()
    }
    this.table.denials.lift({ path: [] })
    this.cache.stopLingering()
    this.regions.forget([])
  }

  /** Fails the fetches that could only run out of time, if the connection has given up. */
  giveUp(): void {
    const { failure } = this.connection.link
    if (failure) for (const answer of [...this.impatient]) answer(failure)
  }

  close(error: RiptideError): void {
    this.cache.stopLingering()
    for (const { answer } of this.planner.allWaiters()) answer(error)
  }

  private plan(query: QueryState, again?: boolean): void {
    this.planner.plan(query, again)
    this.sendSoon()
  }

  /** Returns whether it does. A subscription that may have been denied must lose its data now. */
  private askAfterRenewal(query: QueryState, read: Read, error: RiptideError): boolean {
    const subscription = read === query.subscription
    if (!this.connection.login.willRenew(error)) return false
    if ((subscription || query.known) && !namesExpiry(error)) return false
    for (const waiter of this.planner.waitersOf(query, read)) waiter.read = undefined
    if (subscription) {
      query.disconnect()
      this.abandon(query.path)
      this.changed(query)
    }
    this.plan(query, true)
    return true
  }

  private lose(query: QueryState, read: Read, error: RiptideError): void {
    query.fail(read, error)
    if (error.code === 'refused') this.deny(query.path)
    else this.abandon(query.path)
    this.changed(query)
  }

  /** Has the queries under a path ask for themselves, if no subscription serves them any longer. */
  private abandon(path: Path): void {
    for (const orphan of this.table.abandon(path)) this.plan(orphan)
  }

  /** Passes what a query has learned on to those that it covers, and tells the readers. */
  private spread(query: QueryState): void {
    for (const other of this.table.within(query)) {
      this.table.inherit(other)
      // A window that has moved may no longer cover the rows that relied on it.
      if (query.range && other.wanted) this.plan(other)
      this.events.query.trigger(other)
    }
    this.changed(query)
  }

  private changed(query: QueryState): void {
    this.replicas.main.watchers.touch(query.path)
    this.events.query.trigger(query)
  }

  private release(queries: QueryState[]): void {
    const idle = queries.filter((query) => query.wanted)
    for (const query of idle) {
      const { subscription } = query
      query.release()
      this.retries.cancel(query)
      if (!subscription) continue
      this.planner.release(subscription)
      for (const other of this.table.under(query.path)) this.plan(other)
    }
    for (const query of idle) {
      // A list may be showing its rows in the place of its own. They are stale now.
      if (query.held || query.listed) this.changed(query)
      this.retire(query)
    }
  }

  /** Leaves a query that nobody needs to the cache, or removes it if it has nothing of its own. */
  private retire(query: QueryState): void {
    if (query.held || query.wanted) return
    query.outdate()
    if (this.table.isOutermost(query)) {
      this.events.query.trigger(query)
      return this.cache.keep(query)
    }
    this.remove(query)
    this.cache.sweepLater()
  }

  private evict(queries: QueryState[]): void {
    for (const query of queries) this.remove(query)
    this.regions.forget([])
  }

  private remove(query: QueryState): void {
    if (this.table.remove(query)) this.events.query.trigger(query)
  }
}
