import { startTimer, type Timer } from '../protocol/calls.js'
import { RiptideError } from '../tree/error.js'
import type { Deadline, Deadlines } from './deadlines.js'
import type { Link } from './link.js'
import type { HeartbeatOptions } from './options.js'

/** How long a ping may take after the device wakes, when the socket is likely dead. */
const WAKE_TIMEOUT = 3000

/** Pings the server to measure latency, and drops a connection from which nothing comes. */
export class Heartbeat {
  /** How far the server's clock is ahead of the device's, at least. */
  clockOffset = 0
  /** Runs until the next ping. */
  private pause: Timer
  /** Runs while a ping is unanswered. */
  private deadline: Deadline | undefined

  constructor(
    private readonly options: HeartbeatOptions | false = {},
    private readonly link: Pick<Link, 'drop' | 'update'>,
    private readonly deadlines: Deadlines,
    private readonly ping: (answered: (time: unknown) => void) => void,
  ) {}

  /** Pings now, unless a ping is on its way. With `hurry`, the answer must come soon. */
  beat(hurry = false): void {
    if (!this.options || this.deadline) return
    const { interval = 5000, timeout = 9000 } = this.options
    const sentAt = Date.now()
    this.stop()
    this.deadline = this.deadlines.start(hurry ? Math.min(timeout, WAKE_TIMEOUT) : timeout, (ms) =>
      this.link.drop(new RiptideError('timeout', `The server was silent for ${ms} ms.`)),
    )
    this.ping((time) => {
      // The clock may have been set back meanwhile.
      const latency = Math.max(Date.now() - sentAt, 0)
      // The server read its clock at some moment of the round trip.
      if (typeof time === 'number') {
        const least = time - Date.now()
        this.clockOffset = Math.max(least, Math.min(0, least + latency))
      }
      this.stop()
      this.deadlines.pinged(latency < timeout)
      this.pause = startTimer(() => this.beat(), interval)
      this.link.update({ latency })
    })
  }

  /** A frame has come: a busy server is not a dead one. */
  heard(): void {
    this.deadline?.extend()
  }

  stop(): void {
    clearTimeout(this.pause)
    this.deadline?.stop()
    this.deadline = undefined
  }
}
