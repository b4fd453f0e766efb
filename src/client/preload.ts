import { awaitAnswer, startTimer, type Answer, type Timer } from '../protocol/calls.js'
import type { Port } from '../sync/port.js'
import { queryKey } from '../store/region.js'
import { RiptideError } from '../tree/error.js'
import { REVERSIBLE_OPTIONS, warnOfUnknown } from '../tree/option-names.js'
import { toPath, type PathInput } from '../tree/path.js'
import { planRange, type ReversibleRange } from '../tree/range.js'
import type { RiptideClient } from './client.js'
import { Observer, type Target } from './observer.js'
import { firstPage } from './paging.js'
import type { Checked } from './register.js'

/** How long a loaded query is held for the component that is to read it. */
const HOLD_MS = 10_000
/** How long a suspended component waits for its provider to mount before that is reported. */
const MOUNT_MS = 3000

const NEVER_MOUNTED =
  'useSuspenseQuery is keeping its own RiptideProvider from mounting. Put a <Suspense> inside the provider, or give the provider a client made outside React.'

type Wanted = Omit<Target, 'view'>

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
    const observer = new Observer(this.port, { ...wanted, view: () => undefined })
    this.stops.push(observer.subscribe(() => wake()))
    const { error, refetch } = observer.read()
    if (error && link.state.status !== 'failed') await refetch()
    while (observer.read().isLoading) await change()
    this.settled = true
    if (connection.closed) this.end()
    else this.timer = startTimer(() => this.end(), HOLD_MS)
  }
}

const keyOf = ({ path, range, subscribe }: Wanted): string => queryKey(path, range) + subscribe

/** Joins the load of a query that is under way, or starts one. */
function load(port: Port, wanted: Wanted): Promise<void> {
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

/** The options of the hook that is to read the data. */
export interface PreloadOptions extends ReversibleRange {
  subscribe?: boolean | undefined
  /** Loads the first page of `usePaginatedQuery`. */
  pageSize?: number | undefined
  /** With this or `orderBy`, loads what `useList` needs. */
  where?: unknown
  orderBy?: unknown
}

/**
 * Starts a query ahead of the hook that will read it, and keeps it live for ten seconds. The promise
 * resolves when the query has data, has failed or has timed out; a failure goes to `onError`.
 */
export function preload<const Path extends PathInput>(
  client: RiptideClient,
  path: Checked<Path>,
  options: PreloadOptions = {},
): Promise<void> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('preload', options, {
      ...REVERSIBLE_OPTIONS,
      subscribe: 1,
      pageSize: 1,
      where: 1,
      orderBy: 1,
    })
  }
  const { port, connection } = client
  const { pageSize, subscribe = true } = options
  // A list's limit counts its matches, which may lie anywhere in the branch.
  const bounds = (options.where ?? options.orderBy) ? { ...options, limit: undefined } : options
  const { range } = pageSize === undefined ? planRange(bounds) : firstPage(bounds, pageSize)
  const wanted = { path: toPath(path), range, subscribe }
  if (connection.closed) return Promise.resolve()
  const action = `The query for ${JSON.stringify(wanted.path)}`
  const begin = (answer: Answer): (() => void) => {
    void load(port, wanted).then(() => answer(undefined))
    return connection.link.onState.add(() => connection.closed && answer(undefined))
  }
  const limits = { timeout: connection.timeout, link: connection.link }
  const loaded = awaitAnswer(action, limits, begin, connection.waitFor({}))
  return loaded.then(() => {}, connection.report)
}
