// Loads for components that have not mounted: those that suspend, and those that are preloaded for.
import { startTimer, type Timer } from '../protocol/calls.js'
import { queryKey } from '../store/region.js'
import type { Port } from '../sync/port.js'
import { RiptideError } from '../tree/error.js'
import { Observer, type Target } from './observer.js'

/** How long a loaded query is held for the component that is to read it. */
const HOLD_MS = 10_000
/** How long a suspended component waits for its provider to mount before that is reported. */
const MOUNT_MS = 3000

const NEVER_MOUNTED =
  'useSuspenseQuery is keeping its own RiptideProvider from mounting. Put a <Suspense> inside the provider, or give the provider a client made outside React.'

/** What holds a query, and tells how it stands. */
export type Loader = Pick<Observer, 'subscribe' | 'read'>

/** What to load. Without `open`, it is the query of that path and range. */
export interface Wanted extends Omit<Target, 'view'> {
  open?(): Loader
}

const loads = /* @__PURE__ */ new WeakMap<Port, Map<string, Load>>()

/** Holds a query for a component that has not mounted, and so cannot hold it itself. */
class Load {
  /** Resolves once there is data or an error. */
  readonly done: Promise<void>
  settled = false
  /** Its error has reached a boundary, so the next render is a retry. */
  spent = false
  private readonly stops: (() => void)[] = []
  private timer: Timer
  private spending: Timer

  constructor(
    private readonly port: Port,
    wanted: Wanted,
    /** How many loads of the query came just before this one. */
    readonly retries: number,
    private readonly forget: () => void,
  ) {
    this.done = this.run(wanted)
  }

  /**
   * React renders once more before it shows an error, and that render must get the same error.
   * If it came too late and started a retry, the longer wait after each one ends the loop.
   */
  spend(): void {
    this.spending ??= startTimer(() => (this.spent = true), this.retries * 100)
  }

  end(): void {
    clearTimeout(this.timer)
    clearTimeout(this.spending)
    for (const stop of this.stops) stop()
    this.forget()
  }

  private async run(wanted: Wanted): Promise<void> {
    const { connection } = this.port
    const { link } = connection
    let wake = (): void => {}
    const change = (): Promise<void> => new Promise((resolve) => (wake = resolve))
    // Holding a query tells listeners, which must not happen during a render.
    await undefined
    this.stops.push(
      link.onState.add(() => (this.settled && connection.closed ? this.end() : wake())),
      // What was loaded for one user is not asked for again as the next, with nobody to read it.
      this.port.events.userChange.add(() => this.settled && this.end()),
    )
    // React discards a provider that has not mounted, and nobody would close its client.
    if ('owned' in connection.options && !link.used) {
      const report = (): void => connection.report(new RiptideError('no_provider', NEVER_MOUNTED))
      this.timer = startTimer(report, MOUNT_MS)
      await change()
      clearTimeout(this.timer)
    }
    const observer =
      wanted.open?.() ?? new Observer(this.port, { ...wanted, view: () => undefined })
    this.stops.push(observer.subscribe(() => wake()))
    const { error, refetch } = observer.read()
    if (error && !link.failure) await refetch()
    while (observer.read().isLoading) await change()
    this.settled = true
    if (connection.closed) this.end()
    else this.timer = startTimer(() => this.end(), HOLD_MS)
  }
}

const keyOf = ({ path, range, subscribe }: Wanted): string => queryKey(path, range) + subscribe

/** Joins the load of a query that is under way, or starts one. */
export function load(port: Port, wanted: Wanted): Promise<void> {
  const all = loads.get(port) ?? new Map<string, Load>()
  const key = keyOf(wanted)
  const last = all.get(key)
  if (last && !last.settled) return last.done
  const next: Load = new Load(port, wanted, last ? last.retries + 1 : 0, () => {
    if (all.get(key) === next) all.delete(key)
  })
  loads.set(port, all.set(key, next))
  if (last) void next.done.then(() => last.end())
  return next.done
}

/** What a render throws for a query without data: a promise, or the error that a load ended in. */
export function suspension(port: Port, wanted: Wanted, error: Error | undefined): unknown {
  const last = loads.get(port)?.get(keyOf(wanted))
  // A closed client cannot try again.
  if (error && port.connection.closed) return error
  if (!error || !last?.settled || last.spent) return load(port, wanted)
  last.spend()
  return error
}
