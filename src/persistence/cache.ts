import { holdsRow, overlaps, queryKey, type Listed, type Region } from '../store/region.js'
import type { Commit } from '../store/replica.js'
import { eachChanged } from '../store/watchers.js'
import type { Port, Query } from '../sync/port.js'
import { applyMutation, diffNodes } from '../tree/apply.js'
import {
  changedKeys,
  child,
  isBranch,
  isLeafNode,
  keysOf,
  mapChildren,
  nodeAt,
  updateAt,
  type Node,
} from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { restoreRange, type Range } from '../tree/range.js'
import { Trie } from '../tree/trie.js'
import type { CachePolicy, Job } from './disk.js'
import { KEYS, parseRegion } from './format.js'
import {
  deleteRegion,
  deleteRegions,
  listRegions,
  readRegion,
  regionOf,
  writeRegion,
  type Stored,
} from './regions.js'
import type { Revalidation } from './revalidation.js'
import type { StorageTransaction } from './storage.js'

/** The characters that are loaded at the start without being asked for. */
const PRELOAD_SIZE = 2_000_000
/** As many as the client keeps in memory. */
const MOST_REGIONS = 1000

/** A region as this tab last read or wrote it. */
interface Baseline extends Stored {
  /** The node in memory at that time. */
  seen: Node
  /** For a list, its window at that time. */
  listed?: Listed | undefined
  /** `tree` is the region's part of `seen`. */
  exact?: boolean
  /** Another tab has stored what may be newer than `seen`. */
  behind?: boolean
}

/** A region of the confirmed tree at one moment. */
interface Capture extends Region {
  query: Query
  node: Node
  local: Node
  /** The server has vouched for it since the last save. */
  current: boolean
}

/** `node`, with what was stored before wherever a local value now stands. */
const withoutLocal = (node: Node, local: Node, stored: Node): Node =>
  isLeafNode(local)
    ? stored
    : isBranch(node)
      ? mapChildren(node, keysOf(local), (inner, key) =>
          withoutLocal(inner, child(local, key), child(stored, key)),
        )
      : node

const treeAt = (path: Path, node: Node): Node => updateAt(undefined, path, () => node)

/** `stored`, with the children of `node` under those of `keys` that lie in the window. */
const cut = (stored: Node, keys: Iterable<string>, node: Node, region: Region): Node =>
  mapChildren(stored, keys, (_, key) => (holdsRow(region, key) ? child(node, key) : undefined))

/** Keeps one user's known regions of the confirmed tree in storage, and brings them back. */
export class Cache {
  /** The storage is full, and what room there is goes to the writes. */
  paused = false
  /** The regions to save, and whether each is current. */
  private readonly dirty = new Map<Query, boolean>()
  /** Paths that were refused, and whose data must go. */
  private refused: Path[] = []
  /** Paths that are needed, and not known. */
  private missing: Path[] = []
  private baselines = new WeakMap<Query, Baseline>()
  /** Whether each query was fresh when it last changed. */
  private readonly fresh = new WeakMap<Query, boolean>()
  /** Regions larger than the whole cache, which are not worth measuring on every change. */
  private readonly oversized = new WeakSet<Query>()
  /** What has been stored since the total was last checked. */
  private growth = { size: Infinity, regions: 0 }
  private preloaded = false
  private showing = false

  constructor(
    private readonly port: Port,
    private readonly policy: CachePolicy,
    private readonly revalidation: Revalidation,
  ) {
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
    const had = this.baselines.get(query)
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
    this.baselines = new WeakMap()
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
      const saved = await Promise.all(captures.map((one) => this.store(transaction, user, one)))
      await this.trim(transaction, user)
      return () => {
        captures.forEach(({ query }, at) => saved[at] && this.baselines.set(query, saved[at]))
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
    if (!query.known || this.paused || this.oversized.has(query)) return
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
    this.baselines.set(query, { ...stored, listed, seen: nodeAt(port.replica.confirmed, path) })
    letGo()
    this.showing = false
    this.revalidation.add(query)
  }

  private async store(
    transaction: StorageTransaction,
    user: string,
    capture: Capture,
  ): Promise<Baseline | undefined> {
    const { query, path, range, listed, current } = capture
    const key = KEYS.region(user, capture)
    const had = this.baselines.get(query)
    const record = parseRegion(await transaction.get(key))
    const outdated = record && record.version !== this.policy.version
    if (outdated && current) deleteRegion(transaction, key, record)
    const old = record && !outdated ? await readRegion(transaction, key, record, had) : undefined
    // It has been deleted, perhaps for a denial, and only the server's word brings it back.
    if (!old && (had || outdated) && !current) return undefined
    const stored = nodeAt(old?.tree, path)
    const seen = withoutLocal(capture.node, capture.local, stored)
    const behind =
      old && !current && (!had || had.behind || had.record.savedAt !== old.record.savedAt)
    let region: Region = capture
    let next = seen
    if (behind) {
      // Another tab may know better than this one, so only this one's own changes go in.
      if (!had) return undefined
      region = regionOf(old)
      const change = diffNodes(treeAt(path, had.seen), treeAt(path, seen))
      next = nodeAt(applyMutation(old.tree, change), path)
      if (range) next = cut(stored, changedKeys(stored, next), next, region)
    } else if (range) {
      const same = old && had?.exact && had.record.end === region.end && had.listed === listed
      const keys = same
        ? [...changedKeys(had.seen, seen), ...changedKeys(nodeAt(had.tree, path), stored)]
        : [
            ...keysOf(stored),
            ...(listed?.keys ?? keysOf(seen, { min: range.min, max: region.end })),
          ]
      next = cut(stored, new Set(keys), seen, region)
    }
    const tree = treeAt(path, next)
    const written = await writeRegion(transaction, key, old, region, tree, this.policy)
    if (!written) return void this.oversized.add(query)
    this.growth.size += Math.max(0, written.record.size - (old?.record.size ?? 0))
    if (!old) this.growth.regions++
    return { ...written, seen, listed, exact: !behind, behind }
  }

  /** Deletes the regions saved longest ago. It looks only after a tenth of the limit was added. */
  private async trim(transaction: StorageTransaction, user: string): Promise<void> {
    const { growth } = this
    const { maxSize } = this.policy
    if (growth.size <= maxSize / 10 && growth.regions <= MOST_REGIONS / 10) return
    this.growth = { size: 0, regions: 0 }
    let size = 0
    let count = 0
    await deleteRegions(
      transaction,
      KEYS.regions(user),
      (record) => (size += record.size) > maxSize || ++count > MOST_REGIONS,
    )
  }
}
