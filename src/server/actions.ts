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
import type { Mutation } from '../tree/apply.js'
import { below, isRecord } from '../tree/record.js'
import { copyMutation } from '../tree/value.js'
import type { Database } from './database.js'
import { Ledger, type WriteId } from './ledger.js'
import { checkDepth, overLimit, type Limits } from './limits.js'
import type { Request } from './pings.js'
import { Pipelines } from './pipelines.js'
import { query, toParts } from './queries.js'
import { failure, invalid, parsing } from './refusal.js'
import type { Roster } from './roster.js'
import type { Session } from './session.js'
import { identify } from './subscriptions.js'
import { run, wait, type Task } from './task.js'

const FEATURES: Feature[] = ['unsubscribe', 'write_ids', 'cast_first', 'pipeline', 'on_disconnect']

/** The actions that the server itself handles. */
export const RESERVED = [MUTATION, QUERY, PING, HELLO, UNSUBSCRIBE, PIPELINE, ON_DISCONNECT]

const LONGEST_NAME = 256

function toClient(client: unknown): string | undefined {
  if (client == null) return undefined
  if (typeof client === 'string' && client && client.length <= LONGEST_NAME) return client
  throw invalid(`client must be a string of 1 to ${LONGEST_NAME} characters.`)
}

function toWriteId(body: unknown): WriteId | undefined {
  const client = toClient(below(body, 'client'))
  const id = below(body, 'id')
  if (client === undefined || id == null) return undefined
  if (Number.isSafeInteger(id) && (id as number) > 0) return { client, id: id as number }
  throw invalid('id must be a whole number from 1.')
}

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
  private readonly ledger: Ledger
  private readonly pipelines: Pipelines

  constructor(
    private readonly database: Database,
    private readonly limits: Limits,
    private readonly roster: Roster,
    private readonly handlers: Handlers<Context>,
    private readonly contextOf: (session: Session) => Context,
  ) {
    this.ledger = new Ledger(limits)
    this.pipelines = new Pipelines(database, limits)
  }

  /** Handles a request and answers it. */
  *handle(session: Session, request: Request): Task {
    let outcome: Outcome
    try {
      if (request.action === QUERY)
        return yield* query(this.database, this.limits, session, request)
      outcome = yield* this.dispatch(session, request)
    } catch (cause) {
      outcome = this.failed(cause, request.action)
    }
    session.answer(request, outcome)
  }

  private *dispatch(session: Session, { action, body = null }: Request): Task<Outcome> {
    const reply = (value: unknown): Outcome => ({ type: 'reply', body: value })
    switch (action) {
      case PING:
        return reply(Date.now())
      case HELLO: {
        const client = toClient(below(body, 'client'))
        if (client) yield* wait(this.roster.name(session, client))
        return reply({ features: FEATURES, limits: this.limits })
      }
      case MUTATION:
      case PIPELINE: {
        const writeId = toWriteId(body)
        const write = this.write(session, action, body, writeId)
        const outcome = run(writeId ? this.ledger.once(writeId, write) : write)
        session.writing = outcome instanceof Promise ? outcome : undefined
        return yield* wait(outcome)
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

  private *write(
    session: Session,
    action: string,
    body: unknown,
    writeId: WriteId | undefined,
  ): Task<Outcome> {
    const { state } = session
    const writer = { session, writeId }
    try {
      if (action === PIPELINE) {
        return {
          type: 'reply',
          body: yield* this.pipelines.run(below(body, 'steps'), state, writer),
        }
      }
      yield* this.database.write(this.toMutation(body), state, writer)
      return { type: 'reply', body: 'ok' }
    } catch (cause) {
      return this.failed(cause, action)
    }
  }

  private *leaveWrite(session: Session, body: unknown): Task {
    const { database, limits } = this
    const writes = session.disconnectWrites
    const key = below(body, 'key')
    const given = below(body, 'mutation')
    if (typeof key !== 'string' || given === undefined) {
      throw invalid(`${ON_DISCONNECT} takes { key, mutation }, with a null mutation to cancel.`)
    }
    if (given === null) return void writes.delete(key)
    const mutation = this.toMutation(given)
    if (!writes.has(key) && writes.size >= limits.disconnectWrites) {
      throw overLimit(limits, 'disconnectWrites')
    }
    const bytes = JSON.stringify([key, mutation]).length
    const others = [...writes].reduce((sum, [name, w]) => sum + (name === key ? 0 : w.bytes), 0)
    if (others + bytes > limits.frameBytes) throw overLimit(limits, 'frameBytes')
    yield* database.writes.before(mutation, database.root, session.state)
    writes.set(key, { mutation, bytes })
  }

  private *command(session: Session, action: string, body: unknown): Task<Outcome> {
    const { database } = this
    checkDepth(this.limits, body)
    const watched = database.reads.active && session.subscriptions.size > 0
    const before = watched && fingerprint(session.state)
    const context = this.contextOf(session)
    const outcome = yield* wait(this.handlers.run(action, body, context, database.report))
    // The revocations go out ahead of the reply to the logout that caused them.
    if (watched && before !== fingerprint(session.state)) {
      yield* wait(this.roster.recheck(session))
    }
    return outcome
  }

  private toMutation(body: unknown): Mutation {
    if (!isRecord(body)) throw invalid('A mutation is an object of the form { merge, delete }.')
    const halves = { merge: body.merge, delete: body.delete }
    checkDepth(this.limits, halves, -1)
    return parsing(() => copyMutation(halves as Mutation, 'json'))
  }

  private failed(cause: unknown, action: string): Outcome {
    return failure(cause, `A rule threw during ${action}`, this.database.report)
  }
}
