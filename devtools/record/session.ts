import type { RiptideClient } from '../../src/client/client.js'
import type { ClientEvent } from '../../src/client/events.js'
import { onEvent } from '../../src/client/inspect.js'
import { Dispatcher } from '../../src/tree/dispatcher.js'
import { Faults } from './faults.js'
import { QueryLog } from './query-log.js'
import { Timeline, type Entry } from './timeline.js'
import { Traffic } from './traffic.js'

/** However fast events come, the panel renders at most this often. */
const RENDER_MS = 100

const sessions = /* @__PURE__ */ new WeakMap<RiptideClient, Session>()

/** All that the devtools know of one client, and all that they have done to it. */
export class Session {
  readonly timeline: Timeline
  readonly traffic = new Traffic()
  readonly queries: QueryLog
  readonly faults: Faults
  /** The entry whose tree the app shows in place of the live one. */
  previewing: Entry | undefined
  private readonly listeners = new Dispatcher<boolean>()
  private readonly stops: (() => void)[]
  private holders = 0
  private timer: ReturnType<typeof setTimeout> | undefined
  private releaseHold: (() => void) | undefined

  /** The client's session, which starts recording if it is new. */
  static of(client: RiptideClient): Session {
    let session = sessions.get(client)
    if (!session) sessions.set(client, (session = new Session(client)))
    return session
  }

  private constructor(readonly client: RiptideClient) {
    const { port, connection } = client
    const { traffic } = this
    this.timeline = new Timeline(port.replica.store.getState())
    this.queries = new QueryLog(port)
    this.faults = new Faults(connection, {
      changed: this.refresh,
      swallowed: () => void (traffic.frames.last!.simulated = true),
      invented(message) {
        traffic.onFrame({ direction: 'in', message, login: false }).simulated = true
      },
    })
    this.stops = [
      onEvent(client, (event) => this.record(event)),
      connection.onEnd.add(() => {
        this.faults.onEnd()
        this.timeline.requeue()
        traffic.forgetCalls()
      }),
      // One user's data must not stay on the screen for the next.
      port.events.userChange.add(() => this.preview(undefined)),
    ]
  }

  /** Whether the app is seeing anything that the panel has made up. */
  get interfering(): boolean {
    return this.faults.active || this.queries.forced.size > 0 || this.previewing !== undefined
  }

  /** Keeps the session until the returned function is called. */
  retain(limit: number): () => void {
    const { timeline, traffic } = this
    timeline.entries.limit = timeline.origins.limit = traffic.frames.limit = limit
    this.holders++
    return () => {
      this.holders--
      // StrictMode, and a change of props, come back within the same tick.
      queueMicrotask(() => !this.holders && this.dispose())
    }
  }

  /** The listener learns whether the news is urgent: the result of something that the user did. */
  readonly subscribe = (listener: (urgent: boolean) => void): (() => void) =>
    this.listeners.add(listener)

  /** Tells the listeners now. */
  readonly refresh = (urgent = true): void => {
    clearTimeout(this.timer)
    this.timer = undefined
    this.listeners.trigger(urgent)
  }

  /** Shows the app the tree as it was after an entry. Until that ends, its frames wait. */
  preview(entry: Entry | undefined): void {
    if (entry === this.previewing) return
    const { port, connection } = this.client
    const { releaseHold } = this
    this.previewing = entry
    this.releaseHold = entry && (releaseHold ?? connection.hold())
    port.replica.preview(entry && { root: entry.revision.after.visible })
    if (!entry) releaseHold?.()
    this.refresh()
  }

  /** Undoes every switch, forced state and preview. */
  readonly restore = (): void => {
    this.preview(undefined)
    this.queries.restore()
    this.faults.set({ offline: false, latency: 0, refuseNext: false })
  }

  private record(event: ClientEvent): void {
    const { timeline, traffic, queries } = this
    if (event.type === 'frame') traffic.onFrame(event)
    else if (event.type === 'subscription') queries.onSubscription(event.key)
    else if (event.type === 'change') {
      timeline.onChange(event, event.mutation && traffic.asked.get(event.mutation.merge))
      queries.onChange(event)
    } else if (event.type === 'write') {
      const { roundTrip } = timeline.onWrite(event)
      if (roundTrip !== undefined) traffic.sample(traffic.writes, roundTrip)
    } else if (event.type === 'status') {
      if (event.latency !== undefined) traffic.sample(traffic.pings, event.latency)
      // Not at once: the link's other listeners have yet to hear of this state.
      if (this.faults.offline) queueMicrotask(() => this.faults.enforceOffline())
    }
    this.timer ??= setTimeout(this.refresh, RENDER_MS, false)
  }

  private dispose(): void {
    if (sessions.get(this.client) !== this) return
    sessions.delete(this.client)
    for (const stop of this.stops) stop()
    this.restore()
  }
}
