import { fixedWait } from '../protocol/calls.js'
import type { Frame } from '../protocol/format.js'
import type { Channel, Transport } from '../protocol/transport.js'
import { RiptideError, toError } from '../tree/error.js'
import { below } from '../tree/record.js'
import { Dispatcher, guard, type Report } from '../tree/dispatcher.js'
import { Watch } from './watch.js'
import { Gauge } from './gauge.js'
import { checkUrl, type ConnectionOptions, type Url } from './options.js'
import { isDenial, retryDelay } from './policy.js'

/** 'disconnected' will retry, unless `disconnect()` caused it; 'failed' has given up. */
export type Status = 'connecting' | 'ready' | 'disconnected' | 'failed' | 'closed'

/** Where a connection stands. */
export interface LinkState {
  status: Status
  /** Failures in a row; 0 while ready. */
  attempt: number
  /** When the next attempt starts, in ms since 1970. */
  nextRetryAt: number | undefined
  /** The latest ping's round trip in ms. */
  latency: number | undefined
  /** Why the last attempt or connection ended. */
  error: RiptideError | undefined
}

/** The state before the first attempt. */
export const INITIAL_STATE: LinkState = {
  status: 'connecting',
  attempt: 0,
  nextRetryAt: undefined,
  latency: undefined,
  error: undefined,
}

interface LinkOwner {
  report: Report
  /** A channel is open. The owner calls `ready` once it has logged in. */
  opened(): void
  /** The channel has ended: because of `error`, unless the application ended it. */
  ended?(error: RiptideError | undefined): void
  /** Whether something that was sent as the channel became ready is still unanswered. */
  stuck?(): boolean
  /** The device has woken or come online while a channel was open. */
  woke?(): void
}

interface Attempt {
  channel?: Channel
  gauge?: Gauge
  open?: boolean
  readyAt?: number
}

/** This many channels in a row that open and come to nothing are a loop, and are reported. */
const LOOP = 3
/** The most times that `connectTimeout` doubles. A connect that hangs must not do so for long. */
const MOST_DOUBLINGS = 3

/** Keeps one channel open over a transport, retrying as the policy says. */
export class Link {
  readonly onStatus: Dispatcher<Status>
  /** @internal */
  readonly onState: Dispatcher<LinkState>
  /** @internal */
  state = INITIAL_STATE
  /** @internal Whether the link was ever started or stopped. */
  used = false
  /** @internal Why the login does not hold, from its failure until the link is next ready. */
  denial: RiptideError | undefined
  /** Failures in a row. A connection resets them by lasting, not by opening. */
  attempts = 0
  private readonly onFrame: Dispatcher<Frame>
  /** Stands for the current attempt, so that a late event of an earlier one is ignored. */
  private attempt: Attempt | undefined
  private announced: Status | undefined
  /** Runs until the attempt is ready, or until the next one. */
  private timer: { stop(): void } | undefined
  private moves = 0
  /** Since the link was last ready, the attempts that took too long. */
  private lateAttempts = 0
  /** The channels in a row that opened and came to nothing. */
  private futile = 0
  private url: Url | undefined

  /** @internal */
  constructor(
    private readonly transport: Transport,
    private readonly options: ConnectionOptions,
    private readonly owner: LinkOwner,
  ) {
    this.url = options.url
    this.onStatus = new Dispatcher(owner.report)
    this.onState = new Dispatcher(owner.report)
    this.onFrame = new Dispatcher(owner.report)
  }

  /** @internal Why it has given up, if it has. */
  get failure(): RiptideError | undefined {
    return this.state.status === 'failed' ? this.state.error : undefined
  }

  /**
   * Connects, unless a connection to that URL is open or opening. The promise does not wait for
   * it: calls, queries and writes do.
   */
  connect(url: Url | undefined = this.url): Promise<void> {
    if (url !== undefined && typeof url !== 'function') checkUrl(url)
    if (!this.attempt || url !== this.url) {
      this.url = url
      this.reconnect()
    }
    return Promise.resolve()
  }

  /** Drops the current connection, if any, and tries again at once. */
  reconnect(): void {
    this.attempts = this.futile = 0
    this.dial()
  }

  /** Goes offline until `connect()`. Queued writes and subscriptions are kept. */
  disconnect(): void {
    this.stop('disconnected')
  }

  /** Sends a frame as it is. */
  write(frame: Frame): void {
    if (!this.attempt?.open) throw new RiptideError('network', 'The connection is not open.')
    this.attempt.gauge!.send(frame)
  }

  /** Hears each incoming frame as it is. */
  handle_data(listener: (frame: Frame) => void): void {
    this.onFrame.add(listener)
  }

  /** @internal A count that rises while a large frame is seen to move, either way. */
  readonly progress = (): number => {
    this.attempt?.gauge?.look()
    return this.moves
  }

  /** @internal */
  ready(): void {
    if (!this.attempt) return
    this.timer?.stop()
    this.lateAttempts = 0
    this.denial = undefined
    this.attempt.readyAt = Date.now()
    this.update({ status: 'ready', attempt: 0, error: undefined })
  }

