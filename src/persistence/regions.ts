import type { Region } from '../store/region.js'
import { applyMutation, diffNodes } from '../tree/apply.js'
import { keysOf, nodeAt, type Node } from '../tree/node.js'
import { restoreRange } from '../tree/range.js'
import { ownKeys } from '../tree/record.js'
import { randomId } from '../tree/uuid.js'
import type { CachePolicy } from './disk.js'
import { KEYS, parseMutation, parseRegion, tick, type RegionRecord } from './format.js'
import { PIECE_SIZE, piecesOf } from './pieces.js'
import { SLICE, within } from './slices.js'
import type { StorageTransaction } from './storage.js'

/** A stored region, with the tree that its mutations make. */
export interface Stored {
  record: RegionRecord
  tree: Node
}

/** What a stored region covers. */
export function regionOf({ record: { path, range, end, extent }, tree }: Stored): Region {
  const listed = extent && { ...extent, keys: new Set(keysOf(nodeAt(tree, path))) }
  return { path, range: restoreRange(range), end, listed }
}

/** What a stored mutation costs to load beyond its text, in characters. */
const ENTRY_COST = 200
/** A small region is not rewritten on every other change. */
const SLACK = 4000

/** The regions under a prefix, the latest saved first. Damaged ones are deleted. */
export async function listRegions(
  transaction: StorageTransaction,
  prefix: string,
): Promise<[key: string, record: RegionRecord][]> {
  const regions: [string, RegionRecord][] = []
  for (const [key, text] of await transaction.list(prefix)) {
    const record = parseRegion(text)
    if (record) regions.push([key, record])
    else transaction.delete(key)
  }
  return regions.sort(([, a], [, b]) => b.savedAt - a.savedAt)
}

/** Deletes a region, with its mutations. */
export function deleteRegion(
  transaction: StorageTransaction,
  key: string,
  { log, length }: RegionRecord,
): void {
  transaction.delete(key)
  for (let index = 0; index < length; index++) transaction.delete(KEYS.data(log, index))
}

/** Deletes the regions under a prefix that `doomed` picks. It is asked about the latest first. */
export async function deleteRegions(
  transaction: StorageTransaction,
  prefix: string,
  doomed: (record: RegionRecord) => boolean = () => true,
): Promise<void> {
  for (const [key, record] of await listRegions(transaction, prefix)) {
    if (doomed(record)) deleteRegion(transaction, key, record)
  }
}

/** Reads a region, but not the part that `had` holds. One with a damaged mutation is deleted. */
export async function readRegion(
  transaction: StorageTransaction,
  key: string,
  record: RegionRecord,
  had?: Stored,
): Promise<Stored | undefined> {
  const { log, length } = record
  if (had?.record.log !== log) had = undefined
  let tree = had?.tree
  // Small mutations are read many at a time, and large ones each in a task of its own.
  for (let index = had?.record.length ?? 0, count = 1; index < length;) {
    const reads = []
    while (index < length && reads.length < count)
      reads.push(transaction.get(KEYS.data(log, index++)))
    let size = 0
    for (const text of await Promise.all(reads)) {
      const mutation = parseMutation(text)
      if (!mutation) return void deleteRegion(transaction, key, record)
      tree = applyMutation(tree, mutation)
      size += text!.length
    }
    count = size > PIECE_SIZE / 2 ? 1 : Math.min(count * 2, SLICE)
  }
  return { record, tree }
}

/**
 * Stores a region as `tree`, by appending the difference. Once the differences outweigh the first
 * mutations, the tree is stored afresh, so the cost stays in proportion to the changes.
 */
export async function writeRegion(
  transaction: StorageTransaction,
  key: string,
  old: Stored | undefined,
  { path, range, end, listed }: Region,
  tree: Node,
  { maxSize, version }: CachePolicy,
): Promise<Stored | undefined> {
  const extent = listed && { beyond: listed.beyond, last: listed.last }
  let record: RegionRecord | undefined = old && {
    ...old.record,
    end,
    extent,
    savedAt: tick(old.record.savedAt),
  }
  const change = old && diffNodes(old.tree, tree)
  if (record && change && ownKeys(change.merge).length + ownKeys(change.delete).length) {
    const text = JSON.stringify(change)
    const size = record.size + text.length
    const outweighs = size + record.length * ENTRY_COST > 2 * record.firstSize + SLACK
    if (size > maxSize || outweighs || text.length > 2 * PIECE_SIZE) {
      deleteRegion(transaction, key, record)
      record = undefined
    } else {
      transaction.put(KEYS.data(record.log, record.length++), text)
      record.size = size
    }
  }
  if (!record) {
    const texts: string[] = []
    let size = 0
    for (const text of piecesOf(tree)) {
      if ((size += text.length) > maxSize) return undefined
      if (texts.push(text) > 1) await within(transaction)()
    }
    const log = randomId()
    const { length } = texts
    record = {
      path,
      range,
      end,
      extent,
      log,
      length,
      size,
      firstSize: size,
      savedAt: tick(),
      version,
    }
    for (const [index, text] of texts.entries()) {
      if (index) await within(transaction)()
      transaction.put(KEYS.data(log, index), text)
    }
  }
  transaction.put(key, JSON.stringify(record))
  return { record, tree }
}
