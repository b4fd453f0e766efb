import { randomId } from '../tree/uuid.js'
import type { Cache } from './cache.js'
import { isFull, type Disk, type Job } from './disk.js'
import { KEYS, readFormat, VERSION } from './format.js'
import { deleteRegions } from './regions.js'
import type { StorageTransaction } from './storage.js'

/** The storage's id. One that has none is set up. */
export async function openStorage(transaction: StorageTransaction): Promise<string> {
  const known = await readFormat(transaction)
  if (known !== undefined) return known
  const id = randomId()
  transaction.put(KEYS.format, JSON.stringify({ version: VERSION, id }))
  return id
}

/** An account that a transaction has found or made. */
export interface Opened {
  /** The storage has lost all that it held when it was last opened. */
  lost: boolean
  /** For when the transaction is stored. */
  adopt(): void
}

/** One user's place in the storage. Nothing is put in it once it has been deleted. */
export class Account {
  /** The ids of the storage and of the account, which change when those are deleted. */
  private ids: { storage?: string; account?: string } = {}
  /** The cached data must go, to make room. */
  private cramped = false

  constructor(
    private readonly disk: Disk,
    private readonly cache: Pick<Cache, 'paused'>,
    private readonly userNow: () => string | undefined,
    /** A transaction was left undone, since this is no longer the account that was opened. */
    private readonly outdated: () => void,
  ) {}

  /** The user has a name now, and with it another account. */
  leave(): void {
    delete this.ids.account
  }

  /** Gives nothing if another tab has cleared the account since it was opened. */
  async open(
    transaction: StorageTransaction,
    storage: string,
    user: string | undefined,
  ): Promise<Opened | undefined> {
    const lost = this.ids.storage !== undefined && this.ids.storage !== storage
    let account = await transaction.get(KEYS.account(user))
    if (!lost && this.ids.account && this.ids.account !== account) return undefined
    if (!account) transaction.put(KEYS.account(user), (account = randomId()))
    if (this.cramped) await deleteRegions(transaction, KEYS.regions())
    const adopt = (): void => {
      this.ids = { storage, account }
      this.cramped = false
    }
    return { lost, adopt }
  }

  /** Runs jobs as one transaction, unless the account is no longer the one that was opened. */
  run(jobs: Job[], savesCache = false): Promise<void> {
    const checked: Job = async (transaction) => {
      const [storage, account] = await Promise.all([
        readFormat(transaction),
        transaction.get(KEYS.account(this.userNow())),
      ])
      if (storage !== this.ids.storage || account !== this.ids.account) return this.outdated
      const finishes: Awaited<ReturnType<Job>>[] = []
      for (const job of jobs) finishes.push(await job(transaction))
      return () => Promise.all(finishes.map((finish) => finish?.()))
    }
    return this.disk.run(checked).catch((cause) => this.makeRoom(cause, savesCache))
  }

  /** Durable, and with no read ahead of it, so that it can finish as the page closes. */
  saveWrites(job: Job): Promise<void> {
    return this.disk.run(job, true).catch((cause) => this.makeRoom(cause, false))
  }

  /** Data can be loaded again and writes cannot, so in a full storage the cache gives way. */
  private makeRoom(cause: unknown, savesCache: boolean): never {
    this.cramped ||= isFull(cause) && (!savesCache || this.cache.paused)
    this.cache.paused ||= isFull(cause)
    throw cause
  }
}
