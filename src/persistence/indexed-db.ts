import { openDB, unwrap, type IDBPDatabase } from 'idb'
import { RiptideError } from '../tree/error.js'
import { newerFormat } from './format.js'
import type { PersistenceStorage } from './storage.js'

const STORE = 'entries'

/** Storage in one object store of the database `riptide:<name>`. */
export function indexedDbStorage(name: string): PersistenceStorage {
  let opening: Promise<IDBPDatabase> | undefined

  function close(): void {
    opening?.then((database) => database.close()).catch(() => {})
    opening = undefined
  }

  async function open(): Promise<IDBPDatabase> {
    if (!globalThis.indexedDB) throw new RiptideError('storage', 'There is no IndexedDB here.')
    try {
      const database = await openDB(`riptide:${name}`, 1, {
        upgrade: (fresh) => void fresh.createObjectStore(STORE),
        // Another tab is upgrading or deleting it. The next transaction fails, and so tells of that.
        blocking: (): void => database.close(),
      })
      return database
    } catch (cause) {
      throw (cause as Error).name === 'VersionError' ? newerFormat() : cause
    }
  }

  return {
    close,
    async transact(work, { durable }) {
      const database = await (opening ??= open())
      const transaction = database.transaction(STORE, 'readwrite', {
        durability: durable ? 'strict' : 'relaxed',
      })
      const { store, done } = transaction
      // A change needs no promise of its own: one that fails aborts the transaction.
      const changes = unwrap(store)
      done.catch(() => {})
      try {
        const result = await work({
          get: (key) => store.get(key),
          async list(prefix) {
            const range = IDBKeyRange.bound(prefix, `${prefix}\uffff`)
            const [keys, values] = await Promise.all([store.getAllKeys(range), store.getAll(range)])
            return keys.map((key, at) => [key as string, values[at]])
          },
          put: (key, value) => void changes.put(value, key),
          delete: (key) => void changes.delete(key),
        })
        // Left to itself it would commit a task later, which a page that is closing never has.
        transaction.commit?.()
        await done
        return result
      } catch (cause) {
        try {
          transaction.abort()
        } catch {
          // It has ended already.
        }
        throw transaction.error ?? cause
      }
    },
  }
}
