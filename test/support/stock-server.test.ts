import { once } from 'node:events'
import { setImmediate as settle } from 'node:timers/promises'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import recording from '../fixtures/stock-0.5.2.json' with { type: 'json' }
import { createStockServer, listenStock, type StockServer } from './stock-server.js'

interface Received {
  type: string
  body: unknown
}

function connect(server: StockServer, onFrame?: (frame: Received) => void) {
  const frames: Received[] = []
  const closed = vi.fn()
  const channel = server.transport().open({
    open() {},
    message(text) {
      frames.push(JSON.parse(text as string))
      onFrame?.(frames.at(-1)!)
    },
    close: closed,
  })
  let key = 0
  const call = (action: string, body: unknown = null) =>
    channel.send(JSON.stringify({ type: 'call', key: ++key, action, body }))
  const take = async () => (await settle(), frames.splice(0))
  const bodies = async () => (await take()).map(({ body }) => body)
  const ask = async (action: string, body?: unknown) => (call(action, body), (await bodies())[0])
  return { channel, closed, call, take, bodies, ask }
}

const QUERY = 'riptide.query'
const MUTATION = 'riptide.mutation'
const PING = 'riptide.ping'

describe('the recording', () => {
  test.each(recording)('$title', async ({ steps }) => {
    const server = createStockServer()
    const peers = { A: connect(server), B: connect(server) }
    for (const { from, sent, received } of steps) {
      peers[from as 'A' | 'B'].channel.send(JSON.stringify(sent))
      const frames = { A: await peers.A.take(), B: await peers.B.take() }
      expect(frames).toEqual({ A: [], B: [], ...received })
    }
  })
})

describe('the mailbox', () => {
  test('a ping right behind a write overtakes its cast', async () => {
    const peer = connect(createStockServer())
    await peer.ask(QUERY, { a: { subscribe: true } })
    peer.call(MUTATION, { merge: { a: { n: 1 } }, delete: {} })
    peer.call(PING)
    expect((await peer.take()).map(({ type }) => type)).toEqual(['reply', 'reply', 'cast'])
  })

  test('a ping sent on the reply follows the cast', async () => {
    const peer = connect(createStockServer(), ({ body }) => body === 'ok' && peer.call(PING))
    await peer.ask(QUERY, { a: { subscribe: true } })
    peer.call(MUTATION, { merge: { a: { n: 1 } }, delete: {} })
    expect((await peer.take()).map(({ type }) => type)).toEqual(['reply', 'cast', 'reply'])
  })

  test('a snapshot can be followed by casts older than itself', async () => {
    const server = createStockServer()
    const peer = connect(server)
    await peer.ask(QUERY, { a: { subscribe: true } })
    peer.call(QUERY, { a: { subscribe: true } })
    for (const n of [1, 2]) server.write({ merge: { a: { n } } })
    expect(await peer.bodies()).toMatchObject([2, 1, 2].map((n) => ({ merge: { a: { n } } })))
  })

  test('frames sent before a close are handled, and not answered', async () => {
    const server = createStockServer()
    const peer = connect(server)
    peer.call(MUTATION, { merge: { a: 1 }, delete: {} })
    peer.channel.close()
    peer.call(MUTATION, { merge: { b: 1 }, delete: {} })
    expect(await peer.take()).toEqual([])
    expect(server.read()).toEqual({ a: 1 })
  })

  test('a crash loses what waits', async () => {
    const server = createStockServer()
    const peer = connect(server)
    peer.call(MUTATION, { merge: { a: 1 }, delete: {} })
    server.dropConnections()
    await settle()
    expect(peer.closed).toHaveBeenCalledExactlyOnceWith({ code: 1006 })
    expect(server.read()).toBeUndefined()
  })
})

describe('faults beyond the recording', () => {
  test('a replaced leaf is cast to its parent, then as a bare delete to itself', async () => {
    const server = createStockServer()
    const peer = connect(server)
    await peer.ask(QUERY, { a: { n: { subscribe: true } } })
    await peer.ask(QUERY, { a: { limit: 0, subscribe: true } })
    server.write({ merge: { a: { n: 1 } }, delete: { a: { n: 1 } } })
    expect(await peer.bodies()).toEqual([
      { merge: { a: { n: 1 } }, delete: { a: { n: 1 } } },
      { merge: {}, delete: { a: { n: 1 } } },
    ])
  })

  test('the root ignores a limit and cannot be subscribed to', async () => {
    const server = createStockServer({ data: { a: 1, b: { n: 2 } } })
    const peer = connect(server)
    const reply = await peer.ask(QUERY, { limit: 0, subscribe: true })
    expect(reply).toEqual({ merge: { a: 1, b: { n: 2 } }, delete: {} })
    server.write({ merge: { a: 2, b: { n: 3 } } })
    expect(await peer.take()).toEqual([])
  })

  test('a sibling that a delete takes along is not cast', async () => {
    const server = createStockServer({ data: { ab: { n: 1 }, abc: { n: 2 }, ac: 3 } })
    const peer = connect(server)
    await peer.ask(QUERY, { abc: { subscribe: true } })
    server.write({ delete: { ab: 1 } })
    expect(await peer.take()).toEqual([])
    expect(server.read()).toEqual({ ac: 3 })
  })

  test('a leaf under which a branch was merged shows again when the branch empties', () => {
    const server = createStockServer({ data: { a: 5 } })
    server.write({ merge: { a: { b: 1 } } })
    expect(server.read(['a'])).toEqual({ b: 1 })
    server.write({ delete: { a: { b: 1 } } })
    expect(server.read(['a'])).toBe(5)
  })
})

test('any string is a key', async () => {
  const server = createStockServer()
  const merge = JSON.parse('{"__proto__":{"x":1},"constructor":{"y":2}}')
  await connect(server).ask(MUTATION, { merge, delete: {} })
  expect(JSON.stringify(server.read())).toBe(JSON.stringify(merge))
  expect(server.read(['toString'])).toBeUndefined()
})

test('a login sets state for the rules of its own connection', async () => {
  const server = createStockServer({
    rules: [
      {
        mutationBefore(path, _layer, _mutation, { user }) {
          if (!user) return { error: 'auth_error' }
          if (path.length === 1) return { merge: { by: user } }
        },
      },
    ],
    handlers: {
      async login(name, { state }) {
        if (!name) throw Object.assign(new Error(), { body: 'bad_name' })
        return (state.user = await Promise.resolve(name))
      },
    },
  })
  const [known, stranger] = [connect(server), connect(server)]
  known.call('login', 'a')
  known.call(MUTATION, { merge: { post: { n: 1 } }, delete: {} })
  expect(await known.bodies()).toEqual(['a', 'ok'])
  expect(await stranger.ask('login')).toBe('bad_name')
  expect(await stranger.ask(MUTATION, { merge: { post: { n: 2 } } })).toBe('auth_error')
  expect(server.read(['post'])).toEqual({ n: 1, by: 'a' })
})

test('a real socket answers text, and closes with 1011 on a binary frame', async () => {
  const { url, close } = await listenStock(createStockServer({ data: { a: 1 } }))
  onTestFinished(close)
  const socket = new WebSocket(url)
  await once(socket, 'open')
  const frame = JSON.stringify({ type: 'call', key: 1, action: QUERY, body: { a: {} } })
  socket.send(frame)
  const [reply] = await once(socket, 'message')
  expect(JSON.parse(reply).body).toEqual({ merge: { a: 1 }, delete: { a: 1 } })
  socket.send(Buffer.from(frame))
  expect((await once(socket, 'close'))[0]).toBe(1011)
})
