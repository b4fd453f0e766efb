import { JsonFormat, type Format, type Frame } from '../protocol/format.js'
import { Handlers } from '../protocol/handlers.js'
import type { CloseReason } from '../protocol/transport.js'
import type { Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import { eachChild, nodeAt, toNode, toPlain, type Node } from '../tree/node.js'
import { keyAfter } from '../tree/order.js'
import { toPath } from '../tree/path.js'
import { parseQuery } from '../tree/query.js'
import { toRange, type Range } from '../tree/range.js'
import { below, type Tree } from '../tree/record.js'
import { copyMutation, writeAt } from '../tree/value.js'
import { Actions, RESERVED } from './actions.js'
import type { Peer, Server, ServerOptions } from './api.js'
import { Database } from './database.js'
import { toHooks } from './hooks.js'
import { inProcess } from './in-process.js'
import { toLimits } from './limits.js'
import { openAll, readAll } from './queries.js'
import type { Report } from './refusal.js'
import { Roster } from './roster.js'
import { Session, type Host } from './session.js'
import { run, type Task } from './task.js'

const STOPPING: CloseReason = { code: 1001, reason: 'The server is stopping.' }
const STREAM_BATCH = 256

function* streamOf(node: Node, range: Range = {}): Generator<[string, unknown]> {
  let { min, limit: left = Infinity } = range
  while (left > 0) {
    const batch: [string, Node][] = []
    const limit = Math.min(left, STREAM_BATCH)
    eachChild(node, { min, max: range.max, limit }, (key, value) => batch.push([key, value]))
    for (const [key, value] of batch) yield [key, toPlain(value)]
    if (batch.length < limit) return
    min = keyAfter(batch.at(-1)![0])
    left -= limit
  }
}

/** Creates a server that keeps its tree in memory. It opens nothing: see `listen` and `transport`. */
export function createServer<State = Tree>(options: ServerOptions<State> = {}): Server<State> {
  const report: Report = (error) => {
    try {
      if (options.onError) options.onError(error)
      else console.error(error)
    } catch (cause) {
      console.error(error, cause)
    }
  }
  const limits = toLimits(options.limits)
  const root = toNode(writeAt([], options.data, 'json').merge)
  const database = new Database(root, toHooks(options.interceptors ?? []), options.effects, report)
  const roster = new Roster(database)
  const handlers = new Handlers<Peer<State>>()
  const peers = new WeakMap<Session, Peer<State>>()
  const actions = new Actions(database, limits, roster, handlers, (session) => peers.get(session)!)
  const host: Host = {
    limits,
    report,
    handle: (session, request) => run(actions.handle(session, request)),
    ended: (session) => roster.ended(session),
  }
  const json = new JsonFormat()
  let serial = 0
  let closed = false

  const castFrame = (format: Format, action: string, body: unknown): Frame =>
    format.encode({ type: 'cast', action, body: body ?? null })

  const write = async (
    make: () => Mutation,
    state: object = { internal: true },
  ): Promise<Mutation> => run(database.write(make(), state))

  function* read(query: unknown, state: object): Task<unknown> {
    const path = Array.isArray(query) ? toPath(query) : undefined
    const parts = path ? [{ path, range: undefined, subscribe: false }] : parseQuery(query)
    const opened = yield* openAll(database, parts, state)
    const tree = yield* readAll(database, opened, database.root, state)
    return (path ?? []).reduce<unknown>(below, tree)
  }

  const server: Server<State> = {
    limits,
    mutation: (mutation, state) => write(() => copyMutation(mutation, 'json'), state),
    merge: (path, value, state) => write(() => writeAt(toPath(path), value, 'json'), state),
    delete: (path, state) => write(() => writeAt(toPath(path), undefined, 'json', true), state),
    query: async (query, state) => run(read(query, state ?? { internal: true })),
    get: (path, range) => toPlain(nodeAt(database.root, toPath(path)), toRange(range)),
    stream: (path, range) => streamOf(nodeAt(database.root, toPath(path)), toRange(range)),

    onCommit(listener) {
      database.listeners.add(listener)
      return () => void database.listeners.delete(listener)
    },

    on(action, ...chain) {
      if (RESERVED.includes(action)) {
        const message = `The server itself handles ${action}. Use an interceptor to change it.`
        throw new RiptideError('invalid_option', message)
      }
      if (chain.some((handler) => typeof handler !== 'function')) {
        throw new RiptideError('invalid_option', `A handler of ${action} is not a function.`)
      }
      return handlers.on(action, ...chain)
    },

    broadcast(action, body) {
      const frames = new Map<Format, Frame>()
      for (const session of roster.sessions) {
        const { format } = session
        if (!frames.has(format)) frames.set(format, castFrame(format, action, body))
        session.send(frames.get(format)!)
      }
    },

    async recheck() {
      await Promise.all([...roster.sessions].map((session) => roster.recheck(session)))
    },

    transport: (given) => inProcess((channel) => server.accept(channel, given)),

    accept(channel, { format = json, state } = {}) {
      const session = new Session(host, channel, format, { ...state }, ++serial)
      roster.sessions.add(session)
      peers.set(session, {
        server,
        state: session.state,
        call: (action, body, callOptions) => session.call(action, body, callOptions),
        cast: (action, body) => session.send(castFrame(format, action, body)),
        close: (reason) => {
          session.inbox.clear()
          session.outbox.push(() => session.close(reason))
        },
      })
      if (closed) session.close(STOPPING)
      return { message: (frame) => session.receive(frame), close: () => session.end() }
    },

    async close() {
      closed = true
      database.close()
      await Promise.all([...roster.sessions].map((session) => roster.dismiss(session, STOPPING)))
    },
  }

  for (const [action, chain] of Object.entries(options.handlers ?? {})) {
    server.on(action, ...[chain].flat())
  }
  return server
}
