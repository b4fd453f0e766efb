import { startTimer, type Timer } from '../protocol/calls.js'
import type { Port, Query } from '../sync/port.js'

/** How long a component gets to subscribe to what it has rendered. */
const MOUNT_MS = 250

/**
 * Has the server answer for all stored data that was shown, even if its reader is gone by then. A
 * stored value that makes a render throw would otherwise never be replaced.
 */
export class Revalidation {
  /** The regions that came from storage, and that the server has not answered for. */
  private readonly restored = new Set<Query>()
  /** By key, the stale queries that were looked at in this tick. */
  private readonly seen = new Map<string, Query>()
  /** The keys of those that have been taken up. Once is enough. */
  private readonly taken = new Set<string>()
  private readonly held = new Map<Query, () => void>()
  private readonly asked = new WeakSet<Query>()
  private readonly stops: (() => void)[]
  private timer: Timer

  constructor(private readonly port: Port) {
    this.stops = [
      port.events.glimpse.add((query) => this.see(query)),
      port.events.query.add((query) => this.follow(query)),
      port.connection.onResume.add(() => this.askSoon()),
    ]
  }

  /** A region has come from storage. */
  add(query: Query): void {
    this.restored.add(query)
    for (const one of this.port.queries.byPath.at(query.path)?.all() ?? []) this.follow(one)
  }

  stop(): void {
    for (const stop of this.stops) stop()
    clearTimeout(this.timer)
    this.seen.clear()
    for (const letGo of this.held.values()) letGo()
  }

  private follow(query: Query): void {
    if (query.known && !query.fresh && !query.error && this.port.queries.byKey.has(query.key)) {
      if (query.wanted) this.see(query)
      else if (this.held.has(query)) this.askSoon()
      return
    }
    this.restored.delete(query)
    // Letting go tells the listeners, who are still hearing of this change.
    if (this.held.has(query)) void Promise.resolve().then(() => this.release(query))
  }

  /** It may be called in a render, where nothing may be held. */
  private see(query: Query): void {
    if (!this.restored.size || this.taken.has(query.key)) return
    if (!this.seen.size) void Promise.resolve().then(() => this.takeUp())
    this.seen.set(query.key, query)
  }

  private takeUp(): void {
    const { port, restored, held } = this
    const seen = [...this.seen.values()].sort((a, b) => a.path.length - b.path.length)
    this.seen.clear()
    for (const { key, path, range } of seen) {
      const covers = port.queries.covering(path).concat(port.queries.byKey.get(key) ?? [])
      if (!covers.some((one) => restored.has(one)) || covers.some((one) => held.has(one))) continue
      this.taken.add(key)
      const [query, letGo] = port.hold(path, range, false)
      held.set(query, letGo)
      this.follow(query)
    }
  }

  private askSoon(): void {
    if (!this.held.size || !this.port.connection.open) return
    this.timer ??= startTimer(() => {
      this.timer = undefined
      for (const query of this.held.keys()) this.ask(query)
    }, MOUNT_MS)
  }

  private ask(query: Query): void {
    if (query.wanted || this.asked.has(query)) return
    this.asked.add(query)
    const stop = new AbortController()
    const letGo = this.held.get(query)!
    this.held.set(query, () => {
      stop.abort()
      letGo()
    })
    // Nobody is reading it, so nobody is to hear of a failure.
    this.port
      .fetch(query.path, query.range, { timeout: Infinity, signal: stop.signal })
      .catch(() => {})
      .then(() => this.release(query))
  }

  private release(query: Query): void {
    const letGo = this.held.get(query)
    this.held.delete(query)
    letGo?.()
  }
}
