import type { Handlers, Outcome } from '../protocol/handlers.js'
import {
  HELLO,
  MUTATION,
  ON_DISCONNECT,
  PING,
  PIPELINE,
  QUERY,
  UNSUBSCRIBE,
  type Feature,
} from '../protocol/message.js'
import { below } from '../tree/record.js'
import { asOfNow } from './combine.js'
import type { Database } from './database.js'
import { isJournalError } from './journal.js'
import { checkDepth, overLimit, statedLimits, type Limits } from './limits.js'
import type { Request } from './pings.js'
import { query, toParts } from './queries.js'
import { failure, invalid } from './refusal.js'
import type { Roster } from './roster.js'
import type { Session } from './session.js'
import { toMutation, toTimes } from './steps.js'
import { identify } from './subscriptions.js'
import { wait, type Task } from './task.js'
import { toClient, Writes } from './writes.js'

const FEATURES: Feature[] = [
  'unsubscribe',
  'write_ids',
  'cast_first',
  'pipeline',
  'on_disconnect',
  'pin_state',
  'lists',
  'conditions',
  'server_time',
]

/** The actions that the server itself handles. */
export const RESERVED = [MUTATION, QUERY, PING, HELLO, UNSUBSCRIBE, PIPELINE, ON_DISCONNECT]

/** Text that differs when a connection's state does. A state with no such text always differs. */
function fingerprint(state: object): unknown {
  try {
    return JSON.stringify(state, (_, value: unknown) =>
      value instanceof Set || value instanceof Map ? [...value] : value,
    )
  } catch {
    return NaN
  }
}

/** What the server does for each request. */
export class Actions<Context> {
  readonly writes: Writes

  constructor(
    private readonly database: Database,
    private readonly limits: Limits,
    private readonly roster: Roster,
    private readonly handlers: Handlers<Context>,
    private readonly contextOf: (session: Session) => Context,
  ) {
    this.writes = new Writes(database, limits)
  }

  /** Handles a request and answers it. */
  *handle(session: Session, request: Request): Task {
    const { action } = request
    if (action === MUTATION || action === PIPELINE)
      return yield* this.writes.handle(session, request)
    // Anything else may look at what the connection wrote, or change its state.
    if (session.writing) yield* session.writing.wait()
    if (session.fenced) return
    let outcome: Outcome
    try {
      if (action === QUERY) return yield* query(this.database, this.limits, session, request)
      outcome = yield* this.dispatch(session, request)
    } catch (cause) {
      if (isJournalError(cause)) return session.abort()
      outcome = failure(cause, `A rule threw during ${action}`, this.database.report)
    }
    session.answer(request, outcome)
  }

  private *dispatch(session: Session, { action, body = null }: Request): Task<Outcome> {
    const reply = (value: unknown): Outcome => ({ type: 'reply', body: value })
    switch (action) {
      case PING:
        return reply(Date.now())
      case HELLO: {
        const client = toClient(body)
        if (client) yield* this.roster.name(session, client)
        const { declared } = this.database.subscriptions.indexes
        const indexes = declared.length ? declared : undefined
        return reply({ features: FEATURES, limits: statedLimits(this.limits), indexes })
      }
      case UNSUBSCRIBE:
        for (const part of toParts(body, this.limits)) {
          this.database.subscriptions.remove(session.subscriptions.get(identify(part)))
        }
        return reply('ok')
      case ON_DISCONNECT:
        yield* this.leaveWrite(session, body)
        return reply('ok')
      default:
        return yield* this.command(session, action, body)
    }
  }

  private *leaveWrite(session: Session, body: unknown): Task {
    const { database, limits, roster } = this
    const sizes = session.disconnectWrites
    const pin = below(body, 'pin')
    if (typeof pin === 'boolean') {
      session.pinned = pin ? (session.pinned ?? { ...session.state }) : undefined
      if (!pin && sizes.size) yield* roster.register(session, { state: session.state })
      return
    }
    const key = below(body, 'key')
    const given = below(body, 'mutation')
    if (typeof key !== 'string' || given === undefined) {
      throw invalid(`${ON_DISCONNECT} takes { key, mutation }, with a null mutation to cancel.`)
    }
    if (given === null) {
      if (sizes.delete(key)) yield* roster.register(session, { writes: [[key, null]] })
      return
    }
    const plain = toMutation(given, limits)
    const times = below(given, 'times')
    const mutation = times === undefined ? plain : { ...plain, times: toTimes(times, limits) }
    if (!sizes.has(key) && sizes.size >= limits.disconnectWrites) {
      throw overLimit(limits, 'disconnectWrites')
    }
    const bytes = JSON.stringify([key, mutation]).length
    const others = [...sizes].reduce((sum, [name, size]) => sum + (name === key ? 0 : size), 0)
    if (others + bytes > limits.frameBytes) throw overLimit(limits, 'frameBytes')
    yield* database.writes.before(asOfNow(database.root, mutation), database.root, session.state)
    sizes.set(key, bytes)
    yield* roster.register(session, {
      state: session.pinned ?? session.state,
      writes: [[key, mutation]],
    })
  }

  private *command(session: Session, action: string, body: unknown): Task<Outcome> {
    const { database, roster } = this
    checkDepth(this.limits, body)
    const watched = database.reads.active && session.subscriptions.size > 0
    const stored = database.journal.durable && session.disconnectWrites.size > 0 && !session.pinned
    const before = (watched || stored) && fingerprint(session.state)
    const context = this.contextOf(session)
    const outcome = yield* wait(this.handlers.run(action, body, context, database.report))
    if ((watched || stored) && before !== fingerprint(session.state)) {
      // The revocations go out ahead of the reply to the logout that caused them.
      if (watched) yield* wait(roster.recheck(session))
      if (stored) yield* roster.register(session, { state: session.state })
    }
    return outcome
  }
}
