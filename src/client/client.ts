import { Client } from '../connection/client.js'
import { checkUrl, CONNECTION_OPTIONS, type ConnectionOptions } from '../connection/options.js'
import type { CallOptions } from '../protocol/calls.js'
import type { CallArguments, ReplyOf } from '../protocol/declared-calls.js'
import type { Port, RemoteOptions } from '../sync/port.js'
import { Memory, type Sync } from '../stores/memory.js'
import { Remote, REMOTE_OPTIONS } from '../stores/remote.js'
import { attempt } from '../stores/writer.js'
import { nodeAt, toPlain } from '../tree/node.js'
import { REVERSIBLE_OPTIONS, warnOfUnknown, type OptionNames } from '../tree/option-names.js'
import { toPath, type PathInput } from '../tree/path.js'
import { planRange, type ReversibleRange } from '../tree/range.js'
import { isEqual } from '../tree/record.js'
import { editAt } from '../tree/value.js'
import { noteOrigin } from './hot-update.js'
import type { Checked, Patch, TreeMutation, ValueAt } from '../tree/register.js'
import { recipeToEdit } from './update.js'

/** Something that keeps a client's data and queued writes: see `riptide-react/persistence`. */
export interface Persistence {
  /** Called when the client starts, and again after each `close()`. Returns what undoes it. */
  attach(client: RiptideClient): () => void
}

/** The options of `createClient` and `RiptideProvider`. One of `url` and `transport` is needed. */
export interface ClientOptions extends ConnectionOptions, RemoteOptions {
  persistence?: Persistence | undefined
}

/** What `merge` and `update` take. */
export interface WriteOptions {
  /** Refuses the write, with the code 'conflict', if the server then has nothing at the path. */
  ifExists?: boolean | undefined
}

/** The ways to write. Each write is visible before the call returns. */
export interface Writes {
  /** Writes the fields of `value`, and leaves the others. */
  merge<const Path extends PathInput>(
    path: Checked<Path>,
    value: NoInfer<Patch<ValueAt<Path>>>,
    options?: WriteOptions,
  ): Promise<void>
  /** Replaces what is at the path. */
  set<const Path extends PathInput>(
    path: Checked<Path>,
    value: NoInfer<ValueAt<Path>>,
  ): Promise<void>
  /** Deletes the path, with all that is under it. */
  remove<const Path extends PathInput>(path: Checked<Path>): Promise<void>
  /** Runs an immer recipe on the visible value, and sends only what it changed. */
  update<Value = Record<string, unknown>, const Path extends PathInput = PathInput>(
    path: Checked<Path>,
    recipe: (draft: ValueAt<Path, Value>) => ValueAt<Path, Value> | void,
    options?: WriteOptions,
  ): Promise<void>
  /** Applies `{ merge, delete }` as one write. */
  mutate(mutation: TreeMutation): Promise<void>
}

/** A connection, a remote store and a synced local store. Its functions need no `this`. */
export interface RiptideClient extends Writes {
  /** The visible value, now. */
  get<Value = unknown, const Path extends PathInput = PathInput>(
    path: Checked<Path>,
    range?: ReversibleRange,
  ): ValueAt<Path, Value> | undefined
  /** The server's value, once. */
  fetch<Value = unknown, const Path extends PathInput = PathInput>(
    path: Checked<Path>,
    range?: ReversibleRange & CallOptions,
  ): Promise<ValueAt<Path, Value> | undefined>
  /** Subscribes, and calls `listener` when the value changes. Returns the function that stops it. */
  watch<const Path extends PathInput>(
    path: Checked<Path>,
    listener: () => void,
    range?: ReversibleRange,
  ): () => void
  /** Calls one of the application's actions on the server. */
  call<Reply = unknown, const Action extends string = string>(
    action: Action,
    ...rest: CallArguments<Action>
  ): Promise<ReplyOf<Action, Reply>>
  /** Sends a message that is not answered. */
  cast(action: string, body?: unknown): void
  /** Connects now, also after `close()` or a failure. */
  connect(): void
  /** Runs the `auth` function again: after a change of user, or with new credentials. */
  reauthenticate(): Promise<void>
  /** Disconnects, and rejects all that waits: a long queue over a few tasks. No timer or socket outlasts that. */
  close(): void
  readonly connection: Client
  readonly remote: Remote
  readonly local: Memory
  readonly sync: Sync
  /** @internal */
  readonly port: Port
}

