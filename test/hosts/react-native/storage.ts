import { createAsyncStorage } from '@react-native-async-storage/async-storage'
import type { PersistenceStorage, StorageTransaction } from 'riptide-react/persistence'

const db = createAsyncStorage('riptide-todos')

// Only one call is atomic, so a deletion is stored as an empty value, along with the other changes.
const DELETED = ''

async function run<Result>(work: (transaction: StorageTransaction) => Promise<Result>) {
  const changes: Record<string, string> = {}
  const result = await work({
    get: async (key) => (changes[key] ?? (await db.getItem(key))) || undefined,
    async list(prefix) {
      const keys = (await db.getAllKeys()).filter((key) => key.startsWith(prefix))
      return Object.entries({ ...(await db.getMany(keys)), ...changes }).filter(
        (entry): entry is [string, string] => entry[0].startsWith(prefix) && Boolean(entry[1]),
      )
    },
    put: (key, value) => void (changes[key] = value),
    delete: (key) => void (changes[key] = DELETED),
  })
  const keys = Object.keys(changes)
  const deleted = keys.filter((key) => changes[key] === DELETED)
  if (keys.length) await db.setMany(changes)
  // This only frees the space, so it may fail.
  if (deleted.length) await db.removeMany(deleted).catch(() => {})
  return result
}

let last: Promise<unknown> = Promise.resolve()

export const storage: PersistenceStorage = {
  transact(work) {
    const result = last.then(() => run(work))
    last = result.catch(() => {})
    return result
  },
}
