// Decides which pending increments still show. counters.ts says why one may have to be muted.
import type { Commit } from '../store/replica.js'
import type { Port, Write } from '../sync/port.js'
import { hasJumped, hasMoved, muted } from './counters.js'
import type { Job } from './disk.js'
import type { Entries } from './entries.js'
import { parseWrite } from './format.js'
import type { Queue } from './queue.js'
import { forEach } from './slices.js'

/** Follows the confirmed tree. It runs before readers are woken. */
export function followCounters(
  port: Port,
  queue: Pick<Queue, 'entries' | 'sending'>,
  commit: Commit,
): void {
  const { byWrite, counting, answered } = queue.entries
  const { source, before, after } = commit
  const write = commit.writes?.[0] as Write | undefined
  const entry = write && byWrite.get(write)
  if (source === 'server' && entry?.key && write!.increments) {
    // Its own cast has come. The cache that includes it must not be stored beside it.
    counting.delete(entry)
    answered.set(entry.key, undefined)
  }
  const loaded = source === 'cache' && before.confirmed !== after.confirmed
  const jumped = source === 'confirmed' && hasJumped(commit)
  if (!loaded && !jumped) return
  const { size } = counting
  for (const one of counting) {
    const { write: other, key, counters } = one
    // One client's writes apply in order. Another's may have gone ahead, on any connection.
    const sentBefore = queue.sending ? other.resent : other.tried || key
    const suspect = jumped ? sentBefore && other.client !== write!.client : other.tried
    const increments = suspect && muted(other, jumped || hasMoved(port, counters))
    if (!increments) continue
    port.revise(other, { increments })
    counting.delete(one)
  }
  if (counting.size < size) port.restore([...port.writes])
}

/** Before cached data is shown: finds out which increments other tabs have sent meanwhile. */
export const recount =
  (port: Port, { counting, unsaved }: Entries): Job =>
  async (transaction) => {
    const entries = [...counting].filter((one) => !one.mine && !unsaved.has(one))
    await forEach(transaction, entries, async (entry) => {
      const record = parseWrite(await transaction.get(entry.key!))
      port.revise(entry.write, { tried: record?.tried ?? true })
      entry.counters = record?.counters
    })
  }
