import type { Outcome } from '../protocol/handlers.js'
import { PIPELINE } from '../protocol/message.js'
import { below } from '../tree/record.js'
import type { WriteId } from './change.js'
import type { Database, Transaction } from './database.js'
import { isJournalError } from './journal.js'
import { forgotten, OK } from './ledger.js'
import type { Limits } from './limits.js'
import type { Request } from './pings.js'
import { Pipelines } from './pipelines.js'
import { failure, invalid } from './refusal.js'
import type { Session } from './session.js'
import { toMutation } from './steps.js'
import { run, Signal, type Task } from './task.js'

const LONGEST_NAME = 256

/** The client's name in a request's body, if it has one. */
export function toClient(body: unknown): string | undefined {
  const client = below(body, 'client')
  if (client == null) return undefined
  if (typeof client === 'string' && client && client.length <= LONGEST_NAME) return client
  throw invalid(`client must be a string of 1 to ${LONGEST_NAME} characters.`)
}

function toWriteId(body: unknown): WriteId | undefined {
  const client = toClient(body)
  const id = below(body, 'id')
  if (client === undefined || id == null) return undefined
  if (Number.isSafeInteger(id) && (id as number) > 0) return { client, id: id as number }
  throw invalid('id must be a whole number from 1.')
}

/** Handles `riptide.mutation` and `riptide.pipeline`, each write id once. */
export class Writes {
  /** How many of this process's writes were refused. */
  refused = 0
  private readonly pipelines: Pipelines
  /** By id, the writes that are not in the ledger yet. One that ends with no outcome was not made. */
  private readonly running = new Map<string, { ended: Signal; outcome?: Outcome | undefined }>()

  constructor(
    private readonly database: Database,
    private readonly limits: Limits,
  ) {
    this.pipelines = new Pipelines(database, limits)
  }

  /**
   * Ends once the connection's next write may start. That can be before this one is committed and
   * answered, so that the two share a batch.
   */
  *handle(session: Session, request: Request): Task {
    const free = new Signal()
    void run(this.answer(session, request, free))
    yield* free.wait()
  }

  private *answer(session: Session, request: Request, free: Signal): Task {
    const earlier = session.writing
    const answered = (session.writing = new Signal())
    let outcome: Outcome | undefined
    try {
      outcome = yield* this.once(session, request, free)
    } catch (cause) {
      if (isJournalError(cause)) session.abort()
      else outcome = failure(cause, `${request.action} failed`, this.database.report)
    }
    if (earlier) yield* earlier.wait()
    if (outcome) session.answer(request, outcome)
    answered.fire()
    free.fire()
  }

  /** The outcome of the write, or of the earlier one with its id. None if it was dropped. */
  private *once(session: Session, request: Request, free: Signal): Task<Outcome | undefined> {
    const writeId = toWriteId(request.body)
    if (!writeId) return yield* this.write(session, request, free)
    const key = `${writeId.id} ${writeId.client}`
    for (let first; (first = this.running.get(key));) {
      yield* first.ended.wait()
      if (first.outcome) return first.outcome
    }
    const known = (): Outcome | undefined => this.database.committed.ledger.find(writeId)
    const earlier = known()
    if (earlier) return earlier
    const mine = { ended: new Signal(), outcome: undefined as Outcome | undefined }
    this.running.set(key, mine)
    try {
      // Another process may get there first.
      return (mine.outcome = (yield* this.write(session, request, free, writeId)) ?? known())
    } finally {
      this.running.delete(key)
      mine.ended.fire()
    }
  }

  private *write(
    session: Session,
    { action, body }: Request,
    free: Signal,
    writeId?: WriteId,
  ): Task<Outcome | undefined> {
    const { database, limits } = this
    const stands = (): boolean =>
      !session.fenced && !(writeId && database.committed.ledger.has(writeId))
    const keep = (outcome: Outcome): Outcome | undefined =>
      writeId &&
      (JSON.stringify(outcome).length > limits.outcomeBytes ? forgotten(writeId) : outcome)
    const transaction: Omit<Transaction, 'plan'> = {
      state: session.state,
      writer: { session, writeId },
      stands,
      notes: () => ({ writeId }),
      // A `mutationAfter` may write, and that must come before the connection's next write.
      placed: (lingers) => void (lingers || free.fire()),
    }
    try {
      if (action === PIPELINE) {
        const results = yield* this.pipelines.run(below(body, 'steps'), transaction, (replied) => ({
          writeId,
          outcome: keep({ type: 'reply', body: replied }),
        }))
        return results && { type: 'reply', body: results }
      }
      const mutation = toMutation(body, limits)
      return (yield* database.transact({ ...transaction, plan: () => mutation })) && OK
    } catch (cause) {
      if (isJournalError(cause)) throw cause
      const outcome = failure(cause, `A rule threw during ${action}`, database.report)
      // Even without an id it waits for its batch: it may rest on a write that is then lost.
      const recorded = yield* database.record(() => {
        if (!stands()) return undefined
        this.refused++
        free.fire()
        return { type: 'write', writeId, outcome: keep(outcome) }
      }, true)
      return recorded ? outcome : undefined
    }
  }
}
