import { startTimer, type Timer } from '../protocol/calls.js'
import type { Disk } from './disk.js'

const LONGEST_RETRY_MS = 30_000

interface Work {
  /** Does what is due. */
  run(): Promise<void>
  failed(cause: unknown): void
  /** A round is over, in either way. */
  ended(): void
  /** Another round may be asked for. */
  free(): void
}

/** Runs rounds of work on the storage: one at a time, and after a failure ever more slowly. */
export class Rounds {
  /** Failures in a row. The first is retried at once. */
  failures = 0
  /** A round is waiting for its turn, is running, or has failed a short while ago. */
  busy = false
  private stopped = false
  private retryTimer: Timer

  constructor(
    private readonly disk: Pick<Disk, 'inTurn'>,
    private readonly work: Work,
  ) {}

  start(): void {
    const { work } = this
    this.busy = true
    void this.disk.inTurn(async () => {
      try {
        await work.run()
        this.release()
      } catch (cause) {
        work.failed(cause)
        this.retryLater()
      }
      work.ended()
    })
  }

  stop(): void {
    this.stopped = true
    clearTimeout(this.retryTimer)
  }

  private release(): void {
    this.busy = false
    this.work.free()
  }

  private retryLater(): void {
    if (this.stopped) return
    // Opening the storage again at once mends most failures.
    const delay = this.failures++ && Math.min(250 * 2 ** this.failures, LONGEST_RETRY_MS)
    this.retryTimer = startTimer(() => this.release(), delay)
  }
}
