import { startTimer, type Timer } from '../protocol/calls.js'

/** A wait looks for progress this often, so it ends up to a quarter late after the last. */
const LOOKS = 4

/** Watches a count that should keep rising. */
export class Watch {
  private timer: Timer = undefined
  private resting = false
  private ms = 0
  private seen = 0
  /** How many looks in a row have found no progress. */
  private quiet = 0

  constructor(
    private readonly progress: () => number,
    private readonly expire: () => void,
  ) {}

  /**
   * Calls `expire` once the count that `progress` gives has stood still for `ms`, and then at each
   * look until it is stopped or there is progress again.
   */
  begin(ms: number): this {
    this.resting = false
    if (this.timer !== undefined && this.ms === ms) this.extend()
    else {
      clearTimeout(this.timer)
      this.ms = ms
      this.seen = this.progress()
      this.quiet = 0
      this.schedule()
    }
    return this
  }

  /** Starts the wait anew, at no cost. */
  extend(): void {
    this.quiet = -1
  }

  /** Ends the wait, but leaves the timer set until its next look, for a `begin` to take over. */
  rest(): void {
    this.resting = true
  }

  stop(): void {
    clearTimeout(this.timer)
    this.timer = undefined
  }

  private schedule(): void {
    const { ms } = this
    // Timers count whole milliseconds, and these add up to `ms`.
    const step = (Math.max(this.quiet, 0) % LOOKS) + 1
    const delay = Math.ceil((ms * step) / LOOKS) - Math.ceil((ms * (step - 1)) / LOOKS)
    this.timer = startTimer(() => this.look(), ms === Infinity ? ms : delay)
  }

  private look(): void {
    if (this.resting) return this.stop()
    const now = this.progress()
    this.quiet = now === this.seen ? this.quiet + 1 : 0
    this.seen = now
    this.schedule()
    if (this.quiet >= LOOKS) this.expire()
  }
}
