import { PING, QUERY } from '../protocol/message.js'
import { applyMutation, isDeletion, type Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import { rootOf, walkMutation } from '../tree/layers.js'
import { isBranch, nodeAt, type Node } from '../tree/node.js'
import { formatPath, type Path } from '../tree/path.js'
import { buildQuery } from '../tree/query.js'
import { below, ownKeys } from '../tree/record.js'
import { Trie } from '../tree/trie.js'
import type { Engine, Step } from './engine.js'
import type { Write } from './outbox.js'
import { blend, type Query, type Region } from './query.js'
import type { Cause } from './replica.js'
import { withSafeDeletes } from './stock-deletes.js'
import type { Ask } from './subscriptions.js'

/** JSON escapes only a surrogate that has no partner. Elixir strings cannot hold one. */
const checkText = (value: unknown): RiptideError | undefined =>
  /(^|[^\\])(\\\\)*\\ud/.test(JSON.stringify(value))
    ? new RiptideError('invalid_value', 'A text holds half of a surrogate pair.')
    : undefined

/** All that a connection to the stock server needs beyond the plain protocol. One per channel. */
export class Stock {
  /** The paths that this channel is subscribed to. Stock has no unsubscribe. */
  private readonly heard = new Set<string>()
  /** Those, and the paths whose subscription is on its way. */
  private readonly asked = new Set<string>()
  /** Parents that were asked to stand in for a leaf, with the queries that wait for the answer. */
  private readonly parents = new Map<string, Set<Query>>()
  /** Paths that were deleted or replaced, whose casts mean nothing until a snapshot tells which. */
  private unsure = new Trie<true>()
  /** A read is standing in for a cast, so a barrier must wait for that too. */
  private rereading = false
  /** What the unanswered writes have merged without showing it. */
  private unshown: Node
  /** For each snapshot whose barrier is still out, the steps that came after it. */
  private readonly settling = new Set<Step[]>()
  /** The regions of those snapshots. They are copies, since a query may move or go meanwhile. */
  private readonly still = new Trie<Region>()
  private readonly waiting: (() => void)[] = []
  private pinging = false
  private release: (() => void) | undefined

  constructor(private readonly engine: Engine) {}

  /**
   * Runs `passed` once every cast that the server had queued by now has arrived. A ping sent after
   * a reply is such a barrier; one sent right behind the call could overtake the casts.
   */
  barrier(passed?: () => void): void {
    if (passed) this.waiting.push(passed)
    if (this.pinging || !this.waiting.length) return
    const { connection } = this.engine
    const { epoch } = connection
    const ping = async (earlier?: (() => void)[]): Promise<void> => {
      await undefined
      if (epoch !== connection.epoch) return
      const waiting = earlier ?? this.waiting.splice(0)
      connection.request(PING, null, (error) => {
        if (error?.code === 'timeout') connection.link.drop(error)
        if (epoch !== connection.epoch) return
        if (this.rereading && !earlier) {
          this.rereading = false
          return void ping(waiting)
        }
        this.pinging = false
        this.engine.batch(() => waiting.forEach((run) => run()))
        this.barrier()
      })
    }
    this.pinging = true
    void ping()
  }

  /**
   * Subscribes ahead of a frame, and gives the asks to send in it. If one frame did both, a write
   * between the server's read and its subscribing would be in neither the reply nor a cast.
   */
  listen(asks: Ask[], failed: (error: RiptideError) => void): Ask[] {
    const { asked, heard } = this
    const parts = asks
      .filter(({ query, path, subscribe }) => query && subscribe && !asked.has(formatPath(path)))
      .map((ask) => ({ ...ask, range: { ...ask.range, limit: 0 } }))
    const keys = parts.map(({ path }) => formatPath(path))
    for (const key of keys) asked.add(key)
    if (keys.length) {
      this.engine.connection.request(QUERY, buildQuery(parts), (error) => {
        for (const key of keys) void (error ? asked.delete(key) : heard.add(key))
        if (error) failed(error)
      })
    }
    return asks.map((ask) => ({ ...ask, subscribe: !ask.query }))
  }

  /** Whether an ask relied on the subscription of an earlier frame, which has failed. */
  readonly isUnheard = ({ query, path, subscribe }: Ask): boolean =>
    !!query && subscribe && !this.heard.has(formatPath(path))

  /**
   * A snapshot can overtake casts that are older than it, and these would take the screen back in
   * time. So its region stands still until a barrier, and then takes what came meanwhile at once.
   */
  snapshot(asks: Ask[]): void {
    const regions: Region[] = []
    for (const { query, path, range } of asks) {
      if (query) regions.push({ path, range, end: query.end })
      else for (const paths of [this.asked, this.heard]) paths.add(formatPath(path))
    }
    this.unsure = new Trie()
    const steps: Step[] = []
    this.settling.add(steps)
    for (const region of regions) this.still.add(region.path, region)
    this.barrier(() => {
      this.settling.delete(steps)
      for (const region of regions) this.still.remove(region.path, region)
      const replay: Step = (root, replica) => steps.reduce((at, step) => step(at, replica), root)
      if (steps.length) this.engine.advance({ source: 'server' }, this.sparing(replay))
    })
  }

  /** Applies a cast or an accepted write, outside the regions that are settling. */
  advance(cause: Cause, step: Step): void {
    for (const steps of this.settling) steps.push(step)
    this.engine.advance(cause, this.sparing(step))
  }

  /**
   * Whether a cast is to be ignored. A subscriber gets the delete of its own path in a cast apart,
   * also when the write puts something else there. So the path is read again instead.
   */
  isHalf(cast: Mutation): boolean {
    const { engine } = this
    const { queries, subscriptions } = engine
    const path = rootOf(cast)
    const deletes = !ownKeys(cast.merge).length && isDeletion(path.reduce(below, cast.delete))
    if (!deletes || !this.heard.has(formatPath(path))) return this.unsure.above(path).length > 0
    if (!this.hears(path, 1)) this.unsure.add(path, true)
    // An ancestor's cast has the whole write, unless it was this one. While a snapshot settles,
    // what is to be deleted may not be in the tree yet.
    else if (this.settling.size || nodeAt(engine.replica.confirmed, path) !== undefined) {
      engine.fetch(path, undefined).catch(() => {})
    }
    this.rereading = true
    for (const query of queries.under(path)) {
      // As a subscription, so that it fails if the delete has ended the right to read.
      query.subscribed = false
      subscriptions.plan(query)
    }
    return true
  }

  /** Notes a write of ours that the server accepted. */
  accepted(write: Mutation): void {
    const { queries, subscriptions } = this.engine
    walkMutation(write, (path, _, remove) => {
      // The subscribers below a deleted path are not told of it.
      if (!isDeletion(remove)) return Boolean(remove)
      if (this.hears(path, 0)) return false
      for (const query of queries.under(path)) if (query.subscribed) subscriptions.reread(query)
      return false
    })
  }

  /** A subscribed leaf hears no merges, but its parent does: `limit: 0` listens there for free. */
  review(query: Query, node: Node): void {
    const { subscriptions } = this.engine
    if (!query.subscribed || query.range || isBranch(node) || this.hears(query.path, 1)) return
    const path = query.path.slice(0, -1)
    const asked = this.parents.get(formatPath(path))
    if (asked?.size) asked.add(query)
    else if (!asked && path.length) {
      const waiting = new Set([query])
      const readAgain = (error: RiptideError | undefined): void => {
        if (!error) for (const leaf of waiting) subscriptions.reread(leaf)
        waiting.clear()
      }
      this.parents.set(formatPath(path), waiting)
      subscriptions.askSoon({ path, range: { limit: 0 }, subscribe: true, waiters: [readAgain] })
    }
  }

  checkAsk({ path, range, subscribe }: Ask): RiptideError | undefined {
    if (path.length || !subscribe) return checkText([path, range])
    const remedy = 'Subscribe to its keys, or read it with { subscribe: false }.'
    return new RiptideError('unsupported', `This server cannot subscribe to the root. ${remedy}`)
  }

  /** The mutation to send for a write, given the tree before it. Throws if there is no safe one. */
  translate(write: Write, before: Node): Mutation {
    const { queries, replica, outbox } = this.engine
    const { mutation } = write
    const error = checkText(mutation)
    if (error) throw error
    const isCurrent = (path: Path): boolean =>
      queries.trie.above(path).some((query) => query.live && query.covers(path)) &&
      (this.hears(path, 1) || isBranch(nodeAt(replica.confirmed, path)))
    const isLocal = (path: Path): boolean =>
      nodeAt(replica.localValues(), path) !== undefined &&
      ![...queries.trie.above(path), ...queries.under(path)].some((query) => query.known)
    if (outbox.writes.size < 2) this.unshown = undefined
    const trees = [before, replica.confirmed, this.unshown]
    const safe = withSafeDeletes(mutation, trees, isCurrent, isLocal)
    if (write.replica !== replica) {
      this.unshown = applyMutation(this.unshown, { ...mutation, delete: {} })
    }
    return safe
  }

  /** Keeps the writes back until the snapshots are in, which tell what a delete would take. */
  awaitSnapshots(): void {
    this.release = this.engine.connection.hold()
  }

  /** No query frame is out. */
  loaded(): void {
    const { release } = this
    this.release = undefined
    release?.()
  }

  /** Whether the channel is subscribed to `path` or an ancestor, at least `skip` levels up. */
  private hears(path: Path, skip: number): boolean {
    return path.some(
      (_, at) => at >= skip && this.heard.has(formatPath(path.slice(0, path.length - at))),
    )
  }

  private sparing(step: Step): Step {
    return (root, replica) => blend(this.still, () => true, root, step(root, replica))
  }
}
