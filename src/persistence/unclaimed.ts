// Until a page's first login, its user is a guess: the last one. If the guess turns out wrong, the
// writes made meanwhile are nobody's. They stay stored, and only the application can hand them out.
import type { Login } from '../connection/login.js'
import { RiptideError } from '../tree/error.js'
import { KEYS, parseWrite, UNCLAIMED, userName, type WriteRecord } from './format.js'
import { forEach } from './slices.js'
import type { StorageTransaction } from './storage.js'

/** The sessions that were made up from the last user's name. */
const guesses = /* @__PURE__ */ new WeakSet<object>()

/** Takes the last user for logged in, unless someone is. */
export function guessLogin(login: Pick<Login, 'session'>, lastUser: string): void {
  guesses.add((login.session ??= { user: JSON.parse(lastUser) ?? undefined }))
}

/** Whether no real login has followed the guess. */
export const isGuessed = ({ session }: Pick<Login, 'session'>): boolean => guesses.has(session!)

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
const setAside = (transaction: StorageTransaction, user: string): Promise<number> =>
  amendAll(transaction, (record) => !!record.guessed && record.user !== user, {
    user: UNCLAIMED,
    sender: undefined,
  })

/** Stores who has logged in. Gives the number of writes that this sets aside. */
export async function rememberUser(transaction: StorageTransaction, user: string): Promise<number> {
  // A visit without a login tells nothing of who else uses the device.
  const other = (await transaction.get(KEYS.lastUser)) !== user && user !== userName(undefined)
  const count = other ? await setAside(transaction, user) : 0
  transaction.put(KEYS.lastUser, user)
  return count
}

/** Makes the writes that were set aside a user's. */
export const claimAll = (transaction: StorageTransaction, user: string): Promise<number> =>
  amendAll(transaction, (record) => record.user === UNCLAIMED, { user })

/** Tells the application of writes that were set aside. */
export const unclaimedError = (count: number): RiptideError =>
  new RiptideError(
    'user_changed',
    `Writes were made before a login, and it is not known by whom (${count}). They stay on this device, unsent. persistenceOf(client).claimWrites() sends them as the current user, and the persistence's user option prevents this.`,
  )
