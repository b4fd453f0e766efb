import { startTimer, type Timer } from '../protocol/calls.js'
import { PING, type Message } from '../protocol/message.js'

/** A call or a cast from a client. */
export type Request = Message & { type: 'call' | 'cast' }

/** The cast that shows a client, whose ping has to wait, that the server lives. */
export const BUSY = 'riptide.busy'

const PATIENCE = 1000

const isAboutData = ({ action }: Request): boolean => action !== PING && /^riptide\./.test(action)

/**
 * Keeps a connection's pings from being taken for unanswered. Callers use a ping to learn that
 * their earlier requests are done, so it passes only the application's handlers, and only a slow one.
 */
export class Pings {
  /** Each ping that waits, with the count of requests about data that came before it. */
  private readonly waiting = new Map<Request, number>()
  private readonly passed = new WeakSet<Request>()
  private asked = 0
  private done = 0
  /** Whether any request was answered since the timer was set. */
  private moved = false
  private timer: Timer

  constructor(
    private readonly answer: (ping: Request) => void,
    private readonly showLife: () => void,
  ) {}

  /** Notes a request, before it is queued. */
  arrived(request: Request): void {
    if (isAboutData(request)) this.asked++
    else if (request.action === PING && request.type === 'call') {
      this.waiting.set(request, this.asked)
    }
  }

  /** Notes that a request has had its answer, or would have if it were a call. */
  answered(request: Request): void {
    this.moved = true
    if (isAboutData(request)) this.done++
    else if (this.waiting.delete(request) && !this.waiting.size) this.stop()
  }

  /** Whether a request was answered out of its turn. */
  hasPassed(request: Request): boolean {
    return this.passed.has(request)
  }

  /** Starts the wait, if a ping is unanswered. */
  watch(): void {
    if (!this.waiting.size || this.timer) return
    this.moved = false
    this.timer = startTimer(() => this.relieve(), PATIENCE)
  }

  stop(): void {
    clearTimeout(this.timer)
    this.timer = undefined
    this.waiting.clear()
  }

  private relieve(): void {
    this.timer = undefined
    for (const [ping, behind] of this.moved ? [] : this.waiting) {
      if (behind > this.done || this.passed.has(ping)) continue
      this.passed.add(ping)
      this.answer(ping)
    }
    if (this.waiting.size) this.showLife()
    this.watch()
  }
}
