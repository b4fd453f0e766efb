import type { RemoteOptions } from '../port.js'
import { Expiry } from './expiry.js'

/** The most queries that are kept without a reader. */
const CAPACITY = 1000

/** What is done with the queries whose time is up. */
interface Due<Query> {
  release(queries: Query[]): void
  /** Also removes the data that no query covers, so the list may be empty. */
  evict(queries: Query[]): void
}

/** The clocks of the queries that nobody watches: first they linger, and then they are cached. */
export class QueryCache<Query> {
  private readonly lingering: Expiry<Query>
  /** `undefined` stands for the data that no query covers. */
  private readonly cached: Expiry<Query | undefined>
  /** The eviction clock stands still offline: nothing could be loaded again. */
  private online = false

  constructor({ releaseAfter = 1000, evictAfter = 60_000 }: RemoteOptions, due: Due<Query>) {
    this.lingering = new Expiry(releaseAfter, (queries) => due.release(queries))
    this.cached = new Expiry(
      evictAfter,
      (queries) => due.evict(queries.filter((query) => query !== undefined)),
      evictAfter === Infinity ? Infinity : CAPACITY,
    )
  }

  /** A query has a holder again. */
  hold(query: Query, subscribe: boolean): void {
    this.cached.delete(query)
    if (subscribe) this.lingering.delete(query)
  }

  linger(query: Query): void {
    this.lingering.add(query)
  }

  keep(query: Query): void {
    this.cached.add(query)
    if (!this.online) this.cached.pause()
    this.cached.trim()
  }

  /** Has the data that no query covers evicted later. */
  sweepLater(): void {
    if (this.online) this.cached.add(undefined)
  }

  /** Releases all that linger, now. */
  stopLingering(): void {
    this.lingering.tick()
    this.lingering.tick()
  }

  resume(): void {
    this.online = true
  }

  pause(): void {
    this.online = false
    this.cached.pause()
  }
}
