import type { CloseReason } from '../protocol/transport.js'
import type { Database } from './database.js'
import { unheard } from './refusal.js'
import type { Session } from './session.js'
import { deferred, run } from './task.js'

const REPLACED: CloseReason = { code: 1000, reason: 'A newer connection of this client took over.' }

/** The connections that can still write, and what happens as each one ends. */
export class Roster {
  readonly sessions = new Set<Session>()
  /** By client, its connections that have not retired. At most one of them is open. */
  private readonly named = new Map<string, Set<Session>>()

  constructor(private readonly database: Database) {}

  /**
   * Makes a connection its client's only one. The promise, if any, settles once the earlier ones
   * have made their last write, so that an old "offline" cannot land on a new "online".
   */
  name(session: Session, client: string): Promise<unknown> | undefined {
    this.unname(session)
    const others = [...(this.named.get(client) ?? [])]
    // A hello can be late: it must not end the connection that replaced its own.
    if (others.some((other) => other.serial > session.serial)) {
      session.disconnectWrites.clear()
      return void this.dismiss(session, REPLACED)
    }
    session.client = client
    this.named.set(client, new Set([...others, session]))
    if (!others.length) return undefined
    return Promise.all(others.map((other) => this.dismiss(other, REPLACED)))
  }

  /** Drops a connection's subscriptions that the rules no longer allow. */
  recheck(session: Session): Promise<void> {
    const { database } = this
    const [checked, done] = deferred()
    const { root } = database
    // A subscription made after this moment has a reply of its own behind this job.
    const held = [...session.subscriptions.values()]
    session.outbox.push(() => run(database.subscriptions.recheck(held, root)))
    session.outbox.push(() => done())
    return checked
  }

  /** Follows the end of a connection. The frames that it has delivered are still handled. */
  ended(session: Session): void {
    for (const subscription of session.subscriptions.values()) {
      this.database.subscriptions.remove(subscription)
    }
    // The connection may end in the middle of a cast, which is no place to start a write.
    void Promise.resolve().then(() => session.inbox.push(() => this.retire(session)))
  }

  /** Ends a connection without waiting for its handlers, and drops the frames that wait. */
  dismiss(session: Session, reason: CloseReason): Promise<void> {
    session.inbox.clear()
    session.close(reason)
    return this.retire(session)
  }

  private retire(session: Session): Promise<void> {
    const { database } = this
    return (session.retired ??= Promise.resolve().then(async () => {
      await session.writing
      for (const [key, { mutation }] of session.disconnectWrites) {
        try {
          await run(database.write(mutation, session.state))
        } catch (cause) {
          database.report(unheard(cause, `The disconnect write ${JSON.stringify(key)}`))
        }
      }
      this.unname(session)
      this.sessions.delete(session)
    }))
  }

  private unname(session: Session): void {
    if (session.client === undefined) return
    const sessions = this.named.get(session.client)
    sessions?.delete(session)
    if (!sessions?.size) this.named.delete(session.client)
  }
}
