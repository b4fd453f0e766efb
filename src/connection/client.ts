import {
  awaitAnswer,
  fixedWait,
  type Answer,
  type CallOptions,
  type StartWait,
} from '../protocol/calls.js'
import { JsonFormat, type Format } from '../protocol/format.js'
import { Handlers, type Handler } from '../protocol/handlers.js'
import type { Message } from '../protocol/message.js'
import { RiptideError, toError } from '../tree/error.js'
import { Dispatcher, guard, logError, type Report } from '../tree/dispatcher.js'
import { CallQueue, type Begin } from './call-queue.js'
import { planCall } from './call.js'
import { Deadlines } from './deadlines.js'
import { readFrame, writeFrame, type ConnectionEvent, type Tap } from './frames.js'
import { Heartbeat } from './heartbeat.js'
import { Link } from './link.js'
import { Login, userChanged } from './login.js'
import { checkOptions, type ConnectionOptions } from './options.js'
import { Requests } from './requests.js'
import { WebSocketTransport } from './websocket.js'

/** Call and cast, both ways, over a connection that logs in and reconnects by itself. */
export class Client {
  /** Connects, disconnects and reports status. */
  transport: Link
  readonly format: Format
  /** Hears every cast from the server. */
  readonly on_cast: Dispatcher<Message & { type: 'cast' }>
  /** @internal */
  readonly link: Link
  /** @internal */
  readonly login: Login = new Login(this)
  /** @internal */
  readonly events = new Dispatcher<ConnectionEvent>()
  /** @internal Run in order on each channel, after the login. */
  readonly greetings: (() => Promise<unknown>)[] = []
  /** @internal Sending may start or go on. Listeners go ahead of the queued calls. */
  readonly onResume = new Dispatcher()
  /** @internal The channel has ended, with the reason unless the application ended it. */
  readonly onEnd = new Dispatcher<RiptideError | undefined>()
  /** @internal Makes the timeouts that wait on the line. */
  readonly deadlines: Deadlines = new Deadlines({
    progress: () => this.link.progress(),
    lastKey: () => this.counter,
    isHeld: () => !this.open,
  })
  /** @internal */
  tap: Tap | undefined
  /** @internal Counts the channels that have ended, so that late work can tell that it is late. */
  epoch = 0
  /** @internal */
  readonly queue: CallQueue = new CallQueue(() => this.open)
  private greeted = false
  private holds = 0
  /** The key of the last call that was sent as this channel became ready. */
  private resumedAt = 0
  private readonly requests: Requests = new Requests(this)
  private readonly handlers = new Handlers<Client>()
  private readonly heartbeat: Heartbeat

  constructor(/** @internal */ readonly options: ConnectionOptions = {}) {
    checkOptions(options)
    const { calls } = this.requests
    this.format = options.format ?? new JsonFormat()
    this.on_cast = new Dispatcher(this.report)
    this.link = new Link(options.transport ?? new WebSocketTransport(options), options, {
      report: this.report,
      opened: () => void this.greet(),
      ended: (error) => this.reset(error),
      stuck: () => calls.oldest <= this.resumedAt,
      woke: () => {
        if (!this.greeted) return
        // A ping behind an unanswered call has a reason to be late.
        this.heartbeat.beat(calls.oldest === Infinity)
        this.login.wake()
      },
    })
    this.transport = this.link
    this.link.handle_data((frame) => {
      this.heartbeat.heard()
      readFrame(this, frame)
    })
    this.link.onState.add(({ status, error }) => status === 'failed' && this.queue.drain(error))
    this.login.onLogin.add(({ changed }) => changed && this.queue.drain(userChanged()))
    this.heartbeat = new Heartbeat(options.heartbeat, this.link, this.deadlines, (answered) =>
      this.requests.ping(answered),
    )
  }

  /** @internal The best guess at the server's clock. */
  get serverNow(): number {
    return Date.now() + this.heartbeat.clockOffset
  }

  /** The key of the latest call. */
  get counter(): number {
    return this.requests.calls.counter
  }

  /**
   * Calls an action, once connected. If the connection drops before the answer, the call is not
   * sent again: it rejects with the code 'outcome_unknown'.
   */
  call<Reply = unknown>(action: string, body?: unknown, options?: CallOptions): Promise<Reply> {
    const { send, startWait } = planCall(this, action, options)
    return this.whenOpen(action, options, send, body, startWait) as Promise<Reply>
  }

  /**
   * Sends a message that is not answered, once connected, and resolves then. A failure is also
   * reported, so the promise may be ignored.
   */
  cast(action: string, body?: unknown): Promise<void> {
    const send = (answer: Answer, kept: unknown): void => {
      this.send({ type: 'cast', action, body: kept ?? null })
      answer(undefined)
    }
    const sent = this.whenOpen(action, { timeout: Infinity }, send, body)
    sent.catch(this.report)
    return sent as Promise<void>
  }

