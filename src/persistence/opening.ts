import type { Port } from '../sync/port.js'
import { rootOf } from '../tree/layers.js'
import { openStorage, type Account, type Opened } from './account.js'
import type { Cache } from './cache.js'
import type { Job } from './disk.js'
import { KEYS } from './format.js'
import type { Queue, Records } from './queue.js'
import { forEach } from './slices.js'
import type { StorageTransaction } from './storage.js'
import { guessLogin } from './unclaimed.js'

interface Around {
  port: Port
  account: Account
  queue: Queue
  cache: Cache
  recount: Job
  isStopped(): boolean
}

/** What is stored for a user. None of it shows until the transaction has ended. */
interface Opening {
  user: string | undefined
  account: Opened
  records: Records
  showCache: Awaited<ReturnType<Job>>
}

/**
 * Sets the storage up, finds out whose session this is, and reads their data and writes. Gives nothing
 * if another tab has cleared those.
 */
export async function readOpening(
  transaction: StorageTransaction,
  around: Around,
): Promise<Opening | undefined> {
  const { port, queue, cache, recount, isStopped } = around
  const storage = await openStorage(transaction)
  const last = await transaction.get(KEYS.lastUser)
  if (queue.user === undefined && last) {
    // A first login by anyone else is now a change of user, which takes all of this away.
    if (!isStopped()) guessLogin(port.connection.login, last)
    queue.guess = isStopped() ? 'left' : 'open'
    queue.user = last
  }
  const { user } = queue
  const account = await around.account.open(transaction, storage, user)
  if (!account) return undefined
  const records = await queue.read(transaction)
  await forEach(transaction, records, ([, { mutation }]) => cache.need(rootOf(mutation)))
  const showCache = isStopped() ? undefined : await cache.load(user, recount)(transaction)
  return { user, account, records, showCache }
}
