import { JsonFormat } from '../protocol/format.js'
import { Handlers } from '../protocol/handlers.js'
import type { Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import { nodeAt, toNode, toPlain, type Node } from '../tree/node.js'
import { RANGE_OPTIONS, warnOfUnknown, type OptionNames } from '../tree/option-names.js'
import { toPath } from '../tree/path.js'
import { parseQuery } from '../tree/query.js'
import { toRange, type Range, type RangeInput } from '../tree/range.js'
import { below, type Tree } from '../tree/record.js'
import { copyMutation, writeAt } from '../tree/value.js'
import { Actions, RESERVED } from './actions.js'
import { persist } from './aftermath.js'
import type { AcceptOptions, Peer, Server, ServerHandler, ServerOptions } from './api.js'
import { Committed } from './committed.js'
import { Database } from './database.js'
import { toHooks } from './hooks.js'
import { inProcess } from './in-process.js'
import { memoryJournal, type Journal } from './journal.js'
import { toLimits, type Limits } from './limits.js'
import { toIndexes } from './lists/declarations.js'
import { toLog, type Log } from './log.js'
import { castFrame, Process } from './process.js'
import { openAll, readAll } from './queries.js'
import type { Report } from './refusal.js'
import { Roster } from './roster.js'
import { Session, type Host } from './session.js'
import { childrenOf } from './stream.js'
import { run, type Task } from './task.js'
import { sizeOf } from './tree-size.js'

function* streamOf(node: Node, range: Range | undefined): Generator<[string, unknown]> {
  for (const [key, value] of childrenOf(node, range)) yield [key, toPlain(value)]
}

function rangeOf(owner: string, input: RangeInput | undefined): Range | undefined {
  if (process.env.NODE_ENV !== 'production') warnOfUnknown(owner, input, RANGE_OPTIONS)
  return toRange(input)
}

function checkAcceptOptions(options: AcceptOptions<unknown>): void {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown("a server's connection", options, { format: 1, state: 1 })
  }
}

/** The tree of the `data` option. */
export const toRoot = (data: object | undefined): Node => toNode(writeAt([], data, 'json').merge)

/** @internal */
export const SERVER_OPTIONS: OptionNames<ServerOptions> = {
  data: 1,
  interceptors: 1,
  handlers: 1,
  indexes: 1,
  limits: 1,
  effects: 1,
  onError: 1,
  onLog: 1,
}

/** Creates a server that keeps its tree in memory. It opens nothing: see `listen` and `transport`. */
export function createServer<State = Tree>(options: ServerOptions<State> = {}): Server<State> {
  // Its data would be gone at the first restart, without a word.
  if (below(options, 'store') !== undefined) {
    const message = "createServer takes no store. Use openServer, from 'riptide-react/node'."
    throw new RiptideError('invalid_option', message)
  }
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('the server', options, SERVER_OPTIONS)
    warnOfUnknown('effects', options.effects, { attempts: 1, delay: 1 })
  }
  const limits = toLimits(options.limits)
  const root = toRoot(options.data)
  const committed = new Committed(limits, root, limits.treeBytes < Infinity ? sizeOf(root) : 0)
  return assemble(options, { limits, log: toLog(options.onLog), committed, journal: memoryJournal })
}