/** @internal Warns of the options that no client has. */
export function warnOfClientOptions(options: ClientOptions): void {
  const names: OptionNames<ClientOptions> = {
    ...CONNECTION_OPTIONS,
    ...REMOTE_OPTIONS,
    persistence: 1,
  }
  warnOfUnknown('the client', options, names)
}

/** Makes a client. It opens nothing until its first use, or `connect()`. */
export function createClient(options: ClientOptions): RiptideClient {
  if (process.env.NODE_ENV !== 'production') warnOfClientOptions(options)
  if (!options?.transport && typeof options?.url !== 'function') checkUrl(options?.url)
  const connection = new Client(options)
  const { releaseAfter, evictAfter, limits, elixir } = options
  const remote = new Remote(connection, {
    releaseAfter,
    evictAfter: evictAfter ?? 60_000,
    limits,
    elixir,
  } satisfies Record<keyof RemoteOptions, unknown>)
  const local = new Memory()
  const sync = local.sync(remote)
  const { port } = remote
  const { replica, queries } = port

  const client: RiptideClient = {
    connection,
    remote,
    local,
    sync,
    port,
    get(input, rangeInput) {
      if (process.env.NODE_ENV !== 'production') {
        warnOfUnknown('get', rangeInput, REVERSIBLE_OPTIONS)
      }
      const path = toPath(input)
      const { range, reversed } = planRange(rangeInput)
      const window = reversed ?? (range && queries.peek(path, range).window)
      return toPlain(nodeAt(replica.shown, path), window) as never
    },
    async fetch(path, options) {
      if (process.env.NODE_ENV !== 'production') {
        warnOfUnknown('fetch', options, { ...REVERSIBLE_OPTIONS, timeout: 1, signal: 1 })
      }
      const { range, reversed } = planRange(options)
      return toPlain(await port.fetch(toPath(path), range, options), reversed ?? range) as never
    },
    watch(input, listener, rangeInput) {
      if (process.env.NODE_ENV !== 'production') {
        warnOfUnknown('watch', rangeInput, REVERSIBLE_OPTIONS)
      }
      const path = toPath(input)
      const { range, reversed } = planRange(rangeInput)
      const [query, letGo] = port.hold(path, range, true)
      const sliced = reversed ?? range
      // Without a range the node stands for the value, which then need not be built.
      const read = (): unknown => {
        const node = nodeAt(replica.shown, path)
        return sliced ? toPlain(node, reversed ?? query.window) : node
      }
      let last = read()
      const wake = (): void => {
        const before = last
        last = read()
        if (!(sliced ? isEqual : Object.is)(before, last)) listener()
      }
      const unwatch = replica.watchers.add({ path, wake })
      connection.start()
      return () => {
        unwatch()
        letGo()
      }
    },
    merge(path, value, options) {
      if (process.env.NODE_ENV !== 'production') warnOfUnknown('merge', options, { ifExists: 1 })
      return sync.write(() => editAt(toPath(path), value, 'write'), options?.ifExists)
    },
    set: (path, value) => sync.write(() => editAt(toPath(path), value, 'write', true)),
    remove: (path) => sync.delete(path as PathInput),
    mutate: (mutation) => sync.mutation(mutation),
    update(input, recipe, options) {
      if (process.env.NODE_ENV !== 'production') warnOfUnknown('update', options, { ifExists: 1 })
      let written: Promise<void> | undefined
      const built = attempt(() => {
        const path = toPath(input)
        const edit = recipeToEdit(path, toPlain(nodeAt(replica.visible, path)), recipe)
        if (edit) written = sync.write(() => edit, options?.ifExists)
        return Promise.resolve()
      }, connection.report)
      return written ?? built
    },
    call: (action, ...[body, callOptions]) => connection.call(action, body, callOptions),
    cast: (action, body) => void connection.cast(action, body),
    connect: () => void connection.link.connect(),
    reauthenticate: () => connection.reauthenticate(),
    close: () => connection.close(),
  }

  if (process.env.NODE_ENV !== 'production') noteOrigin(client)

  let detach: (() => void) | undefined
  connection.link.onState.add(({ status }) => {
    if (status !== 'closed') detach ??= options.persistence?.attach(client)
    else {
      detach?.()
      detach = undefined
    }
  })
  return client
}
