import { startTimer, type Timer } from '../protocol/calls.js'
import { RiptideError } from '../tree/error.js'
import type { Link } from './link.js'
import type { HeartbeatOptions } from './options.js'

/** How long a ping may take after the device wakes, when the socket is likely dead. */
const WAKE_TIMEOUT = 3000

/** Pings the server to measure latency, and drops a connection from which nothing comes. */
export class Heartbeat {
  private timer: Timer
  /** While a ping is unanswered, starts the wait for it anew. */
  private prolong: (() => void) | undefined
  /**
   * Doubles while connections die before their first ping is answered. On a slow line a large
   * snapshot is one long silence, and a fixed timeout would cut it off every time.
   */
  private patience = 1
  private answered = false

  constructor(
    private readonly options: HeartbeatOptions | false = {},
    private readonly link: Link,
    private readonly ping: (answered: () => void) => void,
  ) {}

  start(): void {
    this.answered = false
    this.beat()
  }

  /** Pings now. */
  beat(woken = false): void {
    if (!this.options) return
    const { interval = 5000, timeout = 9000 } = this.options
    const sentAt = Date.now()
    const allow = (wait = timeout * this.patience): void => {
      this.schedule(() => {
        if (!this.answered) this.patience = Math.min(this.patience * 2, 16)
        this.link.drop(new RiptideError('timeout', `The server was silent for ${wait} ms.`))
      }, wait)
      this.prolong = allow
    }
    allow(woken ? Math.min(timeout, WAKE_TIMEOUT) : undefined)
    this.ping(() => {
      this.answered = true
      this.patience = 1
      this.schedule(() => this.beat(), interval)
      this.link.update({ latency: Date.now() - sentAt })
    })
  }

  /** A frame has come: a busy server is not a dead one. */
  heard(): void {
    this.prolong?.()
  }

  stop(): void {
    clearTimeout(this.timer)
    this.prolong = undefined
  }

  private schedule(run: () => void, ms: number): void {
    this.stop()
    this.timer = startTimer(run, ms)
  }
}
