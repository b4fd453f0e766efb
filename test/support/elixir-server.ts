// A stand-in for the Elixir server, riptide 0.5.2, with its faults. Each connection is a process
// with a mailbox: its client's frames and the casts meant for it wait in one queue.
import type { Frame } from '../../src/protocol/format.js'
import type { ChannelEvents, CloseReason, Transport } from '../../src/protocol/transport.js'
import { castsOf } from './elixir-casts.js'
import { createDelays, type HeldStore, type StoreDelay } from './elixir-delays.js'
import {
  decode,
  flatten,
  getIn,
  isMap,
  putIn,
  refusal,
  toMutation,
  type Branch,
  type ElixirMutation,
} from './elixir-maps.js'
import { createMemoryStore } from './elixir-memory.js'
import { createPostgresStore } from './elixir-postgres.js'
import { asksOf, inflate, marksOf, readAll } from './elixir-queries.js'
import {
  prepareQuery,
  prepareWrite,
  recordedRules,
  type ElixirHandler,
  type ElixirRule,
  type ElixirState,
} from './elixir-rules.js'
import type { StoreName } from './elixir-store.js'

export interface ElixirOptions {
  /** Memory, unless it says otherwise. */
  store?: StoreName
  data?: Branch
  /** In place of `recordedRules`. */
  rules?: ElixirRule[]
  handlers?: Record<string, ElixirHandler>
  storeDelay?: StoreDelay
  /** Of the store's delays. */
  seed?: number
  /** Runs when a query has read its paths, and has not yet subscribed to them. */
  afterRead?(): void
}

type Listener = (mutation: ElixirMutation) => void

export interface ElixirServer {
  /** Each `open` is a new connection. Frames travel by microtasks, with no timer. */
  transport(): Transport
  /** A copy of what is stored at exactly this path. */
  read(path?: readonly string[]): unknown
  /** Casts and stores a write at once, past the rules. */
  write(mutation: Partial<ElixirMutation>): void
  /** Calls `listener` with each mutation as it is cast. */
  onCast(listener: Listener): void
  /** Calls `listener` with each mutation once it is stored: the same object that was cast. */
  onCommit(listener: Listener): void
  setStoreDelay(delay: StoreDelay): void
  /** Keeps the next write of any connection from the store. That connection waits with it. */
  holdNextStore(): HeldStore
  /** Ends every connection as a crash would: what waits in a mailbox is lost. */
  dropConnections(): void
}

interface Process {
  state: ElixirState
  subscriptions: Set<string>
  cast(action: string, body: unknown): void
  exit(reason: CloseReason): void
}

/** Makes a stand-in. It opens no port: see `listenElixir`. */
export function createElixirServer(options: ElixirOptions = {}): ElixirServer {
  const { data, rules = recordedRules, handlers = {}, seed = 1 } = options
  const store = options.store === 'postgres' ? createPostgresStore() : createMemoryStore()
  const delays = createDelays(options.storeDelay, seed)
  const processes = new Set<Process>()
  const listeners = { cast: [] as Listener[], commit: [] as Listener[] }

  function broadcast(mutation: ElixirMutation) {
    for (const listener of listeners.cast) listener(mutation)
    for (const { path, body } of castsOf(mutation)) {
      const topic = JSON.stringify(path)
      for (const process of processes) {
        if (process.subscriptions.has(topic)) process.cast('riptide.mutation', body)
      }
    }
  }

  function commit(mutation: ElixirMutation, write = store.write) {
    write(
      flatten(mutation.delete).map(([path]) => path),
      flatten(mutation.merge),
    )
    for (const listener of listeners.commit) listener(mutation)
  }

  async function mutate(body: unknown, { state }: Process) {
    const mutation = await prepareWrite(rules, body, state)
    broadcast(mutation)
    const write = store.begin()
    await delays.wait()
    commit(mutation, write)
    return 'ok'
  }

  async function query(body: unknown, { state, subscriptions }: Process) {
    const asks = asksOf(body)
    const resolved = await prepareQuery(rules, asks, state)
    const stored = asks.filter(([asked]) => !resolved.some(([path]) => path === asked))
    const merge = readAll(store, stored)
    for (const [path, value] of resolved) putIn(merge, path, value)
    options.afterRead?.()
    for (const [path, { subscribe }] of asks) {
      if (path.length && subscribe === true) subscriptions.add(JSON.stringify(path))
    }
    return { delete: marksOf(asks), merge }
  }

  function run(type: unknown, action: string, body: unknown, process: Process) {
    if (Object.hasOwn(handlers, action)) {
      return handlers[action]!(JSON.parse(JSON.stringify(body)), process)
    }
    if (type === 'call' && action === 'riptide.mutation') return mutate(body, process)
    if (type === 'call' && action === 'riptide.query') return query(body, process)
    if (action === 'riptide.ping') return Date.now()
    throw refusal(['not_implemented', action])
  }

  async function answer(text: string, process: Process) {
    let message: Branch
    try {
      message = decode(text) as Branch
    } catch {
      return
    }
    if (!isMap(message) || !('body' in message) || typeof message.action !== 'string') return
    const { type, key, action, body } = message
    if (type !== 'cast' && !(type === 'call' && 'key' in message)) return
    let outcome
    try {
      outcome = { body: (await run(type, action, body, process)) ?? null, key, type: 'reply' }
    } catch (error) {
      outcome = { body: (error as { body?: unknown }).body ?? String(error), key, type: 'error' }
    }
    return type === 'call' ? outcome : undefined
  }

  function open(events: ChannelEvents) {
    let mailbox: Promise<unknown> = Promise.resolve()
    let listening = true
    const post = (job: () => unknown) => {
      mailbox = mailbox.then(() => processes.has(process) && job())
    }
    // Not queueMicrotask, which fake timers can replace.
    const toClient = (deliver: () => void) =>
      void Promise.resolve().then(() => listening && deliver())
    const send = (text: string) => toClient(() => events.message(text))
    const process: Process = {
      state: {},
      subscriptions: new Set(),
      cast(action, body) {
        const text = JSON.stringify({ action, body, type: 'cast' })
        post(() => send(text))
      },
      exit(reason) {
        if (!processes.delete(process)) return
        toClient(() => {
          listening = false
          events.close(reason)
        })
      },
    }
    processes.add(process)
    toClient(() => events.open())
    return {
      send(frame: Frame) {
        post(async () => {
          if (typeof frame !== 'string') return process.exit({ code: 1011 })
          const outcome = await answer(frame, process)
          if (outcome) send(JSON.stringify(outcome))
        })
      },
      // The frames that were sent first are still handled; their answers are lost.
      close() {
        listening = false
        post(() => processes.delete(process))
      },
    }
  }

  commit(toMutation({ merge: data }))
  return {
    transport: () => ({ open }),
    read(path = []) {
      const leaves = store.all().filter(([at]) => path.every((key, depth) => at[depth] === key))
      return leaves.length ? JSON.parse(JSON.stringify(getIn(inflate(leaves), path))) : undefined
    },
    write(input) {
      const mutation = toMutation(input)
      broadcast(mutation)
      commit(mutation)
    },
    onCast: (listener) => void listeners.cast.push(listener),
    onCommit: (listener) => void listeners.commit.push(listener),
    setStoreDelay: delays.set,
    holdNextStore: delays.holdNext,
    dropConnections: () => processes.forEach((process) => process.exit({ code: 1006 })),
  }
}
