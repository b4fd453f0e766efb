import { QUERY } from '../../../protocol/message.js'
import type { Region } from '../../../store/region.js'
import { endOfReply, withSnapshot } from '../../../store/snapshot.js'
import { applyMutation, type Mutation } from '../../../tree/apply.js'
import { RiptideError } from '../../../tree/error.js'
import { child, isLeafNode, keysOf, updateAt, type Node } from '../../../tree/node.js'
import { keyAfter } from '../../../tree/order.js'
import type { Path } from '../../../tree/path.js'
import { buildQuery, type QueryPart } from '../../../tree/query.js'
import { inBounds, type Range } from '../../../tree/range.js'
import { below, isEqual, ownKeys, type Tree } from '../../../tree/record.js'
import type { Sink } from '../../dialect.js'
import type { Line } from '../../line.js'
import { nodeIn, query } from '../frames.js'
import type { Barrier } from './barrier.js'
import { LAST, prefixesOf, widen } from './bounds.js'
import type { Carried } from './carried.js'
import type { GraceClock } from './clock.js'
import type { Doubts } from './doubts.js'
import type { Effect } from './effects.js'
import { noteEarlier, type RecentCasts } from './recent.js'
import { explain, isStoreFailure, type StoreProbe } from './store.js'

interface Around {
  line: Line
  sink: Sink
  barrier: Barrier
  clock: GraceClock
  store: StoreProbe
  recent: RecentCasts
  carried: Carried
  doubts: Doubts
}

/** What to read. */
export interface Request {
  readonly path: Path
  readonly range?: Range | undefined
}

/** A request, its node, and the reply's own if what was carried over a reconnect has changed that. */
type Result<Asked> = [request: Asked, node: Node, fetched?: { node: Node } | undefined]

/** Hears what becomes of requests. */
export interface Listener<Asked> {
  /** Wait for the casts that a reply may have overtaken, even if it agrees with all that came. */
  readonly patient?: boolean
  /** `overtaking` says that casts older than the nodes may yet come. */
  answered(results: Result<Asked>[], reply: Mutation, overtaking: boolean): void
  failed(request: Asked, error: RiptideError): void
}

/** A request, as it is put to the server. */
interface Part extends QueryPart {
  readonly request: Request
  /** The casts after this stamp may be missing from the reply. */
  readonly horizon: number
  /** The server's rules have refused any range but the request's own. */
  readonly literal: boolean
}

/** A reply that is still being put right. */
interface Draft {
  readonly regions: Map<Part, Region>
  /** The nodes that what was carried over a reconnect has changed, before and after. */
  readonly carried: Map<Part, { node: Node; shown: Node }>
  readonly reply: Mutation
  readonly listener: Listener<Request>
  /** Counts the replies. */
  readonly order: number
  root: Node
}

/** The region for which a reply is the whole truth, but for the keys that `missedKeys` gives. */
function regionOf({ request: { path, range }, range: asked }: Part, node: Node): Region {
  const keys = asked?.limit ? keysOf(node) : []
  const last = keys.length >= (asked?.limit || Infinity) ? keys.at(-1) : undefined
  const cut = last !== undefined && inBounds(last, undefined, range?.max)
  return { path, range, end: cut ? keyAfter(last) : range?.max }
}

/** The keys of a region that PostgreSQL would have given only after the reply's end. */
function missedKeys({ range, end }: Region, node: Node): string[] {
  if (!range || end === undefined || range.limit === 0) return []
  const edge = end === range.max ? end : end.slice(0, -1)
  return prefixesOf(edge, range).filter((key) => child(node, key) === undefined)
}

/** A path, cut off at the leaf that a reply has on the way. A read below that leaf would not tell of it. */
function upToLeaf(root: Node, path: Path): Path {
  const at = path.findIndex((key) => isLeafNode((root = child(root, key))))
  return at < 0 ? path : path.slice(0, at + 1)
}

function explainAt(path: Path, error: RiptideError): RiptideError {
  if (path.length || !isStoreFailure(error)) return explain(error)
  const message = 'On PostgreSQL this server cannot read the root. Read its keys.'
  return new RiptideError('unsupported', message, { body: error.body })
}

/**
 * Reads paths, and makes of each reply what a perfect server would have said: the rows of the range
 * in the order of their bytes, with every write that has been cast.
 */
export class Reader {
  /** Oldest first. */
  private readonly open = new Set<Part>()
  private readonly drafts = new Set<Draft>()
  private replies = 0

  constructor(private readonly around: Around) {}

  get idle(): boolean {
    return !this.open.size
  }

  /** No read that is under way needs the casts up to this stamp. */
  get horizon(): number {
    return this.open.values().next().value?.horizon ?? this.around.clock.horizon
  }

  read<Asked extends Request>(requests: readonly Asked[], listener: Listener<Asked>): void {
    const parts = requests.map((request) => this.toPart(request, request.range?.limit, false))
    this.ask(parts, listener as Listener<Request>)
  }

  /** A write of ours was stored. It is newer than the replies that are still being put right. */
  stored(write: Mutation, effects: Effect[]): void {
    for (const { path } of effects) this.around.carried.outdate(path)
    for (const draft of this.drafts) draft.root = applyMutation(draft.root, write, true)
  }

  private get mayBePostgres(): boolean {
    return this.around.store.possible.includes('postgres')
  }

