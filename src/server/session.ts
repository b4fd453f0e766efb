import { awaitAnswer, Calls, type CallOptions } from '../protocol/calls.js'
import type { Format, Frame } from '../protocol/format.js'
import type { Outcome } from '../protocol/handlers.js'
import { isLarger } from '../protocol/limits.js'
import { toMessage, type Message } from '../protocol/message.js'
import type { Channel, CloseReason } from '../protocol/transport.js'
import { RiptideError, toError } from '../tree/error.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { Lane, type Job } from './lane.js'
import type { Limits } from './limits.js'
import type { Log } from './log.js'
import { BUSY, Pings, type Request } from './pings.js'
import { Rate } from './rate.js'
import { failure, type Report } from './refusal.js'
import type { Subscriber, Subscription } from './subscriptions.js'
import { deferred, run, type Signal } from './task.js'

/** The server's end of a connection. */
export interface ServerChannel extends Channel {
  /** The bytes that were sent and have not left yet. Without it, a slow reader goes unnoticed. */
  backlog?(): number
}

/** What a session needs of its server. */
export interface Host {
  limits: Limits
  report: Report
  log: Log
  /** This process's name. */
  process: string
  handle(session: Session, request: Request): void | Promise<void>
  ended(session: Session): void
  retire(session: Session): void
}

const CALL_TIMEOUT = 30_000

/** Tells a client to send its writes again, on a new connection. */
export const NO_STORE: CloseReason = { code: 1012, reason: 'The link to the store was lost.' }

/** One connection: its frames in, one at a time, and its frames out, in order. */
export class Session implements Subscriber {
  open = true
  /** Once set, no write of this connection is placed, not even one that has begun. */
  fenced = false
  /** Unique among the connections of all processes. */
  readonly id: string
  readonly opened = Date.now()
  /** The name that the client gave in its hello. */
  client: string | undefined = undefined
  readonly subscriptions = new Map<string, Subscription>()
  /** The size of each disconnect write, by key. */
  readonly disconnectWrites = new Map<string, number>()
  /** While a login may be changing the user: the state before it, for the disconnect writes. */
  pinned: object | undefined = undefined
  /** Fires once the latest write, and so each earlier one, has been answered. */
  writing: Signal | undefined = undefined
  /** Settles once the connection has ended and can write no more. */
  retired: Promise<void> | undefined = undefined
  readonly inbox: Lane
  /** A job here may wait for a read rule. All that is sent later waits behind it. */
  readonly outbox: Lane
  private readonly calls = new Calls()
  private readonly pings = new Pings(
    (ping) => this.answer(ping, { type: 'reply', body: Date.now() }),
    // It says nothing of the data, so it need not wait in the outbox.
    () => this.write({ type: 'cast', action: BUSY, body: null }),
  )
  private readonly rate: Rate
  /** Set once it takes no more requests. Resolves when it has answered the earlier ones and closed. */
  private finishing: Promise<void> | undefined = undefined
  /** The length of the largest frame since the channel's backlog was last empty. */
  private largest = 0

  constructor(
    private readonly host: Host,
    private readonly channel: ServerChannel,
    readonly format: Format,
    readonly state: object,
    /** Higher for a later connection. */
    readonly serial: number,
  ) {
    // A job that fails has left a hole in the stream; a new connection starts from a snapshot.
    const fail = (cause: unknown): void => {
      host.report(toError(cause, 'callback', 'A connection failed'))
      this.close({ code: 1011, reason: 'The server failed on this connection.' })
    }
    this.id = `${host.process}.${serial}`
    this.rate = new Rate(host.limits.requestsPerSecond)
    this.inbox = new Lane(fail)
    this.outbox = new Lane(fail)
  }

  receive(frame: Frame): void {
    if (!this.open) return
    const { limits, report } = this.host
    if (isLarger(frame, limits.frameBytes)) {
      return this.expel(1009, `A frame is over the limit of ${limits.frameBytes} bytes.`)
    }
    let message: Message
    try {
      message = toMessage(this.format.decode(frame))
    } catch (cause) {
      return report(toError(cause, 'protocol', 'A frame that could not be read was skipped'))
    }
    // An answer skips the queue: the handler at its head may be the one that awaits it.
    if (message.type !== 'call' && message.type !== 'cast') return this.calls.settle(message)
    if (this.finishing) return
    if (!this.rate.allows()) {
      const reason = `Over the limit of ${limits.requestsPerSecond} requests a second.`
      this.host.log('too_many_requests', `A connection is being closed. ${reason}`)
      // With its answers, so that a client with a long queue gets further each time.
      return void this.finish({ code: 1013, reason })
    }
    if (this.inbox.weight > limits.backlogBytes) {
      return this.expel(1013, `Over ${limits.backlogBytes} bytes wait to be handled.`)
    }
    const request = message
    const handle: Job = () => {
      if (!this.pings.hasPassed(request)) return this.host.handle(this, request)
    }
    this.pings.arrived(request)
    this.inbox.push(handle, frame.length)
    this.pings.watch()
  }

