import { startTimer, type Timer } from '../protocol/calls.js'
import { RiptideError, show } from '../tree/error.js'
import type { CacheVersion } from './format.js'
import type { PersistenceStorage, StorageTransaction } from './storage.js'

/** Work for a transaction. It returns what to do in memory once that is stored. */
export type Job = (transaction: StorageTransaction) => Promise<(() => unknown) | void>

/** Which data to keep. */
export interface CachePolicy {
  maxSize: number
  version: CacheVersion
}

/** A browser can leave a request unanswered for good, and the connection would wait with it. */
const TIMEOUT_MS = 10_000
/** What each request adds to that. */
const REQUEST_MS = 10
const STEP_MS = 1000

/** Whether a failure means that the storage is full. */
export const isFull = (cause: unknown): boolean => (cause as Error)?.name === 'QuotaExceededError'

/** Whatever a storage threw, as the application gets it. */
export function toStorageError(cause: unknown): RiptideError {
  if (cause instanceof RiptideError) return cause
  const reason = isFull(cause) ? 'is full' : `failed (${(cause as Error)?.message || show(cause)})`
  const message = `The storage on this device ${reason}. Work goes on in memory.`
  return new RiptideError('storage', message, { cause })
}

/** One client's way to a storage. Its tasks run one at a time, from one session to the next. */
export class Disk {
  private last: Promise<unknown> = Promise.resolve()
  private timeout = TIMEOUT_MS

  constructor(
    readonly name: string,
    private readonly storage: PersistenceStorage,
    readonly policy: CachePolicy,
  ) {}

  inTurn(task: () => Promise<void>): Promise<void> {
    const result = this.last.then(task)
    this.last = result.catch(() => {})
    return result
  }

  /** A transaction that is merely large must not time out, or each retry would do so again. */
  async run(job: Job, durable = false): Promise<void> {
    let timer: Timer
    let expired = false
    let requests = 0
    const late = new Promise<never>((_, reject) => {
      // Time is counted in steps, since a page that is busy or asleep hears no answer either.
      const wait = (waited: number): void => {
        expired = waited >= this.timeout + requests * REQUEST_MS
        if (!expired) return void (timer = startTimer(() => wait(waited + STEP_MS), STEP_MS))
        this.timeout *= 2
        reject(new Error(`no answer within ${waited} ms`))
      }
      wait(0)
    })
    const work: Job = async (transaction) => {
      // What was given up on must not start later, in the middle of newer work.
      if (expired) return
      return job({
        get: (key) => (requests++, transaction.get(key)),
        list: (prefix) => (requests++, transaction.list(prefix)),
        put: (key, value) => (requests++, transaction.put(key, value)),
        delete: (key) => (requests++, transaction.delete(key)),
      })
    }
    try {
      const finish = await Promise.race([this.storage.transact(work, { durable }), late])
      clearTimeout(timer)
      await finish?.()
    } finally {
      clearTimeout(timer)
    }
  }

  watch(lost: () => void): () => void {
    return this.storage.watch?.(lost) ?? (() => {})
  }

  close(): void {
    this.storage.close?.()
  }
}