  /** @internal Ends the attempt because of `error`, and asks the policy what comes next. */
  drop(error: RiptideError): void {
    if (!this.attempt) return
    const looping = this.attempt.open && !this.sound && ++this.futile === LOOP
    if (this.lasted) this.attempts = 0
    const delay = this.delayAfter(error, ++this.attempts)
    guard(() => {
      if (isDenial(this.options.reconnect, error, delay === false)) this.denial = error
    }, this.owner.report)
    if (delay === false) this.stop('failed', error)
    else {
      this.end({ status: 'disconnected', error, nextRetryAt: Date.now() + delay }, () => {
        this.timer = fixedWait(delay, () => this.dial())
      })
    }
    // What the application's own function threw may be a bug, which no retry will mend.
    if (delay === false || error.cause) this.owner.report(error)
    else if (looping) {
      const message = `The connection keeps dropping, ${LOOP} times in a row so far. ${error.message}`
      this.owner.report(new RiptideError(error.code, message, { body: error.body }))
    }
  }

  /** @internal The policy's delay. If the application's policy throws, the default one decides. */
  delayAfter(error: RiptideError, attempt: number): number | false {
    let delay = retryDelay({}, error, attempt)
    guard(() => (delay = retryDelay(this.options.reconnect, error, attempt)), this.owner.report)
    return typeof delay === 'number' && !isNaN(delay) && delay
  }

  /** @internal */
  stop(status: Status, error?: RiptideError): void {
    if (!error) this.attempts = 0
    this.end({ status, error }, () => {
      this.listen('removeEventListener')
      this.transport.dispose?.()
    })
  }

  /** @internal */
  update(change?: Partial<LinkState>): void {
    this.state = { ...this.state, ...change }
    this.onState.trigger(this.state, () => this.state)
    const { status } = this.state
    if (status === this.announced) return
    this.onStatus.trigger((this.announced = status), () => this.state.status)
  }

  /** Whether the channel has been ready for `stableAfter`. */
  private get lasted(): boolean {
    const stableAfter = (below(this.options.reconnect, 'stableAfter') as number) ?? 5000
    return Date.now() - (this.attempt?.readyAt ?? NaN) >= stableAfter
  }

  /** Whether the channel has lasted, and has done what the one before it left undone. */
  private get sound(): boolean {
    return this.lasted && !this.owner.stuck?.()
  }

  /** Sets up what follows before anyone is told, since a listener may connect or close again. */
  private end(state: Partial<LinkState>, next: () => void): void {
    const { attempt } = this
    if (this.sound) this.futile = 0
    this.used = true
    this.attempt = undefined
    this.timer?.stop()
    attempt?.channel?.close(state.error && { reason: state.error.code })
    this.state = { ...INITIAL_STATE, attempt: this.attempts, error: this.state.error, ...state }
    next()
    if (attempt?.open) this.owner.ended?.(state.error)
    this.update()
  }

  private dial(): void {
    const attempt: Attempt = {}
    const whileCurrent =
      <Value, Result>(run: (value: Value) => Result) =>
      (value?: Value): Result | undefined =>
        this.attempt === attempt ? run(value!) : undefined
    const open = whileCurrent((url: string | URL | undefined) => {
      attempt.channel = this.transport.open(
        {
          open: whileCurrent(() => {
            attempt.open = true
            this.owner.opened()
          }),
          message: whileCurrent((frame: Frame) => {
            attempt.gauge?.received()
            this.onFrame.trigger(frame)
          }),
          close: whileCurrent((body: { code?: number; reason?: string } | undefined) => {
            delete attempt.channel
            const why = [body?.code, body?.reason].join(' ').trim()
            this.drop(new RiptideError('network', `The connection closed (${why}).`, { body }))
          }),
        },
        url?.toString(),
      )
      attempt.gauge = new Gauge(attempt.channel, () => this.moves++)
    })
    this.end({ status: 'connecting' }, () => {
      const { connectTimeout = 10_000 } = this.options
      const ms = connectTimeout * 2 ** Math.min(this.lateAttempts, MOST_DOUBLINGS)
      this.attempt = attempt
      this.listen('addEventListener')
      this.timer = new Watch(this.progress, () => {
        this.lateAttempts++
        this.drop(new RiptideError('timeout', `Could not connect and log in within ${ms} ms.`))
      }).begin(ms)
      Promise.resolve(this.url)
        .then(whileCurrent((url: Url) => (typeof url === 'function' ? url() : url)))
        .then(open)
        .catch(whileCurrent((cause) => this.drop(toError(cause, 'network', 'Could not connect'))))
    })
  }

  private listen(method: 'addEventListener' | 'removeEventListener'): void {
    globalThis[method]?.('online', this.wake)
    globalThis.document?.[method]('visibilitychange', this.wake)
  }

  private readonly wake = ({ type }: Event): void => {
    const online = type === 'online'
    if (!online && document.visibilityState === 'hidden') return
    // An attempt that began while offline would hang until its timeout.
    if (online ? this.attempt?.open : this.attempt) this.owner.woke?.()
    else this.dial()
  }
}