  private toPart(request: Request, limit: number | undefined, literal: boolean): Part {
    const own = request.range && { ...request.range, limit }
    const range = this.mayBePostgres && !literal ? widen(request.path, own) : own
    const { horizon } = this.around.clock
    return { path: request.path, range, subscribe: false, request, horizon, literal }
  }

  private ask(parts: Part[], listener: Listener<Request>): void {
    for (const part of parts) this.open.add(part)
    query(this.around.line, parts, {
      answered: (some, reply) => this.receive(some, reply, listener),
      failed: (some, error) => some.forEach((part) => this.fail(part, error, listener)),
    })
  }

  private fail(part: Part, cause: RiptideError, listener: Listener<Request>): void {
    const { request } = part
    const error = explainAt(part.path, cause)
    this.open.delete(part)
    if (error.code !== 'refused' || isEqual(part.range, request.range))
      listener.failed(request, error)
    else this.ask([this.toPart(request, request.range?.limit, true)], listener)
  }

  /** The parts that need a second frame do not keep the others waiting. */
  private receive(parts: Part[], reply: Mutation, listener: Listener<Request>): void {
    const { sink, carried } = this.around
    sink.incoming(reply)
    const order = ++this.replies
    const start = (): Draft => ({
      regions: new Map(),
      carried: new Map(),
      reply,
      listener,
      order,
      root: undefined,
    })
    const [whole, lacking] = [start(), start()]
    const missed: Path[] = []
    for (const part of parts) {
      const node = nodeIn(reply, part.path)
      const region = regionOf(part, node)
      const keys = this.mayBePostgres && part.path.length ? missedKeys(region, node) : []
      const draft = keys.length ? lacking : whole
      draft.regions.set(part, region)
      const shown = carried.layOver(node, part.path, part.horizon)
      if (shown !== node) draft.carried.set(part, { node, shown })
      draft.root = updateAt(draft.root, part.path, () => shown)
      for (const key of keys) missed.push([...part.path, key])
    }
    if (missed.length) this.complete(lacking, missed)
    if (whole.regions.size) this.conclude(whole, true)
  }

  /** With a `max`, a row is read without its neighbours. */
  private complete(draft: Draft, rows: Path[]): void {
    const parts = rows.map((path) => ({ path, range: { max: LAST }, subscribe: false }))
    this.drafts.add(draft)
    this.around.line.call(QUERY, buildQuery(parts), (error, body) => {
      if (error && (error.code !== 'refused' || isStoreFailure(error))) {
        this.drafts.delete(draft)
        for (const part of draft.regions.keys()) this.fail(part, error, draft.listener)
        return
      }
      // Where the rules allow a list but not its rows one by one, the server's order has to do.
      if (!error) this.addRows(rows, { merge: below(body, 'merge') as Tree, delete: {} })
      this.conclude(draft, true)
    })
  }

  /** The rows are newer than every reply that is still being put right, so all of those get them. */
  private addRows(rows: Path[], reply: Mutation): void {
    if (ownKeys(reply.merge).length) this.around.sink.incoming(reply)
    for (const path of rows) {
      const node = this.around.carried.layOver(nodeIn(reply, path), path, this.horizon)
      for (const draft of this.drafts) draft.root = updateAt(draft.root, path, () => node)
    }
  }

  private conclude(draft: Draft, overtaking: boolean): void {
    const { listener } = draft
    const laid = [...draft.regions].map(([part, region]) => {
      const [node, lacking] = this.around.recent.layOver(draft.root, region, part.horizon)
      return { part, region, node, lacking }
    })
    // The reply may differ from the casts by being ahead of them. The barrier lets them catch up.
    if (overtaking && (listener.patient || laid.some(({ lacking }) => lacking.length))) {
      this.drafts.add(draft)
      return this.around.barrier.after(() => this.conclude(draft, false))
    }
    this.drafts.delete(draft)
    const results: Result<Request>[] = []
    const again: Part[] = []
    for (const { part, region, node, lacking } of laid) {
      this.open.delete(part)
      noteEarlier(lacking, draft.root)
      for (const { path, stamp } of lacking) {
        this.around.doubts.aboutPath(upToLeaf(draft.root, path), stamp)
      }
      const longer = this.longerThan(part, region, node, lacking.length > 0)
      const carried = draft.carried.get(part)
      if (longer) again.push(longer)
      else results.push([part.request, node, carried?.shown === node ? carried : undefined])
    }
    this.ask(again, listener)
    this.overtake(draft, results)
    if (results.length) listener.answered(results, draft.reply, overtaking)
  }

  /** The read to make instead, if deleted rows or rows outside the range have left a window short. */
  private longerThan(
    part: Part,
    { range, end }: Region,
    node: Node,
    changed: boolean,
  ): Part | void {
    if (!range || end === range.max) return
    if (keysOf(node, { ...range, max: end }).length >= range.limit!) return
    if (!part.literal) return this.toPart(part.request, part.range!.limit! * 2, false)
    if (changed) return this.toPart(part.request, range.limit, true)
  }

  /** An older reply that is finished later must not bring older data back. */
  private overtake({ order }: Draft, results: Result<Request>[]): void {
    for (const older of this.drafts) {
      if (older.order >= order) continue
      for (const [{ path, range }, node] of results) {
        older.root = withSnapshot(older.root, { path, range, end: endOfReply(node, range) }, node)
      }
    }
  }
}
