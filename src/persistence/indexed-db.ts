import { openDB, unwrap, type IDBPDatabase } from 'idb'
import { RiptideError } from '../tree/error.js'
import { newerFormat } from './format.js'
import type { PersistenceStorage } from './storage.js'

const STORE = 'entries'
/** The entries that are listed in one request, and so taken in in one task. */
const LISTED = 2000

/** Storage in one object store of the database `riptide:<name>`. */
export function indexedDbStorage(name: string): PersistenceStorage {
  let opening: Promise<IDBPDatabase> | undefined
  const listeners = new Set<() => void>()

  function close(): void {
    opening?.then((database) => database.close()).catch(() => {})
    opening = undefined
  }

  function lose(): void {
    close()
    for (const listener of [...listeners]) listener()
  }

  async function open(): Promise<IDBPDatabase> {
    if (!globalThis.indexedDB) throw new RiptideError('storage', 'There is no IndexedDB here.')
    try {
      const database = await openDB(`riptide:${name}`, 1, {
        upgrade: (fresh) => void fresh.createObjectStore(STORE),
        // Another tab is upgrading or deleting it.
        blocking(): void {
          database.close()
          lose()
        },
        // The browser has closed it, as it does when the site's data is cleared.
        terminated: lose,
      })
      return database
    } catch (cause) {
      throw (cause as Error).name === 'VersionError' ? newerFormat() : cause
    }
  }

  return {
    close,
    watch(lost) {
      listeners.add(lost)
      return () => void listeners.delete(lost)
    },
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
            const entries: [string, string][] = []
            for (let after: string | undefined; ; after = entries.at(-1)![0]) {
              const range = IDBKeyRange.bound(after ?? prefix, `${prefix}\uffff`, !!after)
              const [keys, values] = await Promise.all([
                store.getAllKeys(range, LISTED),
                store.getAll(range, LISTED),
              ])
              keys.forEach((key, at) => entries.push([key as string, values[at]]))
              if (keys.length < LISTED) return entries
            }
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
