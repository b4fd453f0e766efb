import type { Format, Frame } from '../protocol/format.js'
import type { CloseReason } from '../protocol/transport.js'
import { expire, insist } from './aftermath.js'
import type { Change } from './change.js'
import type { Committed } from './committed.js'
import type { Database } from './database.js'
import type { Follower } from './journal.js'
import type { Limits } from './limits.js'
import type { Log } from './log.js'
import type { Roster } from './roster.js'
import { NO_STORE, type Session } from './session.js'
import { atMost, run } from './task.js'

const STOPPING: CloseReason = { code: 1001, reason: 'The server is stopping.' }

// How long a server with a store waits, as it stops, for each of: the requests that it has taken,
// the disconnect writes, and the effects.
const STOP_GRACE = 2500
// The disconnect writes of many connections get it again, for as long as they keep ending.
const MOST_GRACES = 5

/** The frame of one of the application's casts. */
export const castFrame = (format: Format, action: string, body: unknown): Frame =>
  format.encode({ type: 'cast', action, body: body ?? null })

/** One process of a server: what concerns all its connections, from its start to its end. */
export class Process implements Follower {
  refusedConnections = 0
  private closing: Promise<void> | undefined
  private stopping = false
  private open = 0

  constructor(
    private readonly database: Database,
    private readonly roster: Roster,
    private readonly limits: Limits,
    private readonly log: Log,
  ) {}

  get connections(): number {
    return this.open
  }

  /** Why it should get no traffic, if so. */
  get problem(): string | undefined {
    return this.stopping ? STOPPING.reason : this.database.journal.status().problem
  }

  start(): void {
    this.startExpiries()
    this.database.journal.start(this)
  }

  /** Takes a new connection, or closes it with the reason. */
  admit(session: Session): void {
    const { journal } = this.database
    const { connections } = this.limits
    this.roster.sessions.set(session.id, session)
    this.open++
    if (this.stopping) return session.close(STOPPING)
    if (journal.status().stale) return session.close(NO_STORE)
    if (this.open > connections) {
      const reason = `Over the limit of ${connections} connections.`
      this.refusedConnections++
      this.log('too_many_connections', `A connection was refused. ${reason}`)
      return session.close({ code: 1013, reason })
    }
    // Its client may have seen, on another process, what this one has yet to hear of.
    if (journal.shared) session.inbox.push(() => journal.catchUp())
  }

  ended(session: Session): void {
    this.open--
    this.roster.ended(session)
  }

  broadcast(action: string, body: unknown): void {
    const shared = this.database.journal.shared && (JSON.stringify(body) ?? 'null')
    this.castToAll(action, body)
    if (shared) void this.tellOthers({ type: 'broadcast', action, body: JSON.parse(shared) })
  }

  async recheck(): Promise<void> {
    const told = this.database.journal.shared && this.tellOthers({ type: 'recheck' })
    await Promise.all([told, this.recheckAll()])
  }

  follow(change: Change): void {
    this.database.apply(change)
    if (change.type === 'dismiss') this.roster.dismissed(change.id)
    else if (change.type === 'broadcast') this.castToAll(change.action, change.body)
    else if (change.type === 'recheck') void this.recheckAll()
  }

  restart(committed: Committed): void {
    this.cutOff()
    this.database.committed.expiries.stop()
    this.database.replace(committed)
    if (!this.stopping) this.startExpiries()
  }

  cutOff(): void {
    for (const session of this.roster.sessions.values()) session.abort()
  }

  outlive(processes: ReadonlySet<string>): void {
    if (!this.stopping) this.roster.outlive(processes)
  }

  close(): Promise<void> {
    this.stopping = true
    this.database.committed.expiries.stop()
    this.database.effects.close()
    return (this.closing ??= this.database.journal.durable ? this.handOver() : this.dismissAll())
  }

  private async handOver(): Promise<void> {
    const { database, roster } = this
    const finished = [...roster.sessions.values()].map((session) => session.finish(STOPPING))
    await atMost(STOP_GRACE, Promise.all(finished))
    const ending = [...roster.sessions.values()]
    const countLeft = (): number => ending.filter(({ id }) => roster.sessions.has(id)).length
    const ended = this.dismissAll()
    for (
      let graces = 0, before = Infinity;
      graces < MOST_GRACES && countLeft() < before;
      graces++
    ) {
      before = countLeft()
      await atMost(STOP_GRACE, ended)
    }
    await atMost(STOP_GRACE, database.effects.idle())
    if (countLeft()) {
      const rest = 'Their clients send again, and the next process makes their disconnect writes.'
      this.log('unfinished', `Stopped with ${countLeft()} connections unfinished. ${rest}`)
    }
    await database.journal.close()
  }

  private async dismissAll(): Promise<void> {
    const { roster } = this
    await Promise.all([...roster.sessions.values()].map((one) => roster.dismiss(one, STOPPING)))
  }

  private startExpiries(): void {
    const { database } = this
    database.committed.expiries.start((expiry) => void run(expire(database, expiry)))
  }

  private castToAll(action: string, body: unknown): void {
    const frames = new Map<Format, Frame>()
    for (const session of this.roster.sessions.values()) {
      const { format } = session
      if (!frames.has(format)) frames.set(format, castFrame(format, action, body))
      session.send(frames.get(format)!)
    }
  }

  private recheckAll(): Promise<unknown> {
    const { roster } = this
    return Promise.all([...roster.sessions.values()].map((session) => roster.recheck(session)))
  }

  private tellOthers(change: Change): void | Promise<void> {
    return run(insist(() => this.database.record(() => change)))
  }
}
