import type { Persistence, RiptideClient } from '../client/client.js'
import type { Port } from '../sync/port.js'
import { RiptideError, show } from '../tree/error.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { Device, type PersistenceHandle, type UserHint } from './device.js'
import { findDevice, finders } from './devices.js'
import { Disk } from './disk.js'
import { indexedDbStorage } from './indexed-db.js'
import type { PersistenceStorage } from './storage.js'

export type { PersistenceHandle, PersistenceStatus } from './device.js'
export type { PersistenceStorage, StorageTransaction } from './storage.js'

/** What to store under, and how much. */
export interface PersistenceOptions {
  /** Clients of one name share their data and their queue. Use one name for each app and server. */
  name: string
  /** Who `auth` will log in, if that is known without the server. Default: the last user. */
  user?: UserHint | undefined
  /** The characters of JSON to keep of each user's data. Writes do not count. Default: 50 million. */
  maxSize?: number | undefined
  /** Data that was cached under another version is deleted unseen. Queued writes stay. */
  version?: string | number | undefined
}

function invalid(option: string, kind: string, value: unknown): never {
  const message = `The persistence's ${option} must be ${kind}, not ${show(value)}.`
  throw new RiptideError('invalid_option', message)
}

/** Keeps a client's data and queued writes in a storage of your own. It opens nothing yet. */
export function createPersistence(
  options: PersistenceOptions & { storage: PersistenceStorage },
): Persistence {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('the persistence', options, {
      name: 1,
      user: 1,
      maxSize: 1,
      version: 1,
      storage: 1,
    })
  }
  const { name, storage, user, version, maxSize = 50_000_000 } = options ?? {}
  if (typeof name !== 'string' || !name) invalid('name', 'a text that is not empty', name)
  if (typeof storage?.transact !== 'function')
    invalid('storage', 'an object with transact', storage)
  if (user !== undefined && typeof user !== 'function') invalid('user', 'a function', user)
  if (typeof maxSize !== 'number' || !(maxSize >= 0)) invalid('maxSize', 'a number from 0', maxSize)
  if (version !== undefined && typeof version !== 'string' && !Number.isFinite(version))
    invalid('version', 'a text or a number', version)
  const devices = new WeakMap<Port, Device>()
  const deviceOf = (client: RiptideClient): Device => {
    const { port } = client
    if (!devices.has(port))
      devices.set(port, new Device(client, new Disk(name, storage, { maxSize, version }), user))
    return devices.get(port)!
  }
  const persistence: Persistence = { attach: (client) => deviceOf(client).attach() }
  finders.set(persistence, deviceOf)
  return persistence
}

/** Keeps a client's data and queued writes in IndexedDB. It opens nothing yet. */
export const indexedDbPersistence = (options: PersistenceOptions): Persistence =>
  createPersistence({ ...options, storage: indexedDbStorage(options?.name) })

/** The state of a client's storage, and the means to wait for it and to clear it. */
export function persistenceOf(client: RiptideClient): PersistenceHandle {
  const device = findDevice(client)
  if (device) return device.handle
  throw new RiptideError(
    'invalid_option',
    'persistenceOf takes a client that was made with { persistence: indexedDbPersistence({ name }) }.',
  )
}
