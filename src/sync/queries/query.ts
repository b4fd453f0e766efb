import { holdsRow, queryKey, type Listed, type Region } from '../../store/region.js'
import type { RiptideError } from '../../tree/error.js'
import type { Path } from '../../tree/path.js'
import type { Range } from '../../tree/range.js'
import type { Read } from '../dialect.js'
import type { Forced, Query } from '../port.js'

/**
 * What is known of the region. `deny` leads from any state to unknown.
 *
 *     unknown --seed--> stale --answer--> read --answer to a subscription, a live cover--> live
 *                         ^----outdate-----+<-------------------release--------------------+
 */
type Knowledge = { kind: 'unknown' | 'stale' | 'read' | 'live' } & Extent

/** How far the region reaches. An unknown one has none. */
type Extent = Pick<Region, 'end' | 'listed'>

/**
 * The subscription. `release` and `disconnect` lead to none, but a failure stays until it is
 * mended, and shows also while the subscription is asked for again.
 *
 *     none, covered, failed --subscribe--> asked --answer--> subscribed
 *     none --rely--> covered          any --fail--> failed --recover--> none
 */
type Wire =
  | { kind: 'none' | 'covered'; read?: undefined; error?: undefined }
  | { kind: 'asked' | 'subscribed'; read: Read; error?: RiptideError | undefined }
  | { kind: 'failed'; read?: undefined; error: RiptideError }

/**
 * Who wants it. Watchers subscribe; readers only keep the data.
 *
 *     cached --hold--> held --the last watcher goes--> lingering --release--> cached, or held by readers
 *        ^--the last reader goes--+^--------a watcher comes-------+
 */
type Demand =
  | { kind: 'cached' }
  | { kind: 'held'; watchers: number; readers: number }
  | { kind: 'lingering'; readers: number }

const UNKNOWN: Knowledge = { kind: 'unknown' }
const NONE: Wire = { kind: 'none' }
const CACHED: Demand = { kind: 'cached' }

/** A query's three states, and every transition between them. */
export class QueryState implements Query {
  forced: Forced = undefined
  private knowledge = UNKNOWN
  private wire = NONE
  private demand = CACHED

  constructor(
    readonly path: Path,
    readonly range: Range | undefined,
    readonly key = queryKey(path, range),
  ) {}

  get known(): boolean {
    return this.knowledge.kind !== 'unknown'
  }

  get fresh(): boolean {
    return this.knowledge.kind === 'read' || this.live
  }

  get live(): boolean {
    return this.knowledge.kind === 'live'
  }

  get end(): string | undefined {
    return this.knowledge.kind === 'unknown' ? this.range?.max : this.knowledge.end
  }

  /** A list that is known only through another query has none. */
  get listed(): Listed | undefined {
    return this.knowledge.listed
  }

  get window(): Range | undefined {
    return this.range && { ...this.range, max: this.end }
  }

  /** The read that stands for its own subscription. */
  get subscription(): Read | undefined {
    return this.wire.read
  }

  get subscribed(): boolean {
    return !!this.wire.read
  }

  get error(): RiptideError | undefined {
    return this.wire.error
  }

  get watchers(): number {
    return this.demand.kind === 'held' ? this.demand.watchers : 0
  }

  get held(): boolean {
    return this.watchers + this.readers > 0
  }

  get wanted(): boolean {
    return this.watchers > 0 || this.demand.kind === 'lingering'
  }

  private get readers(): number {
    return this.demand.kind === 'cached' ? 0 : this.demand.readers
  }

  /** Whether the region holds all of a path at or under its own. */
  covers(path: Path): boolean {
    const { range } = this
    const key = path[this.path.length]
    if (!range) return true
    // Where a limited window ends is not known before its first snapshot.
    if (key === undefined || (range.limit !== undefined && !this.known)) return false
    return holdsRow(this, key)
  }

  /** Makes a new query into the `kept` one as a new watcher would find it, to be looked at and not kept. */
  preview(kept: QueryState | undefined): this {
    if (kept) this.knowledge = kept.knowledge
    if (kept?.held) this.wire = kept.wire
    this.demand = { kind: 'held', watchers: 1, readers: 0 }
    return this
  }

  hold(subscribe: boolean): void {
    // A failure that nobody saw is no reason to refuse the next holder.
    if (this.demand.kind === 'cached') this.recover()
    if (subscribe) this.count(this.watchers + 1, this.readers, false)
    else this.count(this.watchers, this.readers + 1, this.wanted)
  }

  letGo(subscribe: boolean): void {
    if (subscribe) this.count(this.watchers - 1, this.readers, true)
    else this.count(this.watchers, this.readers - 1, this.wanted)
  }

  /** It has lingered long enough. */
  release(): void {
    this.count(0, this.readers, false)
    this.unsubscribe()
    if (this.live) this.knowledge = { ...this.knowledge, kind: 'read' }
  }

  subscribe(): Read {
    const read = this.toRead(true)
    this.wire = { kind: 'asked', read, error: this.error }
    return read
  }

  /** Another query's subscription brings its changes. */
  rely(): void {
    if (this.wire.kind === 'none') this.wire = { kind: 'covered' }
  }

  toRead(subscribe: boolean): Read {
    return { key: this.key, path: this.path, range: this.range, subscribe }
  }

  /** A read has brought the region. */
  answer(read: Read, { end, listed }: Extent): void {
    if (read === this.subscription) this.wire = { kind: 'subscribed', read }
    // A plain read does not make up for a subscription that failed.
    else if (!this.wanted) this.recover()
    this.knowledge = {
      kind: this.live || read === this.subscription ? 'live' : 'read',
      end,
      listed,
    }
  }

  /** Data that is not from this channel has been put in the region. */
  seed({ end, listed }: Extent): void {
    this.knowledge = { kind: 'stale', end, listed }
  }

  /** Takes over what is known from a query that covers it. */
  inherit(cover: Query): void {
    if (this.wire.kind === 'subscribed' || !cover.known || (this.error && !cover.live)) return
    // A stale cover knows nothing better about a window that has a snapshot of its own.
    const { end, listed }: Extent = cover.live ? { end: this.range?.max } : this
    const live = this.live || (cover.live && this.wanted)
    this.knowledge = {
      kind: live ? 'live' : this.fresh || cover.fresh ? 'read' : 'stale',
      end,
      listed,
    }
    this.recover()
  }

  /** A read has failed. If that was the subscription, it is gone. */
  fail(read: Read, error: RiptideError): void {
    const { wire } = this
    this.wire = wire.read && wire.read !== read ? { ...wire, error } : { kind: 'failed', error }
  }

  /** Nothing vouches for the data any longer. */
  outdate(): void {
    if (this.fresh) this.knowledge = { ...this.knowledge, kind: 'stale' }
  }

  /** The data may no longer be seen. */
  deny(): void {
    this.knowledge = UNKNOWN
  }

  disconnect(): void {
    this.outdate()
    this.unsubscribe()
  }

  recover(): void {
    const { wire } = this
    if (this.error) this.wire = wire.read ? { kind: wire.kind, read: wire.read } : NONE
  }

  private unsubscribe(): void {
    const { error } = this
    this.wire = error ? { kind: 'failed', error } : NONE
  }

  private count(watchers: number, readers: number, linger: boolean): void {
    if (!watchers && linger) this.demand = { kind: 'lingering', readers }
    else this.demand = watchers + readers ? { kind: 'held', watchers, readers } : CACHED
  }
}
