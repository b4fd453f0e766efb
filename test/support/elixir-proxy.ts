// A test's line to a running Elixir server. It gives the test a tree of its own there, by putting a
// prefix on every top-level key, and it runs the test's rules and handlers, which the server lacks.
import { WebSocket } from 'ws'
import type { Channel, ChannelEvents } from '../../src/protocol/transport.js'
import { decode, isMap, putIn, toMap, type Branch, type ElixirMutation } from './elixir-maps.js'
import { asksOf } from './elixir-queries.js'
import { prepareQuery, prepareWrite, type ElixirHandler, type ElixirRule } from './elixir-rules.js'

export interface ProxyOptions {
  url: string
  prefix: string
  rules: ElixirRule[]
  handlers: Record<string, ElixirHandler>
  /** A frame has come from the client, or gone to it. */
  onFrame(): void
  onWrite(mutation: ElixirMutation): void
  onCommit(mutation: ElixirMutation): void
}

export interface Line extends Channel {
  /** Resolves when the server has handled all that was sent, and the casts it had queued are in. */
  barrier(): Promise<void>
  drop(): void
}

export const withPrefix = (prefix: string, tree: Branch) =>
  Object.fromEntries(Object.entries(tree).map(([key, value]) => [prefix + key, value]))

/** Leaves out what belongs to others. */
export const withoutPrefix = (prefix: string, tree: Branch) =>
  Object.fromEntries(
    Object.entries(tree)
      .filter(([key]) => key.startsWith(prefix))
      .map(([key, value]) => [key.slice(prefix.length), value]),
  )

export const mapHalves = (mutation: ElixirMutation, change: (half: Branch) => Branch) => ({
  delete: isMap(mutation.delete) ? change(mutation.delete) : mutation.delete,
  merge: change(mutation.merge),
})

export function openLine(options: ProxyOptions, events: ChannelEvents): Line {
  const { prefix, rules, handlers } = options
  const socket = new WebSocket(options.url, { perMessageDeflate: false })
  const state = {}
  /** By the key of a call: what takes its answer. */
  const waiting = new Map<unknown, (answer?: Branch) => void>()
  let outgoing = new Promise<unknown>((resolve) => socket.on('open', resolve).on('close', resolve))
  let listening = true
  let keys = 0

  const inward = (half: Branch) => withPrefix(prefix, half)
  const outward = (body: unknown) =>
    mapHalves(body as ElixirMutation, (half) => withoutPrefix(prefix, half))
  const enqueue = (job: () => unknown) => void (outgoing = outgoing.then(job))

  function toClient(message: Branch) {
    options.onFrame()
    if (listening) events.message(JSON.stringify(message))
  }

  /** `then` gets no answer if the socket ends first. */
  function call(action: string, body: unknown, then: (answer?: Branch) => void) {
    if (socket.readyState !== WebSocket.OPEN) return then()
    waiting.set(++keys, then)
    socket.send(JSON.stringify({ type: 'call', key: keys, action, body }))
  }

  /** What is made here takes its turn in the server's mailbox, in the place of a ping. */
  const inTurn = (message: Branch) =>
    call('riptide.ping', null, (answer) => answer && toClient(message))

  async function forward({ type, key, action, body }: Branch & { action: string }) {
    const pass = (sent: unknown, onReply = (reply: unknown) => reply) =>
      call(action, sent, (answer) => {
        if (!answer) return
        toClient({
          ...answer,
          key,
          body: answer.type === 'reply' ? onReply(answer.body) : answer.body,
        })
      })
    if (Object.hasOwn(handlers, action)) {
      const cast = (action: string, body: unknown) =>
        enqueue(() => inTurn({ action, body, type: 'cast' }))
      const reply = await handlers[action]!(JSON.parse(JSON.stringify(body)), { state, cast })
      if (type === 'call') inTurn({ body: reply ?? null, key, type: 'reply' })
    } else if (type !== 'call') {
      socket.send(JSON.stringify({ type, action, body }))
    } else if (action === 'riptide.mutation') {
      const mutation = await prepareWrite(rules, body, state)
      options.onWrite(mutation)
      pass(mapHalves(mutation, inward), (reply) => (options.onCommit(mutation), reply))
    } else if (action === 'riptide.query') {
      const asks = asksOf(body)
      const resolved = await prepareQuery(rules, asks, state)
      pass(asks[0]![0].length ? inward(toMap(body)) : body, (reply) => {
        const own = outward(reply)
        for (const [path, value] of resolved) putIn(own.merge, path, value)
        return own
      })
    } else pass(body)
  }

  function receive(text: string) {
    let message: Branch & { action: string }
    try {
      message = decode(text) as typeof message
    } catch {
      return socket.send(text)
    }
    if (!('body' in message)) return socket.send(text)
    return forward(message).catch((error) => {
      const { type, key } = message
      if (type === 'call') inTurn({ body: error.body ?? String(error), key, type: 'error' })
    })
  }

  socket.on('open', () => listening && events.open())
  // A close follows each error.
  socket.on('error', () => {})
  socket.on('close', (code) => {
    for (const then of waiting.values()) then()
    if (listening) events.close({ code })
  })
  socket.on('message', (data) => {
    const message = decode(String(data)) as Branch
    if (message.type === 'cast') return toClient({ ...message, body: outward(message.body) })
    waiting.get(message.key)?.(message)
    waiting.delete(message.key)
  })

  return {
    send(frame) {
      options.onFrame()
      enqueue(() => (typeof frame === 'string' ? receive(frame) : socket.send(frame)))
    },
    barrier: () =>
      new Promise((resolve) => enqueue(() => call('riptide.ping', null, () => resolve()))),
    // The frames that were sent first are still handled; their answers are lost.
    close() {
      listening = false
      enqueue(() => new Promise((handled) => call('riptide.ping', null, handled)))
      enqueue(() => socket.close())
    },
    drop: () => socket.terminate(),
  }
}
