import { Dispatcher } from '../tree/dispatcher.js'
import { attempt } from '../stores/writer.js'
import { RiptideError, show } from '../tree/error.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { toPath, type Path, type PathInput } from '../tree/path.js'
import type { RiptideClient } from './client.js'
import { toWrite } from './pipeline-steps.js'
import { revert, type Change } from './undo-changes.js'
import { Tracker } from './undo-tracker.js'

/** What a history records. */
export interface UndoOptions {
  /** Only writes at or under these paths are recorded. Default: all. */
  paths?: readonly PathInput[] | undefined
  /** The most steps that can be undone. Default: 100. */
  limit?: number | undefined
}

/** Undo and redo of one client's writes. The functions need no `this`, and keep their identity. */
export interface UndoControls {
  readonly canUndo: boolean
  readonly canRedo: boolean
  /**
   * Takes back the latest step, as one write. Resolves to `true` once the server has accepted it,
   * or to `false` if there was nothing to undo. A refusal is also reported, so it may be ignored.
   */
  undo(): Promise<boolean>
  /** Takes back the latest undo, in the same way. */
  redo(): Promise<boolean>
  /** Makes one step of what `write` writes before it returns. Groups in a row with one `key` join. */
  group<Result>(write: () => Result, key?: string): Result
  /** Forgets every step. */
  clear(): void
}

/** A history that records until it is stopped. */
export interface UndoHistory extends UndoControls {
  /** Calls `listener` when `canUndo` or `canRedo` changes. Returns the function that stops it. */
  subscribe(listener: () => void): () => void
  /** Stops recording, forgets every step, and ends the history's subscriptions. */
  stop(): void
}

interface Entry {
  changes: Set<Change>
  stack: Entry[]
  key?: string | undefined
}

/** @internal Checks a caller's options, and fills in the defaults. */
export function toUndoOptions({ paths = [[]], limit = 100 }: UndoOptions = {}): {
  paths: Path[]
  limit: number
} {
  if (!Array.isArray(paths) || !paths.every(Array.isArray)) {
    throw new RiptideError('invalid_option', `paths is a list of paths, such as [['todos']].`)
  }
  if (!(limit >= 1 && (Number.isInteger(limit) || limit === Infinity))) {
    const message = `limit must be a whole number from 1, not ${show(limit)}.`
    throw new RiptideError('invalid_option', message)
  }
  return { paths: paths.map(toPath), limit }
}

/** @internal Two stacks of steps. Making one has no effect; it records between `start` and its end. */
export class History implements UndoControls {
  readonly onChange: Dispatcher
  private readonly done: Entry[] = []
  private readonly undone: Entry[] = []
  private readonly entries = new Map<Change, Entry>()
  private readonly tracker: Tracker
  private readonly limit: number
  /** Where the writes being recorded go, during a group, an undo or a redo. */
  private open: { entry: Entry; fresh: boolean } | undefined
  /** The step that a group with the same key would join. */
  private latest: Entry | undefined
  private announced = 0

  constructor(
    private readonly client: RiptideClient,
    options?: UndoOptions,
  ) {
    const { paths, limit } = toUndoOptions(options)
    this.limit = limit
    this.onChange = new Dispatcher(client.connection.report)
    this.tracker = new Tracker(client.port, paths, {
      recorded: (changes) => this.record(changes),
      lost: (change) => this.lose(change),
    })
  }

  get canUndo(): boolean {
    return this.done.length > 0
  }

  get canRedo(): boolean {
    return this.undone.length > 0
  }

  /** Returns the function that stops it. */
  start(): () => void {
    const stops = [
      this.tracker.start(),
      this.client.port.events.userChange.add(this.clear),
      this.clear,
    ]
    return () => stops.forEach((stop) => stop())
  }

  readonly undo = (): Promise<boolean> => this.travel(this.done, this.undone)

  readonly redo = (): Promise<boolean> => this.travel(this.undone, this.done)

