import type { CloseReason } from '../protocol/transport.js'
import { insist, settle } from './aftermath.js'
import type { ConnectionChange } from './change.js'
import type { Database } from './database.js'
import type { Log } from './log.js'
import type { Session } from './session.js'
import { deferred, run, Signal, wait, type Task } from './task.js'

const REPLACED: CloseReason = { code: 1000, reason: 'A newer connection of this client took over.' }
const DISMISSED: CloseReason = { code: 1000, reason: 'Another process has ended this connection.' }

type Details = Pick<ConnectionChange, 'client' | 'state' | 'writes'>

/** The connections that can still write, and what happens as each one ends. */
export class Roster {
  readonly sessions = new Map<string, Session>()
  /** By client, its connections here that have not retired. At most one of them is open. */
  private readonly named = new Map<string, Set<Session>>()
  /** The connections of other processes that this one is ending. */
  private readonly evicting = new Map<string, Promise<void>>()

  constructor(
    private readonly database: Database,
    private readonly log: Log,
  ) {}

  /**
   * Makes a connection its client's only one. It ends once the earlier ones have made their last
   * write, so that an old "offline" cannot land on a new "online".
   */
  *name(session: Session, client: string): Task {
    const { database } = this
    this.unname(session)
    const others = [...(this.named.get(client) ?? [])]
    // A hello can be late: it must not end the connection that replaced its own.
    if (others.some((other) => other.serial > session.serial)) return yield* this.giveWay(session)
    session.client = client
    this.named.set(client, new Set([...others, session]))
    if (others.length) yield* wait(Promise.all(others.map((old) => this.dismiss(old, REPLACED))))
    if (!database.journal.durable) return

    // Once the name is committed, each earlier hello of this client is known here.
    if (database.journal.shared) yield* this.register(session, { client })
    if (session.fenced) return
    const elsewhere = database.committed.connections
      .named(client)
      .filter(({ process }) => process !== database.journal.process)
    const newer = database.journal.shared && elsewhere.some(({ opened }) => opened > session.opened)
    if (newer) return yield* this.giveWay(session)
    if (elsewhere.length) yield* wait(Promise.all(elsewhere.map(({ id }) => this.evict(id))))
  }

  /** Stores something about a connection, unless it is too late for that. */
  *register(session: Session, details: Details): Task {
    const { database } = this
    if (session.retired) return
    const { id, opened, client } = session
    const { process } = database.journal
    const change: ConnectionChange = { type: 'connection', id, process, opened, client, ...details }
    const done = (session.writing = new Signal())
    try {
      yield* database.record(() => (session.fenced ? undefined : change))
    } finally {
      done.fire()
    }
  }

  /** Drops a connection's subscriptions that the rules no longer allow. */
  recheck(session: Session): Promise<void> {
    const { database } = this
    const [checked, done] = deferred()
    // A subscription made after this moment has a reply of its own behind this job.
    const held = [...session.subscriptions.values()]
    session.outbox.push(() => run(database.subscriptions.recheck(held)))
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

  /** Follows another process's word that a connection has ended. */
  dismissed(id: string): void {
    this.sessions.get(id)?.abort(DISMISSED)
  }

  /** Ends the connections of each process that has lost its lease. */
  outlive(dead: ReadonlySet<string>): void {
    const lost = new Map<string, number>()
    for (const { id, process } of this.database.committed.connections.byId.values()) {
      if (!dead.has(process) || this.evicting.has(id)) continue
      lost.set(process, (lost.get(process) ?? 0) + 1)
      void this.evict(id)
    }
    for (const [process, count] of lost) {
      this.log('process_lost', `The process ${process} is gone. Ending its connections: ${count}.`)
    }
  }

  /** Ends a connection for good. Its running write, if any, is still made unless it is fenced. */
  retire(session: Session): Promise<void> {
    const { database } = this
    return (session.retired ??= Promise.resolve().then(async () => {
      if (session.writing) await run(session.writing.wait())
      await run(insist(() => settle(database, session.id, session.pinned ?? session.state)))
      this.unname(session)
      this.sessions.delete(session.id)
    }))
  }

  /** Ends a connection whose successor is here already, without its disconnect writes. */
  private *giveWay(session: Session): Task {
    const writes = [...session.disconnectWrites.keys()].map((key): [string, null] => [key, null])
    if (writes.length) yield* this.register(session, { writes })
    void this.dismiss(session, REPLACED)
  }

  /** Ends a connection of another process, which may be dead or frozen, and so is not asked. */
  private evict(id: string): Promise<void> {
    const { database, evicting } = this
    function* end(): Task {
      yield* database.record(() => ({ type: 'dismiss', id }))
      yield* settle(database, id)
    }
    let ending = evicting.get(id)
    if (!ending) {
      ending = Promise.resolve(run(insist(end))).finally(() => evicting.delete(id))
      evicting.set(id, ending)
    }
    return ending
  }

  private unname(session: Session): void {
    if (session.client === undefined) return
    const sessions = this.named.get(session.client)
    sessions?.delete(session)
    if (!sessions?.size) this.named.delete(session.client)
  }
}