  /** Answers a request, behind all that was sent before. */
  answer(request: Request, outcome: Outcome): void {
    this.outbox.push(() => this.writeAnswer(request, outcome))
  }

  /** Answers a request at once. Only a job of the outbox may. */
  writeAnswer(request: Request, { type, body }: Outcome): void {
    this.pings.answered(request)
    if (request.type !== 'call' || !this.open) return
    const { key, action } = request
    let frame: Frame
    try {
      frame = this.format.encode({ type, key, body })
    } catch (cause) {
      const outcome = failure(cause, `The answer to ${action} cannot be sent`, this.host.report)
      frame = this.format.encode({ ...outcome, key })
    }
    this.writeFrame(frame)
  }

  /** Sends a message at once. Only a job of the outbox may. */
  write(message: Message): void {
    this.writeFrame(this.format.encode(message))
  }

  /** Sends a frame at once. Only a job of the outbox may. */
  writeFrame(frame: Frame): void {
    if (!this.open) return
    const backlog = this.channel.backlog?.() ?? 0
    if (!backlog) this.largest = 0
    // One large reply is no sign of a slow reader; closing for it would repeat on each reconnect.
    if (!this.keepsUp(backlog - this.largest)) return
    this.channel.send(frame)
    this.largest = Math.max(this.largest, frame.length)
  }

  /** Sends a frame behind all that was sent before. */
  send(frame: Frame): void {
    this.outbox.add(() => this.writeFrame(frame), frame.length)
    this.flush()
  }

  /** Starts the jobs that were added to the outbox. */
  flush(): void {
    this.outbox.flush()
    this.keepsUp(this.outbox.weight)
  }

  call(action: string, body: unknown, options?: CallOptions): Promise<unknown> {
    if (process.env.NODE_ENV !== 'production') {
      warnOfUnknown('peer.call', options, { timeout: 1, signal: 1 })
    }
    if (!this.open) {
      const message = `${action} was not sent: the connection has ended.`
      return Promise.reject(new RiptideError('closed', message))
    }
    const timeout = options?.timeout ?? CALL_TIMEOUT
    return awaitAnswer(action, { ...options, timeout }, (answer) => {
      const message = this.calls.start(action, body, answer)
      const forget = (): void => this.calls.forget(message.key)
      try {
        this.send(this.format.encode(message))
      } catch (cause) {
        forget()
        answer(toError(cause, 'invalid_value', `The body of ${action} cannot be sent`))
      }
      return forget
    })
  }

  /** Takes no more requests, answers those that it has, and then ends the connection. */
  finish(reason: CloseReason): Promise<void> {
    if (this.finishing) return this.finishing
    const [finishing, done] = deferred()
    this.finishing = finishing
    this.inbox.push(() => this.writing && run(this.writing.wait()))
    this.inbox.push(() => this.outbox.push(() => done(this.close(reason))))
    return finishing
  }

  /** Ends the connection at once, and drops each write of it that has no place in the order yet. */
  abort(reason = NO_STORE): void {
    this.fenced = true
    this.inbox.clear()
    this.close(reason)
    this.host.retire(this)
  }

  /** Ends the connection from this side. */
  close(reason?: CloseReason): void {
    if (!this.open) return
    this.end()
    this.channel.close(reason)
  }

  /** Notes that the connection has ended. */
  end(): void {
    if (!this.open) return
    this.open = false
    this.pings.stop()
    this.calls.cutOff()
    this.host.ended(this)
  }

  private keepsUp(bytes: number): boolean {
    const { backlogBytes } = this.host.limits
    if (bytes > backlogBytes) this.expel(1013, `Over ${backlogBytes} bytes wait to be read.`)
    return this.open
  }

  private expel(code: number, reason: string): void {
    if (!this.open) return
    this.host.report(new RiptideError('too_large', `A connection was closed. ${reason}`))
    this.close({ code, reason })
  }
}
