import { awaitAnswer, startTimer, type Timer } from '../protocol/calls.js'
import { toError, type RiptideError } from '../tree/error.js'
import { Dispatcher } from './dispatcher.js'
import type { Client } from './client.js'

/** What a login tells the client. */
export interface Session {
  /** Who is logged in. When it changes, the old user's data and unsent writes are dropped. */
  user?: string | number | undefined
  /** When the login runs out, in ms since 1970. It is renewed before then. */
  expiresAt?: number | undefined
}

/**
 * Makes the application's own login call. If the server refuses it, the connection fails for
 * good; anything else that the function throws is retried.
 */
export type Auth = (context: {
  call: (action: string, body?: unknown) => Promise<unknown>
}) => Promise<Session | void> | Session | void

/** An auth error renews the login at most this often, since it may be a plain denial. */
const RENEW_ON_ERROR_MS = 30_000

/** Runs the `auth` function: on each connection, before expiry, and on demand. One at a time. */
export class Login {
  /** Undefined until the first login; the writes made before it belong to that user. */
  session: Session | undefined
  /** Fires after each login, before anything else is sent. */
  readonly onLogin = new Dispatcher<{ changed: boolean; renewed: boolean }>()
  /** The keys of this connection's login calls, so that a log can redact them. */
  readonly keys = new Set<number | string>()
  private renewal: Promise<void> | undefined
  private timer: Timer
  private renewedOnErrorAt = -Infinity

  constructor(private readonly connection: Client) {}

  /** Logs in on the open channel. Resolves to whether the user changed. */
  async run(renewed: boolean): Promise<boolean> {
    const { connection } = this
    const { epoch, options } = connection
    const call = (action: string, body?: unknown): Promise<unknown> =>
      awaitAnswer(action, {}, (answer) => {
        this.keys.add(connection.counter + 1)
        return connection.request(action, body, answer, Infinity, epoch)
      })
    const { user, expiresAt } = (await options.auth?.({ call })) ?? {}
    if (epoch !== connection.epoch) return false
    const changed = this.session !== undefined && this.session.user !== user
    this.session = { user, expiresAt }
    clearTimeout(this.timer)
    if (expiresAt) {
      const left = Number(expiresAt) - Date.now()
      const renew = (): void => void this.renew().catch(() => {})
      this.timer = startTimer(renew, left > 0 ? Math.max(left * 0.8, left - 60_000) : 30_000)
    }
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
    const renewal = awaitAnswer('The login', { timeout: connection.timeout }, (answer) => {
      this.run(true).then(
        (changed) => answer(undefined, changed),
        (cause) => answer(toError(cause, 'network', 'The auth function threw')),
      )
      return connection.onEnd.add(() => answer(undefined, false))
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
    if (connection.link.state.status === 'ready') await this.renew()
    else connection.link.reconnect()
    await connection.whenOpen('The login', {}, (answer) => answer(undefined))
  }

  /** Renews the login if a refusal says that it has run out. */
  suspect({ body }: RiptideError): void {
    if (
      this.connection.options.auth &&
      this.connection.link.state.status === 'ready' &&
      /auth|expired/i.test(JSON.stringify(body)) &&
      Date.now() - this.renewedOnErrorAt > RENEW_ON_ERROR_MS
    ) {
      this.renewedOnErrorAt = Date.now()
      this.renew().catch(() => {})
    }
  }

  stop(): void {
    clearTimeout(this.timer)
    this.keys.clear()
    this.renewal = undefined
  }
}
