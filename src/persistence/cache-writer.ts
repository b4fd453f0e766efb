import { holdsRow, type Listed, type Region } from '../store/region.js'
import type { Query } from '../sync/port.js'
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
import type { CachePolicy } from './disk.js'
import { KEYS, parseRegion } from './format.js'
import {
  deleteRegion,
  deleteRegions,
  readRegion,
  regionOf,
  writeRegion,
  type Stored,
} from './regions.js'
import type { StorageTransaction } from './storage.js'

/** As many as the client keeps in memory. */
const MOST_REGIONS = 1000

/** A region as this tab last read or wrote it. */
export interface Baseline extends Stored {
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
export interface Capture extends Region {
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

/** Stores regions beside what other tabs have stored, and keeps the total within its limits. */
export class CacheWriter {
  baselines = new WeakMap<Query, Baseline>()
  /** Regions larger than the whole cache, which are not worth measuring on every change. */
  readonly oversized = new WeakSet<Query>()
  /** What has been stored since the total was last checked. */
  private growth = { size: Infinity, regions: 0 }

  constructor(private readonly policy: CachePolicy) {}

  /** Gives the new baseline, or nothing if the region was not stored. */
  async store(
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
  async trim(transaction: StorageTransaction, user: string): Promise<void> {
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
