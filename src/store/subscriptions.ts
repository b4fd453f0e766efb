import { startTimer, type Answer } from '../protocol/calls.js'
import { QUERY, UNSUBSCRIBE } from '../protocol/message.js'
import { RiptideError } from '../tree/error.js'
import { keysOf, nodeAt, toNode, toPlain, type Node } from '../tree/node.js'
import { formatPath } from '../tree/path.js'
import { buildQuery, type QueryPart } from '../tree/query.js'
import { inBounds } from '../tree/range.js'
import { below, isRecord, nest, type Tree } from '../tree/record.js'
import { Trie } from '../tree/trie.js'
import type { Engine } from './engine.js'
import type { Query } from './query.js'
import { endOfReply, withSnapshot } from './snapshot.js'
import { eachChanged } from './watchers.js'

/** One path of a query frame, with those who wait for its answer. */
export interface Ask extends QueryPart {
  /** Absent when only the subscription matters, and not the data. */
  query?: Query
  waiters: Answer[]
}

/** Splits parts over as few frames as will do: no path in a frame lies at or under another. */
function toFrames<Part extends QueryPart>(parts: Part[]): Part[][] {
  const frames: [Trie<Part>, Part[]][] = []
  for (const part of parts) {
    let frame = frames.find(([trie]) => !trie.at(part.path) && !trie.above(part.path).length)
    if (!frame) frames.push((frame = [new Trie(), []]))
    frame[0].add(part.path, part)
    frame[1].push(part)
  }
  return frames.map(([, frame]) => frame)
}

/** Turns the queries into frames, once a tick, and their replies into snapshots. */
export class Subscriptions {
  /** Query frames that are not yet answered. */
  inFlight = 0
  private readonly due = new Set<Query>()
  private extra: Ask[] = []
  private scheduled = false

  constructor(private readonly engine: Engine) {}

  /** Has a query looked at, to subscribe, read or unsubscribe it as it needs. */
  plan(query: Query): void {
    this.due.add(query)
    this.schedule()
  }

  /** Adds a path that belongs to no query to this tick's frames. */
  askSoon(ask: Ask): void {
    this.extra.push(ask)
    this.schedule()
  }

  /** Forgets what was due on a channel that has ended. A new one plans every query afresh. */
  reset(): void {
    this.due.clear()
    this.extra = []
  }

  private schedule(): void {
    if (this.scheduled) return
    this.scheduled = true
    void Promise.resolve().then(() => {
      this.scheduled = false
      this.flush()
    })
  }

  /** Has a query read again, even if it is live. */
  reread(query: Query, waiter?: Answer): void {
    if (waiter) query.waiters.push(waiter)
    query.outdated = true
    this.plan(query)
  }

  /** Sends what is due. With `subscribeOnly`, plain reads stay due: they must follow the writes. */
  flush(subscribeOnly = false): void {
    const { connection, queries, features } = this.engine
    if (!connection.open) return features ? undefined : this.reset()
    const asks = this.extra
    const released: QueryPart[] = []
    const depth = ({ path, range }: Query): number => path.length + (range ? 0.5 : 0)
    const due = [...this.due].sort((a, b) => depth(a) - depth(b))
    this.reset()
    for (const query of due) {
      const { path, range } = query
      if (query.subscribed && !query.wanted) {
        query.subscribed = false
        // A new holder may have made another query for the same subscription meanwhile.
        if (!queries.byKey.get(query.key)?.wanted) released.push({ path, range, subscribe: true })
      }
      const subscribe =
        query.wanted &&
        !query.subscribed &&
        (!query.error || query.outdated) &&
        !queries.covering(query).some((cover) => cover.subscribed && cover.wanted)
      if (subscribe) query.subscribed = true
      // A single read is made again if a close, a refusal above it or a new user has undone it.
      query.outdated ||= query.holders > 0 && !(query.wanted || query.known || query.error)
      if (subscribeOnly && query.waiters.length) {
        this.due.add(query)
        if (subscribe) asks.push({ path, range, subscribe, query, waiters: [] })
      } else if (subscribe || query.outdated) {
        query.outdated = false
        asks.push({ path, range, subscribe, query, waiters: query.waiters.splice(0) })
      }
    }
    this.ask(asks)
    if (this.engine.stock || !features?.includes('unsubscribe')) return
    for (const frame of toFrames(released)) {
      connection.request(UNSUBSCRIBE, buildQuery(frame), () => {}, Infinity)
    }
  }

  private ask(asks: Ask[]): void {
    const { stock } = this.engine
    const possible = asks.flatMap((ask) => {
      const error = stock?.checkAsk(ask)
      if (!error) return ask
      // What cannot be subscribed to can still be read.
      const readable = error.code === 'unsupported' && ask.waiters.length
      this.fail(readable ? { ...ask, waiters: [] } : ask, error)
      return readable ? { ...ask, subscribe: false } : []
    })
    for (const frame of toFrames(possible)) this.send(frame)
  }

