import type { Overlay } from '../store/pending.js'
import { overlaps, type Listed } from '../store/region.js'
import type { Port, Query } from '../sync/port.js'
import { findIndex, indexFor, toListOption, type Index } from '../tree/indexes.js'
import { rootOf } from '../tree/layers.js'
import { nodeAt } from '../tree/node.js'
import { listRange } from '../tree/range.js'
import { below } from '../tree/record.js'
import { windowsOf, withoutLimit } from './list-limits.js'
import type { ListPlan, ListTarget } from './list-options.js'
import type { Loader, Wanted } from './load.js'
import { Observer, type QueryResult } from './observer.js'

/** What decides which rows a list needs. */
export type Demand = Omit<ListPlan, 'target'>

/** What a list can be made of at one moment. */
export interface Supply {
  /** How its query stands. `data` only says whether there is anything to show. */
  state: QueryResult<unknown>
  /** The rows that there are, if they are not the whole branch. */
  window?: { listed: Listed; live: boolean }
  /** More is known than this client's own writes. */
  loaded: boolean
}

const NO_ROWS = { listed: { keys: /* @__PURE__ */ new Set<string>(), beyond: 0 }, live: false }

const isIndex = (index: unknown): index is Index =>
  Array.isArray(below(index, 'path')) && Array.isArray(below(index, 'where'))

/** A query that a feed holds, and the function that lets go of it. */
interface Hold {
  observer: Observer
  /** No server had said yet whether it has an index, so nothing was asked of it. */
  waiting: boolean
  stop(): void
}

/**
 * Loads what a list needs: its window where the server has an index for it, and else its branch.
 * Reading has no effect, so a render may read for a demand that is never committed.
 */
export class ListFeed {
  /** What the latest `ask` gave. */
  demand: Demand | undefined
  private readonly branch: Observer
  private readonly windows = new WeakMap<Demand, Observer | undefined>()
  private wake: (() => void) | undefined
  private held: Hold | undefined
  /** The same list under another limit. It keeps the rows current until the new window has come. */
  private former: Hold | undefined
  private borrowed: { key: string; letGo(): void } | undefined

  constructor(
    private readonly port: Port,
    private readonly target: ListTarget,
  ) {
    this.branch = new Observer(port, { ...target, view: () => true })
  }

  /** Holds what the latest `ask` needs, and calls `wake` when a read may give something else. */
  subscribe(wake: () => void): () => void {
    this.wake = () => {
      if (this.former && this.isAnswered(this.held!)) this.dropFormer()
      this.holdLender()
      wake()
    }
    const unlisten = this.port.events.greeted.add(() => {
      this.follow()
      // The list may now be read from another query.
      this.port.replica.watchers.touch(this.target.path)
    })
    this.follow()
    return () => {
      const { held } = this
      this.wake = this.held = undefined
      unlisten()
      this.dropFormer()
      this.holdLender()
      held?.stop()
    }
  }

  ask(demand: Demand): void {
    this.demand = demand
    this.follow()
  }

  /** Whether what a demand needs is held, so that its arrival will wake the subscriber. */
  holds(demand: Demand): boolean {
    return this.held?.observer === this.observerFor(demand)
  }

  /** Before the first hello there is nothing to ask again: the list is read when that has come. */
  readonly refetch = async (): Promise<void> => {
    if (this.demand && !this.isUndecided(this.demand)) {
      await this.observerFor(this.demand).blank().refetch()
    }
  }

  /** With `exactly`, no window of another limit stands in for one that has not come. */
  read(demand: Demand, exactly = false): Supply {
    const { queries } = this.port
    const observer = this.observerFor(demand)
    const { path, range, subscribe } = observer.target
    const state = observer.read()
    if (observer === this.branch) {
      const loaded = state.error
        ? state.data === true && queries.peek(path, range).known
        : !state.isLoading
      return { state, loaded }
    }
    const own = queries.peek(path, range, observer.key)
    if (own.forced) return { state, loaded: false }
    // Until it has rows of its own, it is only as current as the branch that it is read from.
    const sources = own.listed ? [own] : queries.covering(path)
    const known = sources.some((one) => one.known)
    const current = known && (subscribe ? own.live && sources.some((one) => one.live) : own.fresh)
    const other = current || exactly || own.error ? undefined : this.standIn(own)
    const status = state.error ? 'error' : known || other ? 'success' : 'loading'
    const shared = { ...state, status, isLoading: status === 'loading' } as const
    if (other && (other.live || !known)) {
      const { keys, beyond } = other.listed!
      const isShort = beyond > 0 && keys.size < (demand.limit ?? Infinity)
      const shown = { ...shared, data: true, isStale: isShort || !other.live }
      return { state: shown, window: { listed: other.listed!, live: other.live }, loaded: true }
    }
    if (own.listed) return { state, window: { listed: own.listed, live: own.live }, loaded: true }
    if (known) return { state: { ...state, isStale: !!state.data && !current }, loaded: true }
    // If it was known only through a branch that has been dropped since, it has nothing of its own.
    const early = own.known ? { ...shared, data: undefined, isStale: false } : state
    return { state: early, window: NO_ROWS, loaded: false }
  }

