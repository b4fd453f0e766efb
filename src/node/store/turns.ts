import { clearTimeout, setTimeout } from 'node:timers'
import { setImmediate as nextTask } from 'node:timers/promises'
import { deferred, Signal } from '../../server/task.js'

// What ends a turn for new work, so that the lock goes round and the first replies go out.
const MOST_CHANGES = 1000
const MOST_LENGTH = 4 * 1024 * 1024
const MOST_MS = 50

/** The longest that a turn is prolonged. */
const PROLONGED = 250

/** The changes of one turn. */
export interface Batch {
  changes: string[]
  length: number
  treeBytes: number
  /** One for each change, and for each write that only waits. */
  callbacks: ((error?: Error) => void)[]
}

/** Lets the work that waits for the lock run while it is held, and collects its changes. */
export class Turns {
  private waiting: Signal[] = []
  private current: { batch: Batch; started: number } | undefined
  private readonly prolongers = new Set<object>()
  private released: (() => void) | undefined

  /** `wanted` is called when work starts to wait. */
  constructor(private readonly wanted: () => void) {}

  get isWanted(): boolean {
    return this.waiting.length > 0
  }

  /** Gives nothing if work may run now, or else the signal for it to. */
  enter(begun: boolean): Signal | undefined {
    if (this.current && (begun || !this.isFull)) return undefined
    const signal = new Signal()
    this.waiting.push(signal)
    this.wanted()
    return signal
  }

  add(change: string | undefined, treeBytes: number, done: Batch['callbacks'][0]): void {
    const { batch } = this.current!
    if (change) batch.changes.push(change)
    batch.length += change?.length ?? 0
    batch.treeBytes = treeBytes
    batch.callbacks.push(done)
  }

  prolong(): () => void {
    const prolonger = {}
    this.prolongers.add(prolonger)
    return () => void (this.prolongers.delete(prolonger) && !this.prolongers.size && this.hurry())
  }

  /** Ends the prolonging of this turn. */
  hurry(): void {
    this.prolongers.clear()
    this.released?.()
  }

  /** Runs one turn. It lasts for a task, so the frames that have arrived by then are in it too. */
  async take(): Promise<Batch> {
    const batch: Batch = { changes: [], length: 0, treeBytes: 0, callbacks: [] }
    this.current = { batch, started: process.uptime() }
    let served = 0
    while (served < this.waiting.length && (!served || !this.isFull)) this.waiting[served++]!.fire()
    this.waiting.splice(0, served)
    await nextTask()
    if (this.prolongers.size) {
      const [released, release] = deferred()
      const timer = setTimeout((this.released = release), PROLONGED)
      await released
      clearTimeout(timer)
      this.hurry()
    }
    this.current = undefined
    return batch
  }

  /** Fails a batch. What its callers try again stays ahead of the work that was waiting. */
  fail(batch: Batch, error: Error): void {
    const later = this.waiting.splice(0)
    for (const done of batch.callbacks) done(error)
    this.waiting = this.waiting.concat(later)
  }

  /** Wakes the waiting work, for it to find that no turn will come. */
  abandon(): void {
    for (const signal of this.waiting.splice(0)) signal.fire()
  }

  private get isFull(): boolean {
    const { batch, started } = this.current!
    if (batch.callbacks.length >= MOST_CHANGES || batch.length >= MOST_LENGTH) return true
    return (process.uptime() - started) * 1000 > MOST_MS
  }
}
