// Until a page's first login, its user is a guess: the last one. If the guess turns out wrong, the
// writes made meanwhile are nobody's. They stay stored, and only the application can hand them out.
import { RiptideError } from '../tree/error.js'
import { KEYS, parseWrite, UNCLAIMED, type WriteRecord } from './format.js'
import { forEach } from './slices.js'
import type { StorageTransaction } from './storage.js'

/** Changes the stored writes that are picked. Gives their number. */
async function amendAll(
  transaction: StorageTransaction,
  picked: (record: WriteRecord) => boolean,
  change: Partial<WriteRecord>,
): Promise<number> {
  let count = 0
  await forEach(transaction, await transaction.list(KEYS.writes), ([key, text]) => {
    const record = parseWrite(text)
    if (!record || !picked(record)) return
    transaction.put(key, JSON.stringify({ ...record, ...change, guessed: undefined }))
    count++
  })
  return count
}

/** `user` has logged in, and may be who made the writes that were guessed to be another's. */
export const setAside = (transaction: StorageTransaction, user: string): Promise<number> =>
  amendAll(transaction, (record) => !!record.guessed && record.user !== user, {
    user: UNCLAIMED,
    sender: undefined,
  })

/** Makes the writes that were set aside a user's. */
export const claimAll = (transaction: StorageTransaction, user: string): Promise<number> =>
  amendAll(transaction, (record) => record.user === UNCLAIMED, { user })

/** Tells the application of writes that were set aside. */
export const unclaimedError = (count: number): RiptideError =>
  new RiptideError(
    'user_changed',
    `Writes were made before a login, and it is not known by whom (${count}). They stay on this device, unsent. persistenceOf(client).claimWrites() sends them as the current user, and the persistence's user option prevents this.`,
  )
