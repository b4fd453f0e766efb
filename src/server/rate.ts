// A client that comes back sends its whole queue at once.
const BURST_SECONDS = 10

/** Counts one connection's frames against a limit for each second. */
export class Rate {
  private left: number
  private at = performance.now()

  constructor(private readonly perSecond: number) {
    this.left = perSecond * BURST_SECONDS
  }

  /** Whether one more frame is within the limit. */
  allows(): boolean {
    if (this.perSecond === Infinity) return true
    const now = performance.now()
    const earned = (Math.max(now - this.at, 0) / 1000) * this.perSecond
    this.left = Math.min(this.left + earned, this.perSecond * BURST_SECONDS) - 1
    this.at = now
    return this.left >= 0
  }
}
