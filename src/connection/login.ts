import {
  awaitAnswer,
  startTimer,
  timedOut,
  type Answer,
  type CallOptions,
  type Timer,
} from '../protocol/calls.js'
import { RiptideError, toError } from '../tree/error.js'
import { isEqual } from '../tree/record.js'
import { Dispatcher } from '../tree/dispatcher.js'
import type { Session } from './auth.js'
import type { Deadlines } from './deadlines.js'
import type { Link } from './link.js'
import type { ConnectionOptions } from './options.js'

/** What a login needs of its connection. */
interface Host {
  readonly options: Pick<ConnectionOptions, 'auth'>
  readonly link: Pick<Link, 'state' | 'drop' | 'reconnect'>
  readonly deadlines: Deadlines
  readonly onEnd: Dispatcher<RiptideError | undefined>
  readonly epoch: number
  readonly counter: number
  readonly timeout: number
  readonly closed: boolean
  hold(): () => void
  request(action: string, body: unknown, answer: Answer, timeout: number, epoch: number): () => void
  whenOpen(action: string, options: CallOptions, begin: (answer: Answer) => void): Promise<unknown>
}

/** The error of all that a former user left waiting. */
export const userChanged = (): RiptideError =>
  new RiptideError('user_changed', 'Another user has logged in.')

/** The pause between renewals that may be in vain: an auth error can be a plain denial. */
const RENEW_AGAIN_MS = 30_000
/** The same pause, where a write or a call would be lost and the refusal names an expiry. */
const RENEW_SOON_MS = 1000

/**
 * Whether a refusal says in so many words that the login has run out, and can mean nothing else:
 * `token_expired`, but not `coupon_expired` or `card_not_authorized`.
 */
export const namesExpiry = ({ body }: RiptideError): boolean =>
  /"(auth|jwt|login|session|token)[ _.-]?expired"(?!:)/i.test(JSON.stringify(body) ?? '')

/** Runs the `auth` function: on each connection, before expiry, and on demand. One at a time. */
export class Login {
  /** Undefined until the first login; the writes made before it belong to that user. */
  session: Session | undefined
  /** Fires after each login, before anything else is sent. */
  readonly onLogin = new Dispatcher<{ changed: boolean; renewed: boolean }>()
  /** Fires before a login on a channel that has had one. It may bring another user. */
  readonly onRenew = new Dispatcher()
  /** The keys of this connection's login calls, so that a log can redact them. */
  readonly keys = new Set<number | string>()
  /** The application has asked for a login on the open channel, and that is under way. */
  demanded: Promise<void> | undefined
  /** The refusals that may mean an expiry, and came while a renewal was under way. */
  private readonly excused = new WeakSet<RiptideError>()
  private renewal: Promise<void> | undefined
  private timer: Timer
  private renewAt = Infinity
  private renewedOnErrorAt = -Infinity

  constructor(private readonly connection: Host) {}

  /** Logs in on the open channel. Resolves to whether the user changed. */
  async run(renewed: boolean): Promise<boolean> {
    const { connection } = this
    const { epoch, options } = connection
    const call = <Reply>(action: string, body?: unknown) =>
      awaitAnswer(action, {}, (answer) => {
        this.keys.add(connection.counter + 1)
        return connection.request(action, body, answer, Infinity, epoch)
      }) as Promise<Reply>
    const { user, expiresAt } = (await options.auth?.({ call })) ?? {}
    if (epoch !== connection.epoch) return false
    // A server's reply, returned as it is, may name the user by an object.
    const changed = !!this.session && !isEqual(this.session.user, user)
    this.session = { user, expiresAt }
    clearTimeout(this.timer)
    const left = (expiresAt || Infinity) - Date.now()
    const delay = left > 0 ? Math.max(left * 0.8, left - 60_000) : RENEW_AGAIN_MS
    this.renewAt = Date.now() + delay
    this.timer = startTimer(() => this.renewQuietly(), delay)
    this.onLogin.trigger({ changed, renewed })
    return changed
  }

  /** Logs in again on the open channel, or joins the renewal that is running. */
  renew(): Promise<void> {
    const { connection } = this
    const { epoch, link } = connection
    if (this.renewal) return this.renewal
    // Nothing is sent meanwhile: it could reach the server after another user's login.
    const release = connection.hold()
    this.onRenew.trigger()
    const renewal = awaitAnswer('The login', {}, (answer) => {
      const deadline = connection.deadlines.start(connection.timeout, (waited) =>
        answer(timedOut('The login', waited)),
      )
      this.run(true).then(
        (changed) => answer(undefined, changed),
        (cause) => answer(toError(cause, 'callback', 'The auth function threw')),
      )
      const stopListening = connection.onEnd.add(() => answer(undefined, false))
      return () => {
        deadline.stop()
        stopListening()
      }
    })
      .then(
        // A server may keep the old user's subscriptions, so the new user gets a new socket.
        (changed) => void (changed && link.reconnect()),
        (error: RiptideError) => {
          if (epoch === connection.epoch) link.drop(error)
          throw error
        },
      )
      .finally(() => {
        if (this.renewal === renewal) this.renewal = undefined
        release()
      })
    return (this.renewal = renewal)
  }

  /** Logs in with whatever credentials the `auth` function has now. */
  async demand(): Promise<void> {
    const { connection } = this
    // A renewal that is running may have read the old credentials.
    if (this.renewal) await this.renewal.catch(() => {})
    if (connection.link.state.status === 'ready') {
      await (this.demanded = this.renew().finally(() => (this.demanded = undefined)))
    } else if (!connection.closed) connection.link.reconnect()
    const open = () => connection.whenOpen('the login', {}, (answer) => answer(undefined))
    // A change of user rejects all that waits, but it is what this waits for.
    await open().catch((error) => (error.code === 'user_changed' ? open() : Promise.reject(error)))
  }

  /**
   * Renews the login if a refusal may mean that it has run out. A query is asked again after each
   * renewal, and could so cause the next; `once` is for what is repeated at most once.
   */
  suspect(error: RiptideError, once = false): void {
    const { options, link } = this.connection
    const pause = once && namesExpiry(error) ? RENEW_SOON_MS : RENEW_AGAIN_MS
    // The clock may have been set back.
    const paused = Math.abs(Date.now() - this.renewedOnErrorAt) <= pause
    if (!options.auth || link.state.status !== 'ready' || !this.mayBeExpiry(error)) return
    if (!paused) {
      this.renewedOnErrorAt = Date.now()
      this.renewQuietly()
    }
    if (this.renewal) this.excused.add(error)
  }

  /**
   * Whether a refusal may mean that the login ran out, and a renewal was under way as it came.
   * If so, nothing may be sent until that is done.
   */
  willRenew(error: RiptideError): boolean {
    return this.excused.has(error)
  }

  private mayBeExpiry({ code, body }: RiptideError): boolean {
    return code === 'refused' && /auth(?!ors?\b)|expired/i.test(JSON.stringify(body))
  }

  /** Makes up for a timer that stood still while the device slept. */
  wake(): void {
    if (Date.now() >= this.renewAt) this.renewQuietly()
  }

  /** A failure drops the connection, whose state then tells of it. */
  private renewQuietly(): void {
    this.renew().catch(() => {})
  }

  stop(): void {
    clearTimeout(this.timer)
    this.keys.clear()
    this.renewal = undefined
  }
}
