import { PING } from '../protocol/message.js'
import { isDeletion, type Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import { isLeaf, rootOf, walkMutation } from '../tree/layers.js'
import { isBranch, nodeAt, type Node } from '../tree/node.js'
import { formatPath, type Path } from '../tree/path.js'
import { Trie } from '../tree/trie.js'
import type { Engine, Step } from './engine.js'
import { blend, type Query, type Region } from './query.js'
import type { Cause } from './replica.js'
import { withSafeDeletes } from './stock-deletes.js'
import type { Ask } from './subscriptions.js'

/** All that a connection to the stock server needs beyond the plain protocol. One per channel. */
export class Stock {
  /** The paths that this channel is subscribed to. Stock has no unsubscribe. */
  private readonly heard = new Set<string>()
  /** Parents that were asked to stand in for a leaf, with the queries that wait for the answer. */
  private readonly parents = new Map<string, Set<Query>>()
  /** Subscribed paths whose next delete-only cast is half of a replacement already applied. */
  private readonly halves = new Set<string>()
  /** For each snapshot whose barrier is still out, the steps that came after it. */
  private readonly settling = new Set<Step[]>()
  /** The regions of those snapshots. They are copies, since a query may move or go meanwhile. */
  private readonly still = new Trie<Region>()
  private waiting: (() => void)[] = []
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
    this.pinging = true
    void Promise.resolve().then(() => {
      if (epoch !== connection.epoch) return
      const { waiting } = this
      this.waiting = []
      connection.request(PING, null, (error) => {
        if (error?.code === 'timeout') connection.link.drop(error)
        if (epoch !== connection.epoch) return
        this.pinging = false
        this.engine.batch(() => waiting.forEach((run) => run()))
        this.barrier()
      })
    })
  }

  /**
   * A snapshot can overtake casts that are older than it, and these would take the screen back in
   * time. So its region stands still until a barrier, and then takes what came meanwhile at once.
   */
  snapshot(asks: Ask[]): void {
    const regions: Region[] = []
    for (const { query, path, range, subscribe } of asks) {
      if (subscribe) this.heard.add(formatPath(path))
      if (query) regions.push({ path, range, end: query.end })
    }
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
   * Whether a cast is to be ignored. A subscribed leaf hears only the delete of a write that
   * replaces it, and that may come after the whole write has arrived by another way.
   */
  isHalf(cast: Mutation): boolean {
    let half = false
    this.eachDelete(cast, (path, key, merge) => {
      if (isLeaf(merge)) this.halves.add(key)
      else if (!merge && rootOf(cast).length === path.length) half = this.halves.delete(key)
    })
    return half
  }

  /** Notes a write of ours that the server accepted. */
  accepted(write: Mutation): void {
    const { queries, subscriptions } = this.engine
    this.eachDelete(write, (_, key, merge) => isLeaf(merge) && this.halves.add(key))
    walkMutation(write, (path, _, remove) => {
      // The subscribers below a deleted path are not told of it.
      if (!isDeletion(remove)) return Boolean(remove)
      if (this.hears(path, 0)) return false
      for (const query of queries.under(path)) if (query.subscribed) subscriptions.reread(query)
      return false
    })
  }

  /** A subscribed leaf hears no merges, but its parent does: `limit: 0` listens there for free. */
  review(query: Query, node: Node, afterCast: boolean): void {
    const { subscriptions } = this.engine
    if (!query.subscribed || query.range || isBranch(node) || this.hears(query.path, 1)) return
    const path = query.path.slice(0, -1)
    const asked = this.parents.get(formatPath(path))
    // Where the parent cannot be had, a delete may still be half of a replacement.
    if (!path.length || asked?.size === 0) {
      if (afterCast && node === undefined) subscriptions.reread(query)
    } else if (asked) asked.add(query)
    else {
      const waiting = new Set([query])
      const readAgain = (error: RiptideError | undefined): void => {
        if (!error) for (const leaf of waiting) subscriptions.reread(leaf)
        waiting.clear()
      }
      this.parents.set(formatPath(path), waiting)
      subscriptions.askSoon({ path, range: { limit: 0 }, subscribe: true, waiters: [readAgain] })
    }
  }

  checkAsk({ path, subscribe }: Ask): RiptideError | undefined {
    if (path.length || !subscribe) return undefined
    const remedy = 'Subscribe to its keys, or read it with { subscribe: false }.'
    return new RiptideError('unsupported', `This server cannot subscribe to the root. ${remedy}`)
  }

  /** The mutation to send for a write, given the tree before it. Throws if there is no safe one. */
  translate(mutation: Mutation, before: Node): Mutation {
    const { queries, replica } = this.engine
    // JSON escapes only a surrogate that has no partner. Elixir strings cannot hold one.
    if (/(^|[^\\])(\\\\)*\\ud/.test(JSON.stringify(mutation))) {
      throw new RiptideError('invalid_value', 'A text holds half of a surrogate pair.')
    }
    const isCurrent = (path: Path): boolean =>
      queries.trie.above(path).some((query) => query.live && query.covers(path)) &&
      (this.hears(path, 1) || isBranch(nodeAt(replica.confirmed, path)))
    return withSafeDeletes(mutation, before, replica.confirmed, isCurrent)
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

  private eachDelete(
    mutation: Mutation,
    visit: (path: Path, key: string, merge: unknown) => void,
  ): void {
    walkMutation(mutation, (path, merge, remove) => {
      const key = isDeletion(remove) && formatPath(path)
      if (key && this.heard.has(key)) visit(path, key, merge)
      return Boolean(remove)
    })
  }

  private sparing(step: Step): Step {
    return (root, replica) => blend(this.still, () => true, root, step(root, replica))
  }
}