  /** The query that a demand is read from. */
  observerFor(demand: Demand): Observer {
    const { queries, indexes } = this.port
    if (Array.isArray(indexes) && !this.isIndexed(demand, indexes)) return this.branch
    const window = this.windowFor(demand)
    if (!window || indexes) return window ?? this.branch
    // Until a server has answered, what a page or the device has brought says which it was.
    const { path, range } = window.target
    return windowsOf(queries, path, range!.list!).length ? window : this.branch
  }

  /** Whether it is not known yet if an index serves a demand. */
  isUndecided({ criteria }: Demand): boolean {
    return this.port.indexes === undefined && indexFor(criteria) !== undefined
  }

  private isIndexed({ criteria }: Demand, indexes: unknown[]): boolean {
    return indexes.length > 0 && !!findIndex(indexes.filter(isIndex), this.target.path, criteria)
  }

  private windowFor(demand: Demand): Observer | undefined {
    const { port, target, windows, held } = this
    if (!windows.has(demand)) {
      const range =
        indexFor(demand.criteria) && listRange(toListOption(demand.criteria, demand.limit))
      windows.set(demand, range && new Observer(port, { ...target, range, view: () => true }))
    }
    const window = windows.get(demand)
    const isHeld = window && held?.observer.target.range?.list === window.target.range!.list
    return isHeld ? held!.observer : window
  }

  /** The best window of the same list under another limit: a live one, and then the longest. */
  private standIn({ key, path, range }: Query): Query | undefined {
    return windowsOf(this.port.queries, path, range!.list!)
      .filter((one) => one.key !== key)
      .sort(
        (a, b) => Number(b.live) - Number(a.live) || b.listed!.keys.size - a.listed!.keys.size,
      )[0]
  }

  /** Brings what is held in line with the demand, and with what the server has said. */
  private follow(): void {
    const { demand, wake, held } = this
    if (!demand || !wake) return
    const observer = this.observerFor(demand)
    const waiting = this.isUndecided(demand)
    if (held?.observer === observer && held.waiting === waiting) return
    const stop = waiting ? this.wait(observer, wake) : this.load(observer, wake)
    this.held = { observer, waiting, stop }
    this.holdLender()
    if (!held) return
    const [list, earlier] = [observer, held.observer].map((one) => one.target.range?.list)
    const continues = list && !held.waiting && withoutLimit(list) === withoutLimit(earlier)
    if (!continues || this.isAnswered(held) || this.isAnswered(this.held)) this.dropFormer()
    if (continues && !this.former && !this.isAnswered(this.held)) this.former = held
    else held.stop()
  }

  /** A window's guesses at pending writes rest on the confirmed tree, and end with their answers. */
  private load(observer: Observer, wake: () => void): () => void {
    const stop = observer.subscribe(wake)
    if (observer === this.branch) return stop
    const { path } = this.target
    const concerns = ({ mutation }: Overlay): boolean => overlaps({ path }, rootOf(mutation))
    // The watcher hears of each change of the visible tree.
    const unlisten = this.port.replica.onCommit.add(({ before, after, writes = [] }) => {
      if (nodeAt(before.visible, path) !== nodeAt(after.visible, path)) return
      const hasChanged = nodeAt(before.confirmed, path) !== nodeAt(after.confirmed, path)
      if (hasChanged || writes.some(concerns)) wake()
    })
    return () => {
      unlisten()
      stop()
    }
  }

  /** Has the device's copy loaded and kept, without a subscription that would go out with the hello. */
  private wait({ target: { path, range } }: Observer, wake: () => void): () => void {
    const { port } = this
    const [, letGo] = port.hold(path, range, false)
    const unwatch = port.replica.watchers.add({ path, wake })
    port.connection.start()
    return () => {
      unwatch()
      letGo()
    }
  }

  /** The query whose rows a list shows until it has a window: the branch, or another limit's window. */
  private lenderFor({ observer: { target, key } }: Hold): Query | undefined {
    if (!target.range?.list) return undefined
    const own = this.port.queries.peek(target.path, target.range, key)
    if (own.listed) return undefined
    const branch = this.port.queries.peek(target.path)
    return branch.known ? branch : this.standIn(own)
  }

  /** Keeps the lender from being evicted. Its own readers may be long gone. */
  private holdLender(): void {
    const { held, borrowed } = this
    const lender = held && this.lenderFor(held)
    if (lender?.key === borrowed?.key) return
    this.borrowed = lender && {
      key: lender.key,
      letGo: this.port.hold(lender.path, lender.range, false)[1],
    }
    borrowed?.letGo()
  }

  private isAnswered({ observer: { target, key } }: Hold): boolean {
    const { fresh, live, error } = this.port.queries.peek(target.path, target.range, key)
    return !!error || (target.subscribe ? live : fresh)
  }

  private dropFormer(): void {
    const { former } = this
    this.former = undefined
    former?.stop()
  }
}

/**
 * A list as a load takes it. Its range only names it: which query is read is up to the feed. `exactly`
 * is as for `ListFeed.read`.
 */
export function wantedList(port: Port, { target, ...demand }: ListPlan, exactly = false): Wanted {
  const { criteria, limit } = demand
  const range = indexFor(criteria) ? listRange(toListOption(criteria, limit)) : target.range
  const open = (): Loader => {
    const feed = new ListFeed(port, target)
    feed.ask(demand)
    return {
      subscribe: (wake) => feed.subscribe(wake),
      read: () => ({ ...feed.read(demand, exactly).state, refetch: feed.refetch }),
    }
  }
  return { ...target, range, open }
}
