// A stand-in for the Elixir server, riptide 0.5.2, with its faults. Each connection is a process
// with a mailbox: its client's frames and the casts meant for it wait in one queue.
import type { AddressInfo } from 'node:net'
import { WebSocketServer } from 'ws'
import type { Frame } from '../../src/protocol/format.js'
import type { ChannelEvents, CloseReason, Transport } from '../../src/protocol/transport.js'
import {
  comparePaths,
  decode,
  emptyMap,
  flatten,
  getIn,
  isMap,
  putIn,
  StockStore,
  type Branch,
  type StockRange,
} from './stock-store.js'

export interface StockMutation {
  merge: Branch
  delete: Branch
}

/** What a connection remembers, such as who has logged in. It starts empty. */
export type StockState = Record<string, unknown>

type Options = StockRange & { subscribe?: boolean }
type Maybe<Answer> = Answer | void | Promise<Answer | void>

/** An interceptor, in the reference server's shape, so that one rule can serve both. */
export interface StockRule {
  mutationBefore?(
    path: string[],
    layer: StockMutation,
    mutation: StockMutation,
    state: StockState,
  ): Maybe<{ error?: unknown; merge?: Branch; delete?: Branch; combine?: Partial<StockMutation> }>
  queryBefore?(path: string[], options: Options, state: StockState): Maybe<{ error: unknown }>
  queryResolve?(path: string[], options: Options, state: StockState): unknown
}

/** Returns the reply. To refuse, it throws an error whose `body` goes to the caller. */
export type StockHandler = (
  body: unknown,
  connection: { state: StockState; cast(action: string, body: unknown): void },
) => unknown

export interface StockOptions {
  data?: Branch
  /** In place of `recordedRules`. */
  rules?: StockRule[]
  handlers?: Record<string, StockHandler>
  unrecorded?: Unrecorded
}

/** What the recording leaves open. A client must be right whichever way the real server goes. */
export interface Unrecorded {
  /** The subscriber of a branch that is deleted and merged in one write gets the two apart. */
  split?: 'delete first' | 'delete last'
  /** A cast that merges nothing has `merge: {}`, and not empty branches down to its path. */
  bareDeletes?: boolean
  /** Runs when a query has read its paths, and has not yet subscribed to them. */
  afterRead?(): void
}

export interface StockServer {
  /** Each `open` is a new connection. Frames travel by microtasks, with no timer. */
  transport(): Transport
  /** A copy of what a query shows at exactly this path. */
  read(path?: readonly string[]): unknown
  /** Stores and casts a write at once, past the rules. */
  write(mutation: Partial<StockMutation>): void
  /** Calls `listener` with each stored mutation. */
  onCommit(listener: (mutation: StockMutation) => void): void
  /** Ends every connection as a crash would: what waits in a mailbox is lost. */
  dropConnections(): void
}

/** The four rules of the server that the recording was made with. */
export const recordedRules: StockRule[] = [
  {
    mutationBefore(path, layer) {
      const named = !path.length && ('locked' in layer.merge || 'locked' in layer.delete)
      if (named || path[0] === 'locked') return { error: 'not_allowed' }
    },
  },
  {
    mutationBefore(path, layer) {
      if (path.length === 2 && path[0] === 'stamped' && layer.merge.done === true) {
        return { merge: { stamp: 7 } }
      }
    },
  },
  { queryBefore: (path) => (path[0] === 'secrets' ? { error: 'auth_error' } : undefined) },
  { queryResolve: ([first, ...rest]) => (first === 'virtual' ? getIn({ a: 1 }, rest) : undefined) },
]

const refusal = (body: unknown) => Object.assign(new Error('refused'), { body })
const toMap = (value: unknown) => (isMap(value) ? value : emptyMap())
const nest = (path: string[], value: unknown) => putIn(undefined, path, value) as Branch
const copy = (value: unknown) => decode(JSON.stringify(value))

function toMutation(input: unknown): StockMutation {
  const { merge, delete: remove } = toMap(copy(input))
  return { merge: toMap(merge), delete: toMap(remove) }
}

/** Each path at which a mutation has a map or a delete, sorted. A merged leaf is no layer. */
function layersOf(mutation: StockMutation) {
  const layers: { path: string[]; merge: unknown; remove: unknown }[] = []
  const visit = (path: string[], merge: unknown, remove: unknown) => {
    if (!isMap(merge) && remove === undefined) return
    layers.push({ path, merge, remove })
    for (const key of new Set([...Object.keys(toMap(merge)), ...Object.keys(toMap(remove))])) {
      visit([...path, key], getIn(merge, [key]), getIn(remove, [key]))
    }
  }
  visit([], mutation.merge, mutation.delete)
  return layers.sort((a, b) => comparePaths(a.path, b.path))
}

function combineInto(mutation: StockMutation, later: StockMutation) {
  for (const [path] of flatten(later.delete)) {
    delete toMap(getIn(mutation.merge, path.slice(0, -1)))[path.at(-1)!]
    const covered = path.some((_, depth) => getIn(mutation.delete, path.slice(0, depth)) === 1)
    if (!covered) putIn(mutation.delete, path, 1)
  }
  for (const [path, value] of flatten(later.merge)) putIn(mutation.merge, path, value)
}

function pathsOf(query: unknown, path: string[] = []): [string[], Options][] {
  if (!isMap(query)) throw refusal(`%BadMapError{term: ${JSON.stringify(query)}}`)
  if (!Object.values(query).some(isMap)) return [[path, query]]
  return Object.keys(query).flatMap((key) => pathsOf(query[key], [...path, key]))
}

