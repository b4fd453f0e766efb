import type { Outcome } from '../protocol/handlers.js'
import { nodeAt, toPlain, type Node } from '../tree/node.js'
import { parseQuery, type QueryPart } from '../tree/query.js'
import { isRecord, type Tree } from '../tree/record.js'
import { joinCuts } from './cut.js'
import type { Database } from './database.js'
import { checkDepth, overLimit, type Limits } from './limits.js'
import type { Request } from './pings.js'
import { failure, parsing, refusal } from './refusal.js'
import type { Session } from './session.js'
import { identify, type Subscription } from './subscriptions.js'
import { deferred, run, wait, type Task } from './task.js'

/** A path that has passed the read rules, with its node if it is virtual. */
export interface Opened {
  part: QueryPart
  virtual: { node: Node } | undefined
}

/** The paths of a client's query tree. */
export function toParts(body: unknown, limits: Limits): QueryPart[] {
  // The options are one level more, so that whatever can be written can be asked for.
  checkDepth(limits, body, -1)
  return parsing(() => parseQuery(body))
}

/** Runs the read rules for each path asked. */
export function* openAll(database: Database, parts: QueryPart[], state: object): Task<Opened[]> {
  const opened: Opened[] = []
  for (const part of parts) opened.push({ part, virtual: yield* database.reads.open(part, state) })
  return opened
}

/** The value that a path has in `root`, unless it is virtual. */
export const valueOf = ({ part, virtual }: Opened, root: Node): unknown =>
  toPlain(virtual ? virtual.node : nodeAt(root, part.path), part.range)

/** One tree of the values that the paths have in `root`, once all inside them has passed the rules. */
export function* readAll(
  database: Database,
  opened: Opened[],
  root: Node,
  state: object,
): Task<Tree> {
  const cuts = opened.map((one) => ({ ...one.part, merge: valueOf(one, root), remove: undefined }))
  for (const cut of cuts) yield* database.reads.checkInside(cut, cut.merge, state)
  return joinCuts(cuts).merge
}

/** Marks the paths asked without any option, as the Elixir server does: its clients clear those. */
function plainPaths(query: unknown): unknown {
  if (!isRecord(query)) return undefined
  const entries = Object.entries(query)
  if (!entries.length) return 1
  const marks = entries.map(([key, inner]) => [key, plainPaths(inner)]).filter(([, mark]) => mark)
  return marks.length ? Object.fromEntries(marks) : undefined
}

/** Handles `riptide.query`, and answers it unless it throws. */
export function* query(
  database: Database,
  limits: Limits,
  session: Session,
  request: Request,
): Task {
  const opened = yield* openAll(database, toParts(request.body, limits), session.state)
  if (!session.open) return

  // From here to the outbox is one step: the reply has every write cast before it, and none after.
  const { root, subscriptions } = database
  const wanted = opened.filter((one) => one.part.subscribe && !one.virtual).map((one) => one.part)
  const held = wanted.map((part) => session.subscriptions.get(identify(part)))
  const missing = wanted.filter((_, at) => !held[at])
  if (session.subscriptions.size + missing.length > limits.subscriptions) {
    throw overLimit(limits, 'subscriptions')
  }
  const added: Subscription[] = missing.map((part) => subscriptions.add(session, part))
  const [answered, done] = deferred()
  let waiting = true

  function* reply(): Task {
    let outcome: Outcome
    try {
      const revoked = held.find((subscription) => subscription?.revoked)?.revoked
      if (revoked) throw refusal(revoked.error)
      const merge = yield* readAll(database, opened, root, session.state)
      const marks = plainPaths(request.body)
      outcome = { type: 'reply', body: { merge, delete: isRecord(marks) ? marks : {} } }
    } catch (cause) {
      for (const subscription of added) subscriptions.remove(subscription)
      outcome = failure(cause, 'queryBefore threw', database.report)
    }
    waiting = false
    done()
    session.writeAnswer(request, outcome)
  }
  session.outbox.push(() => run(reply()))
  if (waiting) yield* wait(answered)
}
