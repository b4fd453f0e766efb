import type { Answer } from '../../protocol/calls.js'
import type { Read } from '../dialect.js'
import type { QueryState } from './query.js'
import type { QueryTable } from './table.js'

/** A caller of `fetch`, and the read that will answer it, once that is sent. */
interface Waiter {
  readonly answer: Answer
  read?: Read | undefined
}

/** Ancestors go first, and a whole branch before its windows, so that they can cover the rest. */
const rank = ({ path, range }: QueryState): number => path.length + (range ? 0.5 : 0)

/** Gathers what the queries need from the server, and turns it into as few reads as will do. */
export class ReadPlanner {
  /** The queries to look at, and whether each is to be read whatever its state. */
  private readonly due = new Map<QueryState, boolean>()
  private readonly waiters = new Map<QueryState, Set<Waiter>>()
  private released: Read[] = []

  constructor(private readonly table: Pick<QueryTable, 'isCovered' | 'byKey'>) {}

  get idle(): boolean {
    return !this.due.size && !this.released.length
  }

  /** Has a query subscribed or read if it needs that; with `again`, even if it is live or failed. */
  plan(query: QueryState, again = false): void {
    this.due.set(query, again || !!this.due.get(query))
  }

  /** Has `answer` wait for the query's next read. Returns the function that gives that up. */
  wait(query: QueryState, answer: Answer): () => void {
    const waiter = { answer }
    const waiters = this.waiters.get(query) ?? new Set()
    this.waiters.set(query, waiters.add(waiter))
    return () => {
      if (waiters.delete(waiter) && !waiters.size) this.waiters.delete(query)
    }
  }

  release(subscription: Read): void {
    this.released.push(subscription)
  }

  /** Those who wait for a read; with `undefined`, for one that is not yet sent. */
  waitersOf(query: QueryState, read: Read | undefined): Waiter[] {
    const waiters = this.waiters.get(query)
    return waiters ? [...waiters].filter((waiter) => waiter.read === read) : []
  }

  allWaiters(): Waiter[] {
    return [...this.waiters.values()].flatMap((waiters) => [...waiters])
  }

  /** The reads to send now. With `writesFirst`, those of `fetch` stay due: they follow the writes. */
  takeReads(writesFirst: boolean): Read[] {
    const reads: Read[] = []
    const due = [...this.due].sort((a, b) => rank(a[0]) - rank(b[0]))
    this.due.clear()
    for (const [query, again] of due) {
      const waiters = this.waitersOf(query, undefined)
      const postponed = writesFirst && waiters.length > 0
      const read =
        this.subscriptionFor(query, again) ??
        (!postponed && (again || waiters.length || isMissed(query)) && query.toRead(false))
      if (read) reads.push(read)
      if (postponed) this.plan(query)
      else if (read) for (const waiter of waiters) waiter.read = read
    }
    return reads
  }

  /** The subscriptions to end, but for those that a new holder has asked for again. */
  takeReleases(): Read[] {
    return this.released.splice(0).filter(({ key }) => !this.table.byKey.get(key)?.subscribed)
  }

  /** The channel has ended. A new one plans every query afresh. */
  reset(): void {
    this.due.clear()
    this.released = []
    for (const waiter of this.allWaiters()) waiter.read = undefined
  }

  private subscriptionFor(query: QueryState, again: boolean): Read | undefined {
    if (!query.wanted || query.subscribed || (query.error && !again)) return undefined
    if (!this.table.isCovered(query)) return query.subscribe()
    query.rely()
    return undefined
  }
}

/** A single read is made again if a close, a refusal or a new user has undone it. */
const isMissed = (query: QueryState): boolean =>
  query.held && !query.wanted && !query.known && !query.error
