import type { Outcome } from '../protocol/handlers.js'
import { nodeAt, toPlain, type Node } from '../tree/node.js'
import { parseQuery, type QueryPart } from '../tree/query.js'
import { restoreRange, type Range } from '../tree/range.js'
import { isRecord, type Tree } from '../tree/record.js'
import { joinCuts } from './cut.js'
import type { Database } from './database.js'
import { checkDepth, overLimit, type Limits } from './limits.js'
import type { ListRead } from './lists/contents.js'
import { toListRequest } from './lists/request.js'
import type { Request } from './pings.js'
import type { Asked } from './read-rules.js'
import { failure, parsing, refusal } from './refusal.js'
import type { Session } from './session.js'
import { identify, type Subscription } from './subscriptions.js'
import { deferred, run, wait, type Task } from './task.js'

/** A path that has passed the read rules, with its node if it is virtual. */
export interface Opened {
  part: Asked
  virtual: { node: Node } | undefined
  /** If it is a list, what that shows. */
  listed?: ListRead
}

/** One that is yet to be read. `passedOn` is the tree as it was when its first rule ran. */
interface Unread extends Opened {
  passedOn: Node
}

/** The paths of a client's query tree. */
export function toParts(body: unknown, limits: Limits): QueryPart[] {
  // The options are one level more, so that whatever can be written can be asked for.
  checkDepth(limits, body, -1)
  return parsing(() => parseQuery(body, [], (given) => ({ range: restoreRange(given as Range) })))
}

/** A list that no index serves stays what its range says: nothing. */
function withList({ subscriptions, reads }: Database, part: QueryPart): Asked {
  const text = part.range?.list
  if (text === undefined) return part
  const { declared } = subscriptions.indexes
  const guards = reads.guardsUnder(part.path)
  return { ...part, list: parsing(() => toListRequest(declared, part.path, text, guards)) }
}

/** Runs the read rules for each path asked. */
export function* openAll(database: Database, parts: Asked[], state: object): Task<Unread[]> {
  const opened: Unread[] = []
  for (const part of parts) {
    const passedOn = database.readable
    opened.push({ part, passedOn, virtual: yield* database.reads.open(part, state) })
  }
  return opened
}

/** The value that a path has in `root`, unless it is virtual. */
export const valueOf = ({ part, virtual, listed }: Opened, root: Node): unknown =>
  listed ? listed.rows : toPlain(virtual ? virtual.node : nodeAt(root, part.path), part.range)

/** One tree of the values that the paths have in `root`, once all inside them has passed the rules. */
export function* readAll(
  database: Database,
  opened: Unread[],
  root: Node,
  state: object,
): Task<Tree> {
  const cuts = opened.map((one) => ({ ...one.part, merge: valueOf(one, root), remove: undefined }))
  const rules = database.reads.asOf(root)
  for (const { part, passedOn, virtual } of opened) {
    const hasChanged = !virtual && nodeAt(passedOn, part.path) !== nodeAt(root, part.path)
    if (hasChanged) yield* rules.check(part, state)
  }
  // Scopes first: until they have passed, a denied value may decide which rows are shown.
  for (const { part, listed } of opened) {
    if (listed) yield* rules.checkInside(part, listed.consulted, state)
  }
  for (const cut of cuts) yield* rules.checkInside(cut, cut.merge, state)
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
  const parts = toParts(request.body, limits).map((part) => withList(database, part))
  const opened = yield* openAll(database, parts, session.state)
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
  for (const one of opened) {
    if (one.part.list) one.listed = subscriptions.readList(one.part, one.virtual)
  }
  const [answered, done] = deferred()
  let waiting = true

  function* reply(): Task {
    let outcome: Outcome
    try {
      const revoked = held.find((subscription) => subscription?.revoked)?.revoked
      if (revoked) throw refusal(revoked.error)
      const merge = yield* readAll(database, opened, root, session.state)
      const marks = plainPaths(request.body)
      const body = { merge, delete: isRecord(marks) ? marks : {} }
      const lists = opened.flatMap(({ listed }) => listed?.head ?? [])
      outcome = { type: 'reply', body: lists.length ? { ...body, lists } : body }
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
