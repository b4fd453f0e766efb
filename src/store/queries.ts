import { Dispatcher } from '../tree/dispatcher.js'
import { nodeAt, updateAt } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import type { Range } from '../tree/range.js'
import { Trie } from '../tree/trie.js'
import type { Engine } from './engine.js'
import { Expiry } from './expiry.js'
import { blend, Query, queryKey } from './query.js'

/** How long queries outlive their last reader. */
export interface CacheOptions {
  /** Milliseconds for which a subscription stays open without a watcher, at most. Default: 1,000. */
  releaseAfter?: number | undefined
  /** Milliseconds for which data that nobody watches is kept while online, at most. Default: 60,000. */
  evictAfter?: number | undefined
}

/** The most queries that are kept without a reader. */
const CACHE_CAPACITY = 1000

/** Every query that is read or cached: counted, shared, released and evicted. */
export class Queries {
  readonly byKey = new Map<string, Query>()
  readonly trie = new Trie<Query>()
  /** A query was made, removed, or changed state. */
  readonly onChange = new Dispatcher<Query>()
  private readonly lingering: Expiry<Query>
  /** `undefined` stands for accepted writes that no query covers. */
  private readonly cached: Expiry<Query | undefined>

  constructor(
    private readonly engine: Engine,
    { releaseAfter = 1000, evictAfter = 60_000 }: CacheOptions,
  ) {
    this.lingering = new Expiry(releaseAfter, (queries) => this.release(queries))
    const capacity = evictAfter === Infinity ? Infinity : CACHE_CAPACITY
    this.cached = new Expiry(evictAfter, (queries) => this.evict(queries), capacity)
  }

  /** The query for a path and range. One that nobody holds is made, but not kept. */
  peek(path: Path, range?: Range, key = queryKey(path, range)): Query {
    const kept = this.byKey.get(key)
    if (kept?.wanted) return kept
    const query = new Query(path, range, key)
    if (kept) {
      query.known = kept.known
      query.end = kept.end
      query.fresh = kept.fresh
      query.error = kept.holders ? kept.error : undefined
    }
    this.inherit(query, true)
    return query
  }

  /** Keeps a query, and has it subscribed if asked, until the returned function is called. */
  hold(path: Path, range: Range | undefined, subscribe: boolean): [Query, () => void] {
    const key = queryKey(path, range)
    const query = this.byKey.get(key) ?? new Query(path, range, key)
    this.byKey.set(key, query)
    this.trie.add(path, query)
    this.cached.delete(query)
    if (!query.holders++ && !query.wanted) query.error = undefined
    if (subscribe) {
      query.watchers++
      query.wanted = true
      this.lingering.delete(query)
      this.engine.subscriptions.plan(query)
    }
    this.inherit(query)
    this.onChange.trigger(query)
    let held = true
    const letGo = (): void => {
      if (!held) return
      held = false
      query.holders--
      if (subscribe && !--query.watchers) {
        if (this.engine.connection.closed) this.release([query])
        else this.lingering.add(query)
      } else this.retire(query)
      this.onChange.trigger(query)
    }
    return [query, letGo]
  }

  /** The other queries whose regions hold all of this one's. */
  covering(query: Query): Query[] {
    const { path } = query
    return this.trie.above(path).filter((other) => other !== query && other.covers(path))
  }

  /** Takes over what is known from the queries that cover this one. */
  inherit(query: Query, wanted = query.wanted): void {
    if (query.subscribed && query.live) return
    for (const cover of this.covering(query)) {
      if (!cover.known || (query.error && !cover.live)) continue
      // A stale cover knows nothing better about a window that has a snapshot of its own.
      if (cover.live || !query.known) query.end = query.range?.max
      query.known = true
      query.fresh ||= cover.fresh
      query.live ||= cover.live && wanted
      query.error = undefined
    }
  }

  /** The queries at and under a path, parents first. */
  under(path: Path): Query[] {
    return this.trie.at(path)?.all() ?? []
  }

  /** Tells a query's readers that its state changed. */
  changed(query: Query): void {
    this.engine.replica.watchers.touch(query.path)
    this.onChange.trigger(query)
  }

  /** Has data that no query covers evicted later. */
  sweepLater(): void {
    if (this.engine.connection.open) this.cached.add(undefined)
  }

  /** Removes the server's data under a path, except for the regions that are known. */
  forget(path: Path): void {
    if (this.trie.above(path).some((query) => query.known && query.covers(path))) return
    this.engine.change({ source: 'evict' }, (root, replica) => {
      const local = nodeAt(replica.localValues(), path)
      return updateAt(root, path, (node) => blend(this.trie.at(path), isKnown, node, local))
    })
  }

  /** Starts the eviction clock, which stands still offline: nothing could be loaded again. */
  resume(): void {
    if (this.byKey.size) this.sweepLater()
  }

  pause(): void {
    this.cached.pause()
    if (!this.engine.connection.closed) return
    this.lingering.tick()
    this.lingering.tick()
  }

  private release(queries: Query[]): void {
    for (const query of queries) {
      query.wanted = query.live = false
      clearTimeout(query.retry)
      // The queries that it covered subscribe before it unsubscribes, so they miss no cast.
      if (query.subscribed)
        for (const q of this.under(query.path)) this.engine.subscriptions.plan(q)
    }
    for (const query of queries) this.retire(query)
  }

  private retire(query: Query): void {
    if (query.holders || query.wanted) return
    query.fresh = false
    if (!query.known || this.covering(query).some(isKnown)) {
      this.remove(query)
      return this.sweepLater()
    }
    this.cached.add(query)
    this.onChange.trigger(query)
    if (!this.engine.connection.open) this.cached.pause()
    this.cached.trim()
  }

  private evict(queries: (Query | undefined)[]): void {
    for (const query of queries) if (query) this.remove(query)
    this.forget([])
  }

  private remove(query: Query): void {
    if (this.byKey.get(query.key) !== query) return
    this.byKey.delete(query.key)
    this.trie.remove(query.path, query)
    this.onChange.trigger(query)
  }
}

const isKnown = (query: Query): boolean => query.known
