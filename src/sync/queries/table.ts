import { holdsRow, queryKey, type Region } from '../../store/region.js'
import type { Path } from '../../tree/path.js'
import { inBounds, type Range } from '../../tree/range.js'
import { Trie } from '../../tree/trie.js'
import type { Queries, Query } from '../port.js'
import { Denials } from './denials.js'
import { QueryState } from './query.js'

/** Every query that is held or cached, and which of them covers which. */
export class QueryTable implements Queries {
  readonly byKey = new Map<string, QueryState>()
  readonly byPath = new Trie<QueryState>()
  readonly denials = new Denials()
  version = 0

  /** `glimpsed` hears of stale data that is looked at without being held. */
  constructor(private readonly glimpsed: (query: Query) => void) {}

  /** The query for a path and range, which is kept from now on. */
  open(path: Path, range: Range | undefined, key = queryKey(path, range)): QueryState {
    let query = this.byKey.get(key)
    if (query) return query
    this.byKey.set(key, (query = new QueryState(path, range, key)))
    this.byPath.add(path, query)
    this.version++
    return query
  }

  /** Returns whether it was there. */
  remove(query: QueryState): boolean {
    if (this.byKey.get(query.key) !== query) return false
    this.byPath.remove(query.path, query)
    this.version++
    return this.byKey.delete(query.key)
  }

  peek(path: Path, range?: Range, key = queryKey(path, range)): Query {
    const kept = this.byKey.get(key)
    if (kept?.wanted) return kept
    const query = new QueryState(path, range, key).preview(kept)
    this.inherit(query)
    if (query.known && !query.fresh) this.glimpsed(query)
    return query
  }

  isDenied(region: Region): boolean {
    return this.denials.touch(region)
  }

  covering(path: Path): QueryState[] {
    return this.byPath.above(path).filter((query) => query.covers(path))
  }

  mayCover(path: Path): QueryState[] {
    return this.byPath.above(path).filter(({ path: { length }, range }) => {
      const row = path[length]
      return !range || (row !== undefined && (!!range.list || inBounds(row, range.min, range.max)))
    })
  }

  /** The other queries whose regions hold all of this one's. */
  coversOf(query: Query): QueryState[] {
    const { path } = query
    return this.byPath.above(path).filter((cover) => cover !== query && cover.covers(path))
  }

  isOutermost(query: Query): boolean {
    return !!query.listed || (query.known && !this.coversOf(query).some((cover) => cover.known))
  }

  /** Whether another query's subscription, answered or not, brings all of this one's changes. */
  isCovered(query: Query): boolean {
    return this.coversOf(query).some((cover) => cover.subscribed)
  }

  /** The queries at and under a path, parents first. */
  under(path: Path): QueryState[] {
    return this.byPath.at(path)?.all() ?? []
  }

  /** The other queries that this one covers, or would if its window reached them. */
  within(outer: Query): QueryState[] {
    const { path, range, listed } = outer
    return this.under(path).filter((query) => {
      const row = query.path[path.length]
      // A range says nothing about other ranges on its path, nor about rows outside it.
      const reaches = row !== undefined && holdsRow({ path, range, end: range?.max, listed }, row)
      return query !== outer && (!range || reaches)
    })
  }

  /** Has a query take over what is known from those that cover it. */
  inherit(query: QueryState): void {
    for (const cover of this.coversOf(query)) query.inherit(cover)
  }

  /**
   * A read of a path has failed. Gives the queries under it that no subscription serves, which are
   * stale now.
   */
  abandon(path: Path): QueryState[] {
    const orphans = this.under(path).filter((query) => !query.subscribed && !this.isCovered(query))
    for (const query of orphans) query.outdate()
    return orphans
  }

  /**
   * A path may not be read. Gives the queries that held any of it, at, above or under it, which are
   * unknown now. Those that the server has allowed, or is being asked about, are spared.
   */
  deny(path: Path): QueryState[] {
    this.denials.add(path)
    const above = this.covering(path).filter((one) => one.known && !one.live && !one.subscribed)
    const denied = [...new Set([...above, ...this.abandon(path)])]
    for (const query of denied) query.deny()
    return denied
  }
}