interface Process {
  state: StockState
  subscriptions: Set<string>
  cast(action: string, body: unknown): void
  exit(reason: CloseReason): void
}

/** Makes a stand-in. It opens no port: see `listenStock`. */
export function createStockServer(options: StockOptions = {}): StockServer {
  const { data, rules = recordedRules, handlers = {}, unrecorded = {} } = options
  const store = new StockStore()
  const processes = new Set<Process>()
  const listeners: ((mutation: StockMutation) => void)[] = []

  function commit(mutation: StockMutation) {
    for (const [path] of flatten(mutation.delete)) store.remove(path)
    for (const [path, value] of flatten(mutation.merge)) store.insert(path, value)
    for (const listener of listeners) listener(mutation)
    for (const { path, merge, remove } of layersOf(mutation)) {
      const onlyDeleted = !isMap(merge) && (unrecorded.bareDeletes || !isMap(remove))
      const whole = {
        delete: nest(path, remove ?? {}),
        merge: onlyDeleted ? {} : nest(path, toMap(merge)),
      }
      const halves = [
        { ...whole, merge: {} },
        { ...whole, delete: nest(path, {}) },
      ]
      if (unrecorded.split === 'delete last') halves.reverse()
      const bodies = unrecorded.split && remove === 1 && isMap(merge) ? halves : [whole]
      const topic = JSON.stringify(path)
      for (const process of processes) {
        if (!process.subscriptions.has(topic)) continue
        for (const body of bodies) process.cast('riptide.mutation', body)
      }
    }
  }

  async function mutate(body: unknown, { state }: Process) {
    const original = toMutation(body)
    const mutation = toMutation(body)
    for (const { path, merge, remove } of layersOf(original)) {
      if (!isMap(merge) && !isMap(remove)) continue
      const layer = { merge: toMap(merge), delete: toMap(remove) }
      for (const rule of rules) {
        const answer = await rule.mutationBefore?.(path, layer, original, state)
        if (!answer) continue
        if ('error' in answer) throw refusal(answer.error)
        const here = (half: Branch | undefined) => half && nest(path, half)
        const added = answer.combine ?? { merge: here(answer.merge), delete: here(answer.delete) }
        combineInto(mutation, toMutation(added))
      }
    }
    commit(mutation)
    return 'ok'
  }

  async function query(body: unknown, { state, subscriptions }: Process) {
    const paths = pathsOf(body)
    const resolved = new Map<string[], unknown>()
    for (const [path, options] of paths) {
      for (const rule of rules) {
        const answer = await rule.queryBefore?.(path, options, state)
        if (answer) throw refusal(answer.error)
        resolved.set(path, resolved.get(path) ?? (await rule.queryResolve?.(path, options, state)))
      }
    }
    const merge = emptyMap()
    let remove: unknown = emptyMap()
    for (const [path, options] of paths) {
      const bare = !Object.keys(options).length
      if (bare) remove = putIn(remove, path, 1)
      if (!path.length) {
        if (!bare) store.scan(path, {}, merge)
        continue
      }
      if (resolved.get(path) == null) store.scan(path, options, merge)
      else putIn(merge, path, copy(resolved.get(path)))
    }
    unrecorded.afterRead?.()
    for (const [path, options] of paths) {
      if (path.length && options.subscribe === true) subscriptions.add(JSON.stringify(path))
    }
    return { delete: remove, merge }
  }

  function run(type: unknown, action: string, body: unknown, process: Process) {
    if (Object.hasOwn(handlers, action)) return handlers[action]!(body, process)
    if (type === 'call' && action === 'riptide.mutation') return mutate(body, process)
    if (type === 'call' && action === 'riptide.query') return query(body, process)
    if (action === 'riptide.ping') return Date.now()
    throw refusal(['not_implemented', action])
  }

  async function answer(text: string, process: Process) {
    let message: Branch
    try {
      message = JSON.parse(text)
    } catch {
      return
    }
    if (!isMap(message) || !('body' in message) || typeof message.action !== 'string') return
    const { type, key, action, body } = message
    if (type !== 'call' && type !== 'cast') return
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
      const value = getIn(store.scan([...path], {}, emptyMap()), path)
      return value === undefined || !flatten(value).length
        ? undefined
        : JSON.parse(JSON.stringify(value))
    },
    write: (mutation) => commit(toMutation(mutation)),
    onCommit: (listener) => void listeners.push(listener),
    dropConnections: () => processes.forEach((process) => process.exit({ code: 1006 })),
  }
}

/** Serves a stand-in on a loopback WebSocket, at a free port unless one is given. */
export async function listenStock(server: StockServer, { port = 0 } = {}) {
  const sockets = new WebSocketServer({ host: '127.0.0.1', port, path: '/socket' })
  sockets.on('connection', (socket) => {
    const channel = server.transport().open({
      open() {},
      message: (frame) => socket.send(frame),
      close: (reason) => (reason?.code === 1011 ? socket.close(1011) : socket.terminate()),
    })
    socket.on('message', (data: Buffer, binary) => channel.send(binary ? data : String(data)))
    socket.on('close', () => channel.close())
    socket.on('error', () => socket.terminate())
  })
  await new Promise((resolve, reject) => sockets.once('listening', resolve).once('error', reject))
  return {
    url: `ws://127.0.0.1:${(sockets.address() as AddressInfo).port}/socket`,
    close: () =>
      new Promise<void>((resolve) => {
        for (const socket of sockets.clients) socket.terminate()
        sockets.close(() => resolve())
      }),
  }
}