  /** After a change: reads again the windows that deletes have left short. */
  review(before: Node, after: Node): void {
    eachChanged(this.engine.queries.trie, before, after, (query) => {
      const { range, window } = query
      if (!query.live) return
      const node = nodeAt(after, query.path)
      if (query.end !== range?.max && keysOf(node, window).length < range!.limit!) {
        this.reread(query)
      }
      this.engine.stock?.review(query, node)
    })
  }

  /** Fails a query. A refusal also takes its data away, since it may no longer be seen. */
  fail({ query, path, subscribe, waiters }: Ask, cause: RiptideError): void {
    const { connection, queries } = this.engine
    const message = `The query for ${formatPath(path)} failed. ${cause.message}`
    const error = new RiptideError(cause.code, message, { path, body: cause.body })
    this.engine.batch(() => {
      if (query && (subscribe || !query.live)) {
        query.error = error
        if (subscribe) query.subscribed = false
        for (const other of queries.under(path)) {
          if (other.subscribed || queries.covering(other).some((q) => q.subscribed)) continue
          other.live = other.fresh = false
          if (error.code === 'refused') other.known = false
          this.plan(other)
        }
        if (error.code === 'refused') queries.forget(path)
        queries.changed(query)
      }
      if (query?.wanted && (subscribe || !waiters.length)) {
        const delay =
          error.code !== 'invalid_value' && connection.link.delayAfter(error, ++query.failures)
        clearTimeout(query.retry)
        if (delay !== false) query.retry = startTimer(() => this.reread(query), delay)
        connection.report(error)
      }
    })
    for (const waiter of waiters) waiter(error)
  }

  private send(asks: Ask[]): void {
    const { connection, stock } = this.engine
    let failure: RiptideError | undefined
    this.inFlight++
    const parts = stock?.listen(asks, (error) => (failure = error)) ?? asks
    connection.request(QUERY, buildQuery(parts), (error, reply) => {
      error ??= failure
      const merge = below(reply, 'merge')
      if (error?.code === 'outcome_unknown') {
        for (const { query, waiters } of asks) query?.waiters.push(...waiters)
      } else if (error?.code === 'refused' && asks.length > 1) {
        // One refused path fails the whole frame. Halving finds it.
        const half = asks.length >> 1
        this.send(asks.slice(0, half))
        this.send(asks.slice(half))
      } else if (!error && stock && asks.some(stock.isUnheard)) this.send(asks)
      else if (!error && isRecord(merge)) this.receive(asks, merge)
      else {
        error ??= new RiptideError('protocol', 'The reply is not a mutation.', { body: reply })
        this.engine.batch(() => asks.forEach((ask) => this.fail(ask, error!)))
      }
      if (!--this.inFlight) this.engine.stock?.loaded()
    })
  }

  private receive(asks: Ask[], merge: Tree): void {
    const { engine } = this
    const { queries } = engine
    const mutation = { merge, delete: {} }
    engine.onIncoming.trigger(mutation)
    // Only what lies at the paths asked counts: a reply may hold more, and its `delete` may lie.
    const nodes = asks.map(({ path }) => toNode(path.reduce(below, merge)))
    const read = asks.flatMap(({ query, subscribe }, at) =>
      query ? [{ query, subscribe, node: nodes[at] }] : [],
    )
    engine.batch(() => {
      for (const { query, subscribe, node } of read) {
        query.end = endOfReply(node, query.range)
        query.known = query.fresh = true
        query.live ||= subscribe && query.wanted
        if (subscribe || query.error?.code !== 'unsupported') query.error = undefined
        query.failures = 0
        clearTimeout(query.retry)
      }
      engine.stock?.snapshot(asks)
      if (read.length) {
        engine.advance({ source: 'snapshot', mutation }, (root, replica) => {
          for (const { query, node } of read) {
            root = withSnapshot(
              root,
              query,
              node,
              query.path.length ? undefined : replica.localValues(),
            )
          }
          return root
        })
      }
      for (const { query, node } of read) {
        for (const other of queries.under(query.path)) {
          const row = other.path[query.path.length]
          const { range } = query
          // A range says nothing about other ranges on its path, nor about rows outside it.
          if (
            range &&
            other !== query &&
            (row === undefined || !inBounds(row, range.min, range.max))
          )
            continue
          queries.inherit(other)
          // A window that has moved may no longer cover the rows that relied on it.
          if (query.range && other.wanted) this.plan(other)
          if (other !== query) queries.onChange.trigger(other)
        }
        queries.changed(query)
        engine.stock?.review(query, node)
      }
    })
    asks.forEach(({ path, range, waiters, query }, at) => {
      if (query && engine.onReceived.size) {
        const value = toPlain(nodes[at], range)
        const replaced = range || !path.length ? {} : nest(path, 1)
        const merged = value === undefined ? {} : nest(path, value)
        engine.onReceived.trigger({ merge: merged as Tree, delete: replaced as Tree })
      }
      for (const waiter of waiters) waiter(undefined, nodes[at])
    })
  }
}
