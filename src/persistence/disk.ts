import { startTimer, type Timer } from '../protocol/calls.js'
import { RiptideError, show } from '../tree/error.js'
import type { PersistenceStorage, StorageTransaction } from './storage.js'

/** Work for a transaction. It returns what to do in memory once that is stored. */
export type Job = (transaction: StorageTransaction) => Promise<(() => unknown) | void>

/** A browser can leave a request unanswered for good, and the connection would wait with it. */
const TIMEOUT_MS = 10_000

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

  constructor(
    readonly name: string,
    private readonly storage: PersistenceStorage,
    readonly maxSize: number,
  ) {}

  inTurn(task: () => Promise<void>): Promise<void> {
    const result = this.last.then(task)
    this.last = result.catch(() => {})
    return result
  }

  async run(job: Job, durable = false): Promise<void> {
    let timer: Timer
    let expired = false
    const late = new Promise<never>((_, reject) => {
      timer = startTimer(() => {
        expired = true
        reject(new Error(`no answer within ${TIMEOUT_MS} ms`))
      }, TIMEOUT_MS)
    })
    try {
      // What was given up on must not start later, in the middle of newer work.
      const work: Job = async (transaction) => (expired ? undefined : job(transaction))
      const finish = await Promise.race([this.storage.transact(work, { durable }), late])
      finish?.()
    } finally {
      clearTimeout(timer)
    }
  }

  close(): void {
    this.storage.close?.()
  }
}