  readonly group = <Result>(write: () => Result, key?: string): Result =>
    this.collect(write, () => {
      const joins = key !== undefined && key === this.latest?.key
      return { entry: joins ? this.latest! : this.entryOn(this.done, key), fresh: true }
    })

  readonly clear = (): void => {
    for (const entry of [...this.done.splice(0), ...this.undone.splice(0)]) this.forget(entry)
    this.announce()
  }

  private entryOn(stack: Entry[], key?: string): Entry {
    return { changes: new Set(), stack, key }
  }

  /** Commits are heard after the outermost batch, so the group's bounds wait in the same queue. */
  private collect<Result>(write: () => Result, open: () => History['open']): Result {
    const { watchers } = this.client.port.replica
    let outer: History['open']
    return watchers.batch(() => {
      watchers.afterwards(() => {
        outer = this.open
        this.open ??= open()
      })
      try {
        return write()
      } finally {
        watchers.afterwards(() => {
          this.open = outer
          this.announce()
        })
      }
    })
  }

  private travel(from: Entry[], to: Entry[]): Promise<boolean> {
    const { client } = this
    const { connection, port } = client
    if (connection.closed && from.length) {
      return attempt(() => Promise.reject(connection.closedError('the write')), connection.report)
    }
    const send = (): Promise<unknown> | undefined => {
      // A step of which nothing is left to take back is passed over.
      for (let entry; (entry = from.pop());) {
        const steps = revert([...entry.changes], port.replica.visible)
        this.forget(entry)
        if (!steps.length) continue
        const write = toWrite(steps, port.replica.visible)
        if (!write.needs) return client.mutate(write.mutation)
        return attempt(() => port.submit(write, port.replica), connection.report)
      }
      return undefined
    }
    this.latest = undefined
    const sent = this.collect(send, () => ({ entry: this.entryOn(to), fresh: false }))
    const result = Promise.resolve(sent).then(() => Boolean(sent))
    result.catch(() => {})
    return result
  }

  private record(changes: Change[]): void {
    const { entry, fresh } = this.open ?? { entry: this.entryOn(this.done), fresh: true }
    const { stack } = entry
    if (stack.at(-1) !== entry) stack.push(entry)
    for (const change of changes) {
      entry.changes.add(change)
      this.entries.set(change, entry)
    }
    if (stack.length > this.limit) this.forget(stack.shift()!)
    if (fresh) {
      this.latest = entry
      for (const stale of this.undone.splice(0)) this.forget(stale)
    }
    if (!this.open) this.announce()
  }

  private lose(change: Change): void {
    const { changes, stack } = this.entries.get(change)!
    this.release(change)
    changes.delete(change)
    const at = changes.size ? -1 : stack.findIndex((entry) => entry.changes === changes)
    if (at >= 0) this.forget(stack.splice(at, 1)[0]!)
    this.announce()
  }

  private forget(entry: Entry): void {
    for (const change of entry.changes) this.release(change)
    entry.changes.clear()
    if (this.latest === entry) this.latest = undefined
  }

  private release(change: Change): void {
    this.entries.delete(change)
    this.tracker.release(change)
  }

  private announce(): void {
    const state = Number(this.canUndo) + 2 * Number(this.canRedo)
    if (state === this.announced) return
    this.announced = state
    this.onChange.trigger()
  }
}

/** Starts recording a client's writes, so that they can be undone and redone. */
export function undoHistory(client: RiptideClient, options?: UndoOptions): UndoHistory {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('undoHistory', options, { paths: 1, limit: 1 })
  }
  const history = new History(client, options)
  const { undo, redo, group, clear } = history
  return {
    get canUndo() {
      return history.canUndo
    },
    get canRedo() {
      return history.canRedo
    },
    undo,
    redo,
    group,
    clear,
    subscribe: (listener) => history.onChange.add(listener),
    stop: history.start(),
  }
}
