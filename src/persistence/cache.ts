import { holdsRow, overlaps, queryKey } from '../store/region.js'
import type { Commit } from '../store/replica.js'
import { eachChanged } from '../store/watchers.js'
import type { Port, Query } from '../sync/port.js'
import { changedKeys, isBranch, nodeAt, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { restoreRange, type Range } from '../tree/range.js'
import { Trie } from '../tree/trie.js'
import { CacheWriter, type Capture } from './cache-writer.js'
import type { CachePolicy, Job } from './disk.js'
import { KEYS } from './format.js'
import {
  deleteRegion,
  deleteRegions,
  listRegions,
  readRegion,
  regionOf,
  type Stored,
} from './regions.js'
import type { Revalidation } from './revalidation.js'

/** The characters that are loaded at the start without being asked for. */
const PRELOAD_SIZE = 2_000_000

/** Knows which of one user's regions are to be stored, and which brought back. */
export class Cache {
  /** The storage is full, and what room there is goes to the writes. */
  paused = false
  /** The regions to save, and whether each is current. */
  private readonly dirty = new Map<Query, boolean>()
  /** Paths that were refused, and whose data must go. */
  private refused: Path[] = []
  /** Paths that are needed, and not known. */
  private missing: Path[] = []
  private readonly writer: CacheWriter
  /** Whether each query was fresh when it last changed. */
  private readonly fresh = new WeakMap<Query, boolean>()
  private preloaded = false
  private showing = false

  constructor(
    private readonly port: Port,
    private readonly policy: CachePolicy,
    private readonly revalidation: Revalidation,
  ) {
    this.writer = new CacheWriter(policy)
    for (const query of port.queries.byKey.values()) this.queryChanged(query)
  }

  get needsSave(): boolean {
    return (!this.paused && this.dirty.size > 0) || this.refused.length > 0
  }

  get needsLoad(): boolean {
    return this.missing.length > 0
  }

  committed({ source, before, after }: Commit): void {
    if (this.showing || source === 'local' || source === 'evict' || source === 'cache') return
    // The pages of a list are many windows on one node, and a change seldom touches more than one.
    let last: [node: Node, keys: readonly string[]] | undefined
    const touches = (query: Query): boolean => {
      const { path, range } = query
      const node = nodeAt(after.confirmed, path)
      if (!range || !isBranch(node)) return true
      if (!last || last[0] !== node)
        last = [node, changedKeys(nodeAt(before.confirmed, path), node)]
      return last[1].some((key) => holdsRow(query, key))
    }
    eachChanged(this.port.queries.byPath, before.confirmed, after.confirmed, (query) => {
      if (touches(query)) this.mark(query, query.live || (source === 'snapshot' && query.fresh))
    })
  }

  queryChanged(query: Query): void {
    if (this.showing) return
    const { fresh, known, error, path, end, listed } = query
    const had = this.writer.baselines.get(query)
    const was = this.fresh.get(query)
    this.fresh.set(query, fresh)
    if (error?.code === 'refused') return
    if (!known) {
      if (query.held) this.missing.push(path)
    } else if (fresh && (!was || end !== had?.record.end || listed !== had?.listed)) {
      this.mark(query, true)
    }
  }

  /** Has every region that overlaps a path deleted. */
  deny(path: Path): void {
    this.refused.push(path)
  }

  /** Loads what is stored around a path that is written to, so that the write reaches it. */
  need(path: Path): void {
    if (!this.port.queries.covering(path).some((query) => query.known)) this.missing.push(path)
  }

  /** The storage has lost all that it held. */
  saveAgain(): void {
    this.writer.baselines = new WeakMap()
    for (const query of this.port.queries.byKey.values()) this.mark(query, query.fresh)
  }

  /** Reads the regions that are needed, and the first time also the latest ones. */
  load(user: string | undefined, ifAny?: Job): Job {
    const needed = new Trie<true>()
    for (const path of this.missing.splice(0)) needed.add(path, true)
    return async (transaction) => {
      if (!user) return
      const reads = []
      let room = this.preloaded ? 0 : PRELOAD_SIZE
      for (const [key, record] of await listRegions(transaction, KEYS.regions(user))) {
        const { path, range, size } = record
        if (record.version !== this.policy.version) {
          deleteRegion(transaction, key, record)
          continue
        }
        const wanted = needed.at(path) ?? needed.above(path)[0]
        if ((!wanted && size > room) || this.isKnown(path, restoreRange(range))) continue
        room -= size
        reads.push(readRegion(transaction, key, record))
      }
      const regions = await Promise.all(reads)
      if (regions.length) await ifAny?.(transaction)
      return () => {
        this.preloaded = true
        this.port.replica.watchers.batch(() =>
          regions.forEach((region) => region && this.show(region)),
        )
      }
    }
  }

  /** Stores the changed regions as they are at this moment. */
  save(user: string | undefined): Job {
    if (!user) return async () => {}
    const { queries, replica } = this.port
    const captures: Capture[] = []
    const local = this.dirty.size ? replica.localValues() : undefined
    for (const [query, current] of this.paused ? [] : this.dirty) {
      const { path, range, end, listed } = query
      // A list without a window of its own has nothing to store.
      if (range?.list && !listed) continue
      if (queries.byKey.get(query.key) !== query || !queries.isOutermost(query)) continue
      const node = nodeAt(replica.confirmed, path)
      captures.push({ query, path, range, end, listed, current, node, local: nodeAt(local, path) })
    }
    this.dirty.clear()
    const { refused } = this
    const count = refused.length
    return async (transaction) => {
      let purged = false
      if (count) {
        await deleteRegions(transaction, KEYS.regions(user), (record) => {
          // A record does not say which rows its window holds, so any row counts.
          const region = record.extent ? { path: record.path } : record
          const denied = refused.some((path) => overlaps(region, path))
          purged ||= denied
          return denied
        })
      }
      const saved = await Promise.all(
        captures.map((one) => this.writer.store(transaction, user, one)),
      )
      await this.writer.trim(transaction, user)
      return () => {
        captures.forEach(
          ({ query }, at) => saved[at] && this.writer.baselines.set(query, saved[at]),
        )
        refused.splice(0, count)
        // Those regions also held paths that are allowed.
        if (purged)
          for (const query of queries.byKey.values()) if (query.fresh) this.mark(query, true)
      }
    }
  }

  /** A transaction failed, and what it was to do is still to be done. */
  retry(): void {
    for (const query of this.port.queries.byKey.values()) {
      if (query.known) this.mark(query, query.fresh)
      else if (query.held) this.missing.push(query.path)
    }
  }

  private mark(query: Query, current: boolean): void {
    if (!query.known || this.paused || this.writer.oversized.has(query)) return
    this.dirty.set(query, current || !!this.dirty.get(query))
  }

  private isKnown(path: Path, range: Range | undefined): boolean {
    const { queries } = this.port
    const own = queries.byKey.get(queryKey(path, range))
    // An older copy of the branch is no substitute for a list's own window.
    if (range?.list) return !!(own?.listed ?? own?.fresh)
    return !!own?.known || queries.covering(path).some((cover) => cover.known)
  }

  /** Makes a stored region known, but not fresh. What is known already is newer, and stays. */
  private show(stored: Stored): void {
    const { port } = this
    const { queries } = port
    const region = regionOf(stored)
    const { path, range, listed } = region
    const key = queryKey(path, range)
    if (this.isKnown(path, range) || queries.isDenied(region)) return
    this.showing = true
    const letGo = port.seed(
      [{ ...region, node: nodeAt(stored.tree, path) }],
      (one) => one.known && one.key !== key,
    )
    const query = queries.byKey.get(key)!
    this.writer.baselines.set(query, {
      ...stored,
      listed,
      seen: nodeAt(port.replica.confirmed, path),
    })
    letGo()
    this.showing = false
    this.revalidation.add(query)
  }
}