  /** Handles the server's calls and casts of an action. Returns the function that stops it. */
  on(action: string, ...handlers: Handler<Client>[]): () => void {
    return this.handlers.on(action, ...handlers)
  }

  /** Runs the `auth` function again: after a change of user, or with new credentials. */
  reauthenticate(): Promise<void> {
    return this.login.demand()
  }

  /** Disconnects, rejects all that waits, and leaves no timer. `transport.connect()` reopens. */
  close(): void {
    this.queue.drain(this.closedError('the call'))
    this.link.stop('closed')
  }

  /** @internal */
  readonly report: Report = (error) => {
    this.events.trigger({ type: 'error', error })
    guard(() => (this.options.onError ?? logError)(error), logError)
  }

  /** @internal */
  get timeout(): number {
    return this.options.timeout ?? 30_000
  }

  /** @internal Whether the application's frames may be sent now. */
  get open(): boolean {
    return this.greeted && !this.holds
  }

  /** @internal */
  get closed(): boolean {
    return this.link.state.status === 'closed'
  }

  /** @internal */
  closedError(what: string): RiptideError {
    return new RiptideError('closed', `The client was closed before ${what} was answered.`)
  }

  /** @internal Connects at first use. */
  start(): void {
    if (!this.link.used && (this.options.url ?? this.options.transport)) this.link.connect()
  }

  /** @internal Keeps the application's frames back until the returned function is called, once. */
  hold(): () => void {
    this.holds++
    return () => {
      this.holds--
      this.resume()
    }
  }

  /** @internal A caller's own timeout is kept to the letter. The default one allows for a slow line. */
  waitFor(options: CallOptions | undefined): StartWait {
    return options?.timeout === undefined ? (ms, end) => this.deadlines.wait(ms, end) : fixedWait
  }

  /** @internal Runs `begin` as soon as frames may be sent, under a timeout and a signal. */
  whenOpen(
    action: string,
    options: CallOptions | undefined,
    begin: Begin,
    body?: unknown,
    startWait = this.waitFor(options),
  ): Promise<unknown> {
    const { timeout = this.timeout, signal } = options ?? {}
    const enqueue = (answer: Answer): (() => void) => {
      this.start()
      const error = this.closed ? this.closedError(action) : this.link.failure
      if (!error) return this.queue.add(action, body, begin, answer)
      answer(error)
      return () => {}
    }
    return awaitAnswer(action, { timeout, signal, link: this.link }, enqueue, startWait)
  }

  /** @internal Sends a call on the channel of `epoch`. Returns the function that abandons it. */
  request(
    action: string,
    body: unknown,
    answer: Answer,
    timeout = this.timeout,
    epoch = this.epoch,
  ): () => void {
    return this.requests.start(action, body, answer, timeout, epoch)
  }

  /** @internal Throws if the message cannot be encoded. */
  send(message: Message): void {
    if (message.type !== 'call') this.requests.suspects.disturb()
    writeFrame(this, message)
  }

  /** @internal */
  receive(message: Message): void {
    if (message.type !== 'call' && message.type !== 'cast') return this.requests.settle(message)
    if (message.type === 'cast') this.on_cast.trigger(message)
    const { epoch } = this
    this.handlers
      .run(message.action, message.body, this, this.report)
      .then((outcome) => {
        if (message.type !== 'call' || epoch !== this.epoch) return
        try {
          this.send({ ...outcome, key: message.key })
        } catch (cause) {
          const error = toError(cause, 'invalid_value', `Cannot answer ${message.action}`)
          this.report(error)
          this.send({ type: 'error', key: message.key, body: ['exception', error.message] })
        }
      })
      // Where even that cannot be sent, the cause has just been reported.
      .catch(() => {})
  }

  private async greet(): Promise<void> {
    const { epoch } = this
    try {
      // Without `auth`, a former user's session must still be seen to have ended.
      if (this.options.auth || this.login.session) await this.login.run(false)
      for (const greeting of this.greetings) if (epoch === this.epoch) await greeting()
    } catch (cause) {
      if (epoch === this.epoch)
        this.link.drop(toError(cause, 'callback', 'The auth function threw'))
    }
    if (epoch !== this.epoch) return
    this.greeted = true
    this.resume()
    this.resumedAt = this.counter
    if (epoch === this.epoch) this.heartbeat.beat()
    if (epoch === this.epoch) this.link.ready()
  }

  private resume(): void {
    if (this.open) this.onResume.trigger()
    this.queue.drain()
  }

  private reset(error: RiptideError | undefined): void {
    this.epoch++
    this.greeted = false
    this.heartbeat.stop()
    this.deadlines.reset()
    this.login.stop()
    this.requests.ended(error)
    this.onEnd.trigger(error)
  }
}