/** Makes a server of a state, and of the journal that keeps its changes. */
export function assemble<State>(
  options: ServerOptions<State>,
  parts: { limits: Limits; log: Log; committed: Committed; journal: Journal },
): Server<State> {
  const { limits, log, journal } = parts
  const report: Report = (error) => {
    try {
      if (options.onError) options.onError(error)
      else console.error(error)
    } catch (cause) {
      console.error(error, cause)
    }
  }
  const hooks = toHooks(options.interceptors ?? [])
  const indexes = toIndexes(options.indexes)
  const database = new Database({ ...parts, hooks, indexes, effects: options.effects, report })
  const roster = new Roster(database, log)
  const process = new Process(database, roster, limits, log)
  const handlers = new Handlers<Peer<State>>()
  const peers = new WeakMap<Session, Peer<State>>()
  const actions = new Actions(database, limits, roster, handlers, (session) => peers.get(session)!)
  const host: Host = {
    limits,
    report,
    log,
    process: journal.process,
    handle: (session, request) => run(actions.handle(session, request)),
    ended: (session) => process.ended(session),
    retire: (session) => void roster.retire(session),
  }
  const json = new JsonFormat()
  let serial = 0

  async function write(
    make: () => Mutation,
    state: object = { internal: true },
  ): Promise<Mutation> {
    const mutation = make()
    const task = persist(() => database.transact({ state, plan: () => mutation }))
    // A read rule may write. That write's rules and listeners need the present.
    return (await database.reads.hindsight.during(undefined, () => run(task)))!
  }

  function* read(query: unknown, state: object): Task<unknown> {
    const path = Array.isArray(query) ? toPath(query) : undefined
    const parts = path ? [{ path, range: undefined, subscribe: false }] : parseQuery(query)
    const opened = yield* openAll(database, parts, state)
    const tree = yield* readAll(database, opened, database.readable, state)
    return (path ?? []).reduce<unknown>(below, tree)
  }

  const server: Server<State> = {
    limits,
    mutation: (mutation, state) => write(() => copyMutation(mutation, 'json'), state),
    merge: (path, value, state) => write(() => writeAt(toPath(path), value, 'json'), state),
    delete: (path, state) => write(() => writeAt(toPath(path), undefined, 'json', true), state),
    query: async (query, state) => run(read(query, state ?? { internal: true })),
    get: (path, range) =>
      toPlain(nodeAt(database.readable, toPath(path)), rangeOf('server.get', range)) as never,
    stream: (path, range) =>
      streamOf(nodeAt(database.readable, toPath(path)), rangeOf('server.stream', range)),

    onCommit(listener) {
      database.listeners.add(listener)
      return () => void database.listeners.delete(listener)
    },

    on(action: string, ...chain: ServerHandler<State>[]) {
      if (RESERVED.includes(action)) {
        const message = `The server itself handles ${action}. Use an interceptor to change it.`
        throw new RiptideError('invalid_option', message)
      }
      if (chain.some((handler) => typeof handler !== 'function')) {
        throw new RiptideError('invalid_option', `A handler of ${action} is not a function.`)
      }
      return handlers.on(action, ...chain)
    },

    broadcast: (action, body) => process.broadcast(action, body),
    recheck: () => process.recheck(),
    transport: (given) => inProcess((channel) => server.accept(channel, given)),

    accept(channel, given = {}) {
      checkAcceptOptions(given)
      const { format = json, state } = given
      const session = new Session(host, channel, format, { ...state }, ++serial)
      peers.set(session, {
        server,
        state: session.state,
        call: (action, body, callOptions) => session.call(action, body, callOptions),
        cast: (action, body) => session.send(castFrame(format, action, body)),
        close: (reason) => {
          if (!session.open) return
          session.inbox.clear()
          session.outbox.push(() => session.close(reason))
        },
      })
      process.admit(session)
      return { message: (frame) => session.receive(frame), close: () => session.end() }
    },

    status() {
      const { commits, commitSeconds, failures } = journal.status()
      let subscriptions = 0
      for (const session of roster.sessions.values()) subscriptions += session.subscriptions.size
      return {
        problem: process.problem,
        guarded: hooks.mutationBefore.length + hooks.queryBefore.length > 0,
        connections: process.connections,
        subscriptions,
        treeBytes: database.measured ? database.committed.treeBytes : undefined,
        writes: database.stored,
        refusedWrites: actions.writes.refused,
        refusedConnections: process.refusedConnections,
        commits,
        commitSeconds,
        storeFailures: failures,
      }
    },

    close: () => process.close(),
  }

  for (const [action, chain] of Object.entries(options.handlers ?? {})) {
    server.on(action, ...[chain].flat())
  }
  process.start()
  return server
}
