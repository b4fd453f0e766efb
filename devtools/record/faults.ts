import type { Client } from '../../src/connection/client.js'
import { MUTATION, PIPELINE, type Message } from '../../src/protocol/message.js'
import { RiptideError, toError } from '../../src/tree/error.js'

type Tap = NonNullable<Client['tap']>

/** The reason that a write gets from the "refuse" switch. */
const REFUSAL = 'refused_by_devtools'

/** Runs steps after their delays, and never out of order, also when the delay is lowered. */
class DelayLine {
  private readonly steps: [due: number, run: () => void][] = []
  private timer: ReturnType<typeof setTimeout> | undefined

  get idle(): boolean {
    return !this.steps.length
  }

  add(delay: number, run: () => void): void {
    if (this.steps.push([performance.now() + delay, run]) === 1) this.wait()
  }

  clear(): void {
    clearTimeout(this.timer)
    this.steps.length = 0
  }

  private wait(): void {
    clearTimeout(this.timer)
    if (this.steps[0]) this.timer = setTimeout(this.drain, this.steps[0][0] - performance.now())
  }

  private readonly drain = (): void => {
    const now = performance.now()
    while (this.steps[0] && this.steps[0][0] <= now) this.steps.shift()![1]()
    this.wait()
  }
}

/** The network switches. They act inside the client, so they work against any server. */
export class Faults {
  offline = false
  /** Milliseconds added to each round trip. */
  latency = 0
  refuseNext = false
  private readonly lines = { in: new DelayLine(), out: new DelayLine() }
  private installed = false
  /** The tap that was there before ours. */
  private inner: Tap | undefined
  /** Being offline has ended a connection or an attempt. */
  private interrupted = false

  constructor(
    private readonly connection: Client,
    private readonly hooks: { changed(): void; swallowed(): void; invented(reply: Message): void },
  ) {}

  get active(): boolean {
    return this.offline || this.latency > 0 || this.refuseNext
  }

  set(change: Partial<Pick<Faults, 'offline' | 'latency' | 'refuseNext'>>): void {
    Object.assign(this, change)
    const { link } = this.connection
    if (this.offline) this.enforceOffline()
    else if (this.interrupted) {
      this.interrupted = false
      // Without an error, it was the app that closed or disconnected meanwhile.
      if (link.state.error && link.state.status !== 'closed') link.reconnect()
    }
    this.fitTap()
    this.hooks.changed()
  }

  /** Ends the connection as a network would. The app's retry policy takes it from there. */
  drop(): void {
    this.connection.link.drop(new RiptideError('network', 'The devtools dropped the connection.'))
  }

  /** Fails the current attempt, so that the app retries as it does on a real outage. */
  enforceOffline(): void {
    const { link } = this.connection
    if (!this.offline || !link.used) return
    const { status, nextRetryAt } = link.state
    const running = status === 'connecting' || status === 'ready'
    this.interrupted ||= running || nextRetryAt !== undefined
    if (running) link.drop(new RiptideError('network', 'The devtools keep the client offline.'))
  }

  /** The channel has ended, and takes the delayed frames with it. */
  onEnd(): void {
    this.lines.in.clear()
    this.lines.out.clear()
  }

  /** The tap stays until its lines are empty, or a new frame could overtake a delayed one. */
  private fitTap(): void {
    const { connection, lines } = this
    const needed = this.latency > 0 || this.refuseNext || !lines.in.idle || !lines.out.idle
    if (needed && !this.installed) {
      this.inner = connection.tap
      connection.tap = this.tap
      this.installed = true
    } else if (!needed && connection.tap === this.tap) {
      connection.tap = this.inner
      this.installed = false
    }
  }

  private readonly tap: Tap = (direction, message, pass) => {
    const { connection, inner } = this
    const write = message.type === 'call' && [MUTATION, PIPELINE].includes(message.action)
    if (write && direction === 'out' && this.refuseNext) {
      const reply: Message = { type: 'error', key: message.key, body: REFUSAL }
      this.hooks.swallowed()
      this.delay('out', () =>
        this.delay('in', () => {
          this.hooks.invented(reply)
          connection.receive(reply)
        }),
      )
      return this.set({ refuseNext: false })
    }
    const forward = (): void => (inner ? inner(direction, message, pass) : pass(message))
    if (this.latency || !this.lines[direction].idle) this.delay(direction, forward)
    else forward()
  }

  private delay(direction: 'in' | 'out', run: () => void): void {
    this.lines[direction].add(this.latency / 2, () => {
      try {
        run()
      } catch (cause) {
        this.connection.report(toError(cause, 'protocol', 'A delayed frame failed'))
      }
      this.fitTap()
    })
  }
}
