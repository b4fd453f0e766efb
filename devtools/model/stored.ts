import type { Device } from '../../src/persistence/device.js'
import {
  KEYS,
  orderOf,
  parseRegion,
  parseWrite,
  UNCLAIMED,
  userName,
  type RegionRecord,
  type WriteRecord,
} from '../../src/persistence/format.js'
import { forEach } from '../../src/persistence/slices.js'
import { compareKeys } from '../../src/tree/order.js'
import { pathText } from './text.js'

/** A stored write of the current user, or one that may be theirs. */
export interface StoredWrite {
  key: string
  time: number
  /** Undefined if it cannot be read. */
  record: WriteRecord | undefined
  state: 'unsent' | 'sent' | 'set aside' | 'damaged'
}

/** What a device holds under one name. Of other users it has only counts. */
export interface Stored {
  /** The current user's queries, by path. */
  regions: (RegionRecord & { key: string; label: string })[]
  /** In the order in which they go out. */
  writes: StoredWrite[]
  otherRegions: number
  otherWrites: number
  /** The keys of all users' writes. */
  writeKeys: ReadonlySet<string>
}

function stateOf(record: WriteRecord | undefined): StoredWrite['state'] {
  if (!record) return 'damaged'
  return record.user === UNCLAIMED ? 'set aside' : record.tried ? 'sent' : 'unsent'
}

/** Lists what is stored. It changes nothing, and reads none of the cached data itself. */
export async function readStored(device: Device): Promise<Stored> {
  const writeKeys = new Set<string>()
  const stored: Stored = { regions: [], writes: [], otherRegions: 0, otherWrites: 0, writeKeys }
  await device.transact(async (transaction) => {
    const { session } = device.port.connection.login
    const user = session ? userName(session.user) : await transaction.get(KEYS.lastUser)
    await forEach(transaction, await transaction.list(KEYS.regions()), ([key, text]) => {
      const record = parseRegion(text)
      if (!user || !key.startsWith(KEYS.regions(user))) stored.otherRegions++
      else if (record) stored.regions.push({ ...record, key, label: pathText(record.path) })
    })
    await forEach(transaction, await transaction.list(KEYS.writes), ([key, text]) => {
      const record = parseWrite(text)
      const owner = record?.user ?? user
      writeKeys.add(key)
      if (owner !== user && owner !== UNCLAIMED) stored.otherWrites++
      else stored.writes.push({ key, time: orderOf(key), record, state: stateOf(record) })
    })
  })
  stored.regions.sort((a, b) => compareKeys(a.label, b.label))
  stored.writes.sort((a, b) => a.time - b.time)
  return stored
}

/**
 * Deletes all that is stored, unless that takes a write which `seen` does not have. Then it deletes
 * nothing, and gives what is stored now, for the user to be asked again.
 */
export async function clearUnlessGrown(device: Device, seen: Stored): Promise<Stored | undefined> {
  const now = await readStored(device)
  for (const key of now.writeKeys) if (!seen.writeKeys.has(key)) return now
  await device.handle.clear({ allUsers: true })
  return undefined
}
