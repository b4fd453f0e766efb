import type { Port } from '../sync/port.js'
import type { Cache } from './cache.js'
import type { Disk, Job } from './disk.js'
import type { Queue } from './queue.js'
import { isGuessed, unclaimedError } from './unclaimed.js'

/** The transactions of a session. */
interface Steps {
  readonly due: { readonly open: boolean; readonly login: boolean }
  readonly open: Job
  readonly rememberUser: Job
  saveWrites(connected: boolean): Promise<void>
  run(jobs: Job[], savesCache?: boolean): Promise<void>
}

interface Around {
  port: Port
  disk: Disk
  queue: Queue
  cache: Cache
}

/**
 * Takes what a session has not saved at its end, since the client moves on at once. The function
 * that it gives saves that, unless the data is being cleared.
 */
export function planLastSave(
  { port, disk, queue, cache }: Around,
  clearing: boolean,
): (steps: Steps) => Promise<void> {
  const keys = clearing ? queue.abandon() : []
  const { login, report } = port.connection
  const wrong = !isGuessed(login)
  const doubted = queue.endGuess(wrong ? 'wrong' : 'left')
  const saveCache = cache.save(queue.user)
  return async (steps) => {
    // A write that was on its way to storage as another tab cleared it.
    if (keys.length) await disk.run(async (one) => keys.forEach((key) => one.delete(key)))
    if (clearing) return
    if (steps.due.open) await disk.run(steps.open)
    if (queue.entries.unsaved.size) await steps.saveWrites(false)
    if (wrong && doubted) report(unclaimedError(doubted))
    if (steps.due.login) await steps.run([steps.rememberUser])
    await steps.run([queue.free()])
    await steps.run([queue.settle(), saveCache], true)
  }
}
