import { startTimer, type Timer } from '../../../protocol/calls.js'

/** How many ticks make a grace period. */
export const TICKS = 4

/**
 * Measures the grace period, the time within which the server is trusted to store what it has cast.
 * It counts ticks of a timer, so no change of the device's clock can shorten a period.
 */
export class GraceClock {
  /** The ticks so far. */
  now = 0
  private latestStamp = -Infinity
  private timer: Timer
  private stopped = false

  constructor(
    readonly grace: number,
    /** Returns whether it needs another tick. */
    private readonly onTick: () => boolean,
  ) {}

  /** A stamp up to this one is at least a grace period old. */
  get horizon(): number {
    return this.now - TICKS - 1
  }

  /** Marks this moment. The clock runs until it has passed the horizon. */
  stamp(): number {
    this.latestStamp = this.now
    this.run()
    return this.now
  }

  /** Asks for a tick. */
  run(): void {
    if (!this.stopped) this.timer ??= startTimer(() => this.tick(), this.grace / TICKS)
  }

  stop(): void {
    this.stopped = true
    clearTimeout(this.timer)
  }

  private tick(): void {
    this.timer = undefined
    this.now++
    if (this.onTick() || this.latestStamp > this.horizon) this.run()
  }
}
