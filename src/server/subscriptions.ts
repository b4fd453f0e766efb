import type { Format, Frame } from '../protocol/format.js'
import { MUTATION, REVOKED, type Message } from '../protocol/message.js'
import type { Mutation } from '../tree/apply.js'
import { nodeAt, toPlain, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import type { QueryPart } from '../tree/query.js'
import { isRecord, ownKeys } from '../tree/record.js'
import { Trie } from '../tree/trie.js'
import type { WriteId } from './change.js'
import { cutTo, eachTouched, joinCuts, type Cut, type Region } from './cut.js'
import type { Lane } from './lane.js'
import type { ListRead, ScopeCut, WindowCut } from './lists/contents.js'
import type { Indexes, LiveList } from './lists/indexes.js'
import type { Asked, ReadRules } from './read-rules.js'
import { failure, type Report } from './refusal.js'
import { run, type Task } from './task.js'

/** What casting needs of a connection. */
export interface Subscriber {
  readonly format: Format
  readonly state: object
  readonly subscriptions: Map<string, Subscription>
  readonly outbox: Lane
  write(message: Message): void
  writeFrame(frame: Frame): void
  flush(): void
}

/** A region with all who listen to it: a write is cut once for all of them. */
interface Audience extends Region {
  key: string
  /** Where they listen to a list's window, and not to the keys between the bounds. */
  list?: LiveList
  members: Set<Subscription>
}

/** One connection's interest in one path and range. */
export interface Subscription {
  readonly session: Subscriber
  readonly part: Asked
  readonly audience: Audience
  live: boolean
  /** Why the server dropped it, if it did. */
  revoked?: { error: unknown }
}

/** The connection that made a write, and the id that it gave. */
export interface Writer {
  session: Subscriber
  writeId: WriteId | undefined
}

interface Hit {
  subscription: Subscription
  cut: Cut & Partial<WindowCut>
  /** The cut's number within its write. */
  index: number
}

/** What one write holds for one connection. */
interface Delivery {
  /** Nothing of these is sent, but they must pass the rules first. */
  scopes: [Subscription, ScopeCut][]
  hits: Hit[]
}

// What a cast counts for in a backlog while it waits for a rule, and so has no frame yet.
const WAITING_CAST_BYTES = 1024

/** A subscription's identity within its connection. */
export const identify = ({ path, range }: QueryPart): string =>
  JSON.stringify([path, range?.min, range?.max, range?.limit, range?.list])

const audienceKey = ({ path, range, list }: Asked): string =>
  JSON.stringify([path, range?.min, range?.max, list?.text])

/** The rows that a tree at a subscription's path holds, or that path if it is a leaf. */
const pathsOf = ({ path }: Asked, tree: unknown): Path[] =>
  isRecord(tree) ? ownKeys(tree).map((key) => [...path, key]) : tree === undefined ? [] : [path]

function castOf(hits: Hit[], writeId?: WriteId): Message {
  const body = { ...joinCuts(hits.map((hit) => hit.cut)), ...writeId }
  const lists = hits.flatMap((hit) => hit.cut.news ?? [])
  return { type: 'cast', action: MUTATION, body: lists.length ? { ...body, lists } : body }
}

/** All connections' subscriptions, by path, and the casts that they get. */
export class Subscriptions {
  private readonly trie = new Trie<Audience>()
  private readonly audiences = new Map<string, Audience>()

  constructor(
    private readonly rules: ReadRules,
    readonly indexes: Indexes<Audience>,
    private readonly root: () => Node,
    private readonly report: Report,
  ) {}

  /** Adds a subscription that the connection does not have yet. */
  add(session: Subscriber, part: Asked): Subscription {
    const { path, range: { min, max } = {}, list } = part
    const key = audienceKey(part)
    let audience = this.audiences.get(key)
    if (!audience) {
      audience = { key, path, min, max, members: new Set() }
      this.audiences.set(key, audience)
      if (list) audience.list = this.indexes.watch(path, list, audience)
      else this.trie.add(path, audience)
    }
    const subscription = { session, part, audience, live: true }
    audience.members.add(subscription)
    session.subscriptions.set(identify(part), subscription)
    return subscription
  }

  remove(subscription: Subscription | undefined): void {
    if (!subscription?.live) return
    const { session, part, audience } = subscription
    subscription.live = false
    session.subscriptions.delete(identify(part))
    audience.members.delete(subscription)
    if (audience.members.size) return
    this.audiences.delete(audience.key)
    if (audience.list) audience.list.close()
    else this.trie.remove(audience.path, audience)
  }

  /** A list as it is now, with all that the rules have to see of it. */
  readList(part: Asked, virtual?: { node: Node }): ListRead {
    const live = !virtual && this.audiences.get(audienceKey(part))
    return live ? live.list!.read() : this.indexes.read(part.path, part.list!, virtual)
  }

  /** Casts a write to each connection that it concerns. `before` is the tree that it changed. */
  publish(mutation: Mutation, before: Node, writer?: Writer): void {
    const reached = new Map<Subscriber, Delivery>()
    let index = 0
    const reach = (audience: Audience, cut: Cut | ScopeCut | undefined): void => {
      if (!cut) return
      index++
      for (const subscription of audience.members) {
        let delivery = reached.get(subscription.session)
        if (!delivery) reached.set(subscription.session, (delivery = { scopes: [], hits: [] }))
        if ('consulted' in cut) delivery.scopes.push([subscription, cut])
        else delivery.hits.push({ subscription, cut, index })
      }
    }
    eachTouched(this.trie, mutation, before, (audience, merge, remove, node) =>
      reach(audience, cutTo(audience, merge, remove, node)),
    )
    this.indexes.update(mutation, before, reach)

    const frames = new Map<Format, Map<number | string, Frame>>()
    const send = (session: Subscriber, all: Hit[]): void => {
      const hits = all.filter((hit) => hit.subscription.live)
      if (!hits.length) return
      const { format } = session
      if (session === writer?.session) return session.write(castOf(hits, writer.writeId))
      let cache = frames.get(format)
      if (!cache) frames.set(format, (cache = new Map()))
      const key = hits.length === 1 ? hits[0]!.index : hits.map((hit) => hit.index).join()
      let frame = cache.get(key)
      if (frame === undefined) cache.set(key, (frame = format.encode(castOf(hits))))
      session.writeFrame(frame)
    }
    const rules = this.rules.asOf(this.root())
    for (const [session, delivery] of reached) {
      const job = rules.active
        ? () => run(this.screen(rules, delivery, () => send(session, delivery.hits)))
        : () => send(session, delivery.hits)
      session.outbox.add(job, WAITING_CAST_BYTES)
    }
    // Every cast has its place before any rule runs, since a rule may itself write.
    for (const session of reached.keys()) session.flush()
  }

  /** Drops each subscription that its connection could not make now. */
  *recheck(subscriptions: Subscription[]): Task {
    if (!this.rules.active) return
    for (const subscription of subscriptions) {
      const { part, live } = subscription
      const root = this.root()
      const list = part.list && live && this.readList(part)
      const trees = list
        ? [list.consulted, list.rows]
        : [toPlain(nodeAt(root, part.path), part.range)]
      yield* this.verify(this.rules.asOf(root), subscription, trees)
    }
  }

  // State can change at any time and from anywhere, so each cast is checked as it leaves.
  private *screen(rules: ReadRules, { scopes, hits }: Delivery, send: () => void): Task {
    for (const [subscription, cut] of scopes)
      yield* this.verify(rules, subscription, [cut.consulted])
    for (const { subscription, cut } of hits) {
      yield* this.verify(rules, subscription, [cut.merge, cut.remove, cut.rows])
    }
    send()
  }

  private *verify(rules: ReadRules, subscription: Subscription, trees: unknown[]): Task {
    const { session, part } = subscription
    if (!subscription.live) return
    try {
      yield* rules.check(part, session.state, () => trees.flatMap((tree) => pathsOf(part, tree)))
      for (const tree of trees) yield* rules.checkInside(part, tree, session.state)
    } catch (cause) {
      const error = failure(cause, 'queryBefore threw', this.report).body
      if (!subscription.live) return
      this.remove(subscription)
      subscription.revoked = { error }
      const body = { path: part.path, ...part.range, error }
      session.write({ type: 'cast', action: REVOKED, body })
    }
  }
}
