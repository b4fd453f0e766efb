import type { Client } from '../connection/client.js'
import { Dispatcher } from '../tree/dispatcher.js'
import { userChanged } from '../connection/login.js'
import { awaitAnswer, type CallOptions } from '../protocol/calls.js'
import { DEFAULT_LIMITS, type FrameLimits } from '../protocol/limits.js'
import { HELLO, MUTATION, REVOKED, type Feature } from '../protocol/message.js'
import { applyMutation, type Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import { toPlain, type Node } from '../tree/node.js'
import { formatPath, toPath, type Path } from '../tree/path.js'
import { toRange, type Range } from '../tree/range.js'
import { below, isRecord, type Tree } from '../tree/record.js'
import { randomId } from '../tree/uuid.js'
import { Outbox } from './outbox.js'
import { Queries, type CacheOptions } from './queries.js'
import { blend, isLive, queryKey } from './query.js'
import { Replica, type Cause } from './replica.js'
import { Stock } from './stock.js'
import { Subscriptions } from './subscriptions.js'

/** Makes a replica's next confirmed tree. */
export type Step = (confirmed: Node, replica: Replica) => Node

/** How a remote store caches, and what it refuses to send. */
export interface RemoteOptions extends CacheOptions {
  /** The largest write to queue, for a server that does not state its own limits. */
  limits?: Partial<FrameLimits> | undefined
}

/** Keeps replicas in step with a server: it routes the connection's events to the parts. */
export class Engine {
  /** The synced stores' replicas. */
  private readonly replicas = [new Replica()]
  /** Until a store is synced, the engine keeps a replica of its own. */
  private synced = false
  readonly queries: Queries
  readonly subscriptions: Subscriptions = new Subscriptions(this)
  readonly outbox: Outbox = new Outbox(this)
  /** Data from the server, before and after it is applied. */
  readonly onIncoming = new Dispatcher<Mutation>()
  readonly onReceived: Dispatcher<Mutation>
  /** What the server on this channel adds to the protocol; undefined until it has said. */
  features: Feature[] | undefined
  /** Set while the server is one that casts after it replies. */
  stock: Stock | undefined
  limits: FrameLimits
  /** The server's limits are tighter than those that queued writes were checked against. */
  limitsChanged = false
  private id: string | undefined
  private resumed = false

  constructor(
    readonly connection: Client,
    options: RemoteOptions,
  ) {
    const { link, login } = connection
    this.limits = { ...DEFAULT_LIMITS, ...options.limits }
    this.queries = new Queries(this, options)
    this.onReceived = new Dispatcher(connection.report)
    connection.greetings.push(() => this.greet())
    connection.onResume.add(() => this.resume())
    connection.onEnd.add(() => this.reset())
    connection.on_cast.add(({ action, body }) => {
      if (action === MUTATION) this.receive(body)
      else if (action === REVOKED) this.revoke(body)
    })
    link.onStatus.add((status) => {
      if (status === 'closed') this.close()
      this.replica.watchers.touch([])
    })
    login.onLogin.add(({ changed, renewed }) => {
      if (changed) this.changeUser()
      else if (renewed) this.retryFailed()
    })
    // A connection that is open already was greeted without us.
    if (link.state.status === 'ready') {
      const release = connection.hold()
      this.greet().catch(connection.report).finally(release)
    }
  }

  /** The replica that queries are read from. */
  get replica(): Replica {
    return this.replicas[0]!
  }

  get clientId(): string {
    return (this.id ??= randomId())
  }

  attach(replica: Replica): void {
    if (!this.synced) this.replicas.pop()
    this.synced = true
    this.replicas.push(replica)
  }

  /** Runs `change`; the replicas' listeners hear of it afterwards. */
  batch(change: () => void, from = 0): void {
    const replica = this.replicas[from]
    if (replica) replica.watchers.batch(() => this.batch(change, from + 1))
    else change()
  }

  /** Changes each replica's confirmed tree. */
  change(cause: Cause, step: Step): void {
    this.batch(() => {
      for (const replica of this.replicas) replica.confirm(step(replica.confirmed, replica), cause)
    })
  }

  /** Like `change`, for a step that may leave a query in need of another read. */
  advance(cause: Cause, step: Step): void {
    this.change(cause, (root, replica) => {
      const next = step(root, replica)
      // The step's own result shares its pages with `root`; the tree that the replica keeps may not.
      if (replica === this.replica) this.subscriptions.review(root, next)
      return next
    })
  }

  /** Reads a path from the server, after the writes made so far. */
  fetch(path: Path, range: Range | undefined, options?: CallOptions): Promise<Node> {
    const { connection } = this
    const action = `The query for ${formatPath(path)}`
    return awaitAnswer(action, { timeout: connection.timeout, ...options }, (answer) => {
      const [query, letGo] = this.queries.hold(path, range, false)
      connection.start()
      if (!connection.closed) this.subscriptions.reread(query, answer)
      else queueMicrotask(() => answer(connection.closedError('the query')))
      return () => {
        query.waiters = query.waiters.filter((waiter) => waiter !== answer)
        letGo()
      }
    })
  }

  /** Like `fetch`, for the plain value. */
  async read(path: Path, range: Range | undefined, options?: CallOptions): Promise<unknown> {
    return toPlain(await this.fetch(path, range, options), range)
  }

  private async greet(): Promise<void> {
    const { connection } = this
    const reply = await new Promise((resolve, reject) => {
      connection.request(HELLO, { client: this.clientId }, (error, body) =>
        error && error.code !== 'refused' ? reject(error) : resolve(body),
      )
    })
    const features = below(reply, 'features')
    const limits = { ...this.limits, ...(below(reply, 'limits') as Tree) }
    this.features = Array.isArray(features) ? features : []
    this.stock = this.features.includes('cast_first') ? undefined : new Stock(this)
    this.limitsChanged ||=
      limits.frameBytes < this.limits.frameBytes || limits.depth < this.limits.depth
    this.limits = limits
  }

  /** Sends subscriptions, then writes, then plain reads. */
  private resume(): void {
    const { outbox, subscriptions, queries } = this
    if (!this.resumed) {
      this.resumed = true
      queries.resume()
      for (const query of queries.byKey.values()) {
        query.outdated = query.waiters.length > 0
        if (query.wanted || query.holders) subscriptions.plan(query)
      }
      this.retryFailed()
      // A snapshot that already holds a pending increment would show it twice.
      if ([...outbox.writes].some((write) => write.tried && write.increments)) outbox.flush()
      subscriptions.flush(outbox.writes.size > 0)
      if (subscriptions.inFlight && outbox.deletes) this.stock?.awaitSnapshots()
    }
    outbox.flush()
    subscriptions.flush()
  }

  private reset(): void {
    this.batch(() => {
      this.stock?.loaded()
      this.features = this.stock = undefined
      this.resumed = false
      this.subscriptions.reset()
      this.outbox.reset()
      this.queries.pause()
      for (const query of this.queries.byKey.values()) {
        query.live = query.fresh = query.subscribed = false
        clearTimeout(query.retry)
        this.queries.onChange.trigger(query)
      }
      this.replica.watchers.touch([])
    })
  }

  private receive(body: unknown): void {
    const merge = below(body, 'merge') ?? {}
    const remove = below(body, 'delete') ?? {}
    if (!isRecord(body) || !isRecord(merge) || !isRecord(remove)) {
      throw new RiptideError('protocol', 'Skipped a cast that is not a mutation.', { body })
    }
    const { stock, outbox, queries } = this
    const mutation = { merge, delete: remove }
    if (stock?.isHalf(mutation)) return
    this.onIncoming.trigger(mutation)
    // Outside the live regions a cast would leave fragments of rows that are not kept current.
    const cast: Step = (root) =>
      blend(queries.trie, isLive, applyMutation(root, mutation, !!stock), root)
    const own = 'id' in body && outbox.find(body.client, body.id)
    if (stock) stock.advance({ source: 'server', mutation }, cast)
    else if (!own) this.advance({ source: 'server', mutation }, cast)
    else {
      // The write leaves in the same change, or an increment would show twice.
      const fold = outbox.fold(own)
      const cause: Cause = { source: 'server', mutation, writes: [own] }
      this.advance(cause, (root, replica) => fold(cast(root, replica), replica))
    }
    this.onReceived.trigger(mutation)
  }

  private revoke(body: unknown): void {
    const path = toPath(below(body, 'path'))
    const range = toRange(body as Range)
    const query = this.queries.byKey.get(queryKey(path, range))
    const reason = below(body, 'error')
    const error = new RiptideError('refused', `The server ended it: ${JSON.stringify(reason)}`, {
      body: reason,
    })
    if (!query?.subscribed) return
    this.connection.login.suspect(error)
    this.subscriptions.fail({ query, path, range, subscribe: true, waiters: [] }, error)
  }

  private retryFailed(): void {
    for (const query of this.queries.byKey.values()) {
      if (query.error && query.holders) this.subscriptions.reread(query)
    }
  }

  private changeUser(): void {
    this.batch(() => {
      this.reset()
      this.outbox.abandon(userChanged())
      for (const query of this.queries.byKey.values()) {
        query.known = false
        query.error = undefined
        query.end = query.range?.max
      }
      this.queries.forget([])
    })
  }

  private close(): void {
    const error = this.connection.closedError('it')
    this.queries.pause()
    this.outbox.abandon(error)
    for (const query of [...this.queries.byKey.values()]) {
      for (const waiter of query.waiters.splice(0)) waiter(error)
    }
  }
}
