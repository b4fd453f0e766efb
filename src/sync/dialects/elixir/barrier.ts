import { PING } from '../../../protocol/message.js'
import type { Line } from '../../line.js'

/**
 * The server answers a frame ahead of the casts that are queued for the connection. A ping sent
 * after that answer has come is behind them; one sent right behind the frame need not be.
 */
export class Barrier {
  private waiting: (() => void)[] = []
  private pinging = false

  constructor(
    private readonly line: Line,
    /** Runs all that one ping has let through. */
    private readonly together: (run: () => void) => void,
  ) {}

  /** Runs `passed` once every cast that the server had queued by now has come. */
  after(passed: () => void): void {
    this.waiting.push(passed)
    this.ping()
  }

  /** One ping is out at a time, and serves all who asked in the tick before it. */
  private ping(): void {
    if (this.pinging || !this.waiting.length) return
    this.pinging = true
    void Promise.resolve().then(() => {
      const waiting = this.waiting.splice(0)
      this.line.call(PING, null, (error) => {
        if (error?.code === 'timeout') return this.line.drop(error)
        this.pinging = false
        this.together(() => waiting.forEach((passed) => passed()))
        this.ping()
      })
    })
  }
}
