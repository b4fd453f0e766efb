import { once } from 'node:events'
import { setImmediate as settle } from 'node:timers/promises'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import { connect, MUTATION, PING, QUERY } from './elixir-peer.js'
import { createElixirServer } from './elixir-server.js'
import { listenElixir } from './elixir-socket.js'

describe('the mailbox', () => {
  test('a ping right behind a write overtakes its cast', async () => {
    const peer = connect(createElixirServer())
    await peer.ask(QUERY, { a: { subscribe: true } })
    peer.call(MUTATION, { merge: { a: { n: 1 } }, delete: {} })
    peer.call(PING)
    expect((await peer.take()).map(({ type }) => type)).toEqual(['reply', 'reply', 'cast'])
  })

  test('a ping sent on the reply follows the cast', async () => {
    const peer = connect(createElixirServer(), ({ body }) => body === 'ok' && peer.call(PING))
    await peer.ask(QUERY, { a: { subscribe: true } })
    peer.call(MUTATION, { merge: { a: { n: 1 } }, delete: {} })
    expect((await peer.take()).map(({ type }) => type)).toEqual(['reply', 'cast', 'reply'])
  })

  test('a snapshot can be followed by casts older than itself', async () => {
    const server = createElixirServer()
    const peer = connect(server)
    await peer.ask(QUERY, { a: { subscribe: true } })
    peer.call(QUERY, { a: { subscribe: true } })
    for (const n of [1, 2]) server.write({ merge: { a: { n } } })
    expect(await peer.bodies()).toMatchObject([2, 1, 2].map((n) => ({ merge: { a: { n } } })))
  })

  test('frames sent before a close are handled, and not answered', async () => {
    const server = createElixirServer()
    const peer = connect(server)
    peer.call(MUTATION, { merge: { a: 1 }, delete: {} })
    peer.channel.close()
    peer.call(MUTATION, { merge: { b: 1 }, delete: {} })
    expect(await peer.take()).toEqual([])
    expect(server.read()).toEqual({ a: 1 })
  })

  test('a crash loses what waits', async () => {
    const server = createElixirServer()
    const peer = connect(server)
    peer.call(MUTATION, { merge: { a: 1 }, delete: {} })
    server.dropConnections()
    await settle()
    expect(peer.closed).toHaveBeenCalledExactlyOnceWith({ code: 1006 })
    expect(server.read()).toBeUndefined()
  })
})

describe.each(['memory', 'postgres'] as const)('between a cast and its store, on %s', (store) => {
  const write = (n) => ({ merge: { a: { n } }, delete: {} })

  async function watched(options = {}) {
    const server = createElixirServer({ store, data: { a: { n: 0 } }, ...options })
    const [writer, other, watcher] = [connect(server), connect(server), connect(server)]
    await watcher.ask(QUERY, { a: { subscribe: true } })
    return { server, writer, other, watcher }
  }

  test('a read is stale, and the writer and its later frames wait', async () => {
    const { server, writer, watcher } = await watched()
    const held = server.holdNextStore()
    writer.call(MUTATION, write(1))
    writer.call(QUERY, { a: {} })
    expect(await watcher.bodies()).toMatchObject([write(1)])
    expect(await watcher.ask(QUERY, { a: {} })).toMatchObject(write(0))
    expect(await writer.take()).toEqual([])
    held.release()
    expect(await writer.bodies()).toMatchObject(['ok', write(1)])
  })

  test('a new subscriber gets the write in neither its reply nor a cast', async () => {
    const { server, writer, other } = await watched()
    const held = server.holdNextStore()
    writer.call(MUTATION, write(1))
    await held.cast
    expect(await other.ask(QUERY, { a: { subscribe: true } })).toMatchObject(write(0))
    held.release()
    expect([await other.take(), server.read(['a', 'n'])]).toEqual([[], 1])
  })

  test('the write that was cast first can be stored last', async () => {
    const { server, writer, other, watcher } = await watched()
    const held = server.holdNextStore()
    writer.call(MUTATION, write(1))
    await held.cast
    await other.ask(MUTATION, write(2))
    held.release()
    expect(await watcher.bodies()).toMatchObject([write(1), write(2)])
    expect(server.read(['a', 'n'])).toBe(1)
  })

  test('two replacements that overlap leave both their fields, on PostgreSQL only', async () => {
    const { server, writer, other } = await watched()
    const held = server.holdNextStore()
    writer.call(MUTATION, { merge: { a: { x: 1 } }, delete: { a: 1 } })
    await held.cast
    await other.ask(MUTATION, { merge: { a: { y: 1 } }, delete: { a: 1 } })
    held.release()
    await settle()
    expect(server.read(['a'])).toEqual(store === 'postgres' ? { x: 1, y: 1 } : { x: 1 })
  })

  test('a write that the store fails has been cast, to its writer too', async () => {
    const { server, writer, watcher } = await watched()
    await writer.ask(QUERY, { a: { subscribe: true } })
    server.holdNextStore().fail()
    writer.call(MUTATION, write(1))
    expect((await writer.take()).map(({ type }) => type)).toEqual(['error', 'cast'])
    expect(await watcher.bodies()).toMatchObject([write(1)])
    expect(server.read(['a', 'n'])).toBe(0)
  })

  test("a closed socket's write lands after that of a new one", async () => {
    const { server, writer, other } = await watched()
    const held = server.holdNextStore()
    writer.call(MUTATION, write(1))
    writer.call(MUTATION, write(2))
    writer.channel.close()
    await held.cast
    await other.ask(MUTATION, write(3))
    held.release()
    await settle()
    expect(server.read(['a', 'n'])).toBe(2)
  })

  test('the delay is random, bounded, and the same for one seed', async () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    async function delaysOf(seed) {
      const server = createElixirServer({ store, seed, storeDelay: 5 })
      const delays = []
      server.onCast(() => delays.push(Date.now()))
      server.onCommit(() => delays.push(Date.now() - delays.pop()))
      const peer = connect(server)
      for (let n = 0; n < 50; n++) peer.call(MUTATION, write(n))
      await vi.advanceTimersByTimeAsync(1000)
      return delays
    }
    const delays = await delaysOf(1)
    expect(new Set(delays)).toEqual(new Set([0, 1, 2, 3, 4, 5]))
    expect(await delaysOf(1)).toEqual(delays)
    expect(await delaysOf(2)).not.toEqual(delays)
  })
})

describe('faults beyond the recordings', () => {
  test.each([
    [30, false],
    [31, true],
  ])("replacing %i rows at once loses deletes from the rows' casts: %s", async (count, loses) => {
    const table = (row) => ({
      t: Object.fromEntries([...Array(count).keys()].map((n) => [n, row])),
    })
    const server = createElixirServer()
    const peer = connect(server)
    await peer.ask(QUERY, table({ subscribe: true }))
    server.write({ merge: table({ n: 1 }), delete: table(1) })
    const marks = (await peer.bodies()).flatMap((cast) => Object.values(cast.delete.t))
    expect([marks.length, marks.some((mark) => mark !== 1)]).toEqual([count, loses])
  })

  test('on PostgreSQL, an underscore also matches the joint between two keys', () => {
    const data = { user: { 1: 'gone', 2: 'kept' }, user_1: 'gone' }
    const server = createElixirServer({ store: 'postgres', data })
    server.write({ delete: { user_1: 1 } })
    expect(server.read()).toEqual({ user: { 2: 'kept' } })
  })

  test('on PostgreSQL, a path that ends in ÿ can be read with a max or with limit 0', async () => {
    const peer = connect(createElixirServer({ store: 'postgres', data: { ÿ: { n: 1 } } }))
    expect((await peer.ask(QUERY, { ÿ: { max: 'z' } })).merge).toEqual({ ÿ: { n: 1 } })
    expect((await peer.ask(QUERY, { ÿ: { limit: 0 } })).merge).toEqual({})
  })

  test('on memory, deleting an empty key takes its ASCII siblings and not itself', () => {
    const server = createElixirServer({ data: { t: { '': 1, a: 2, é: 3 } } })
    server.write({ delete: { t: { '': 1 } } })
    expect(server.read(['t'])).toEqual({ '': 1, é: 3 })
  })

  test('a replaced leaf is cast to its parent, then as a bare delete to itself', async () => {
    const server = createElixirServer()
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
    const server = createElixirServer({ data: { a: 1, b: { n: 2 } } })
    const peer = connect(server)
    const reply = await peer.ask(QUERY, { limit: 0, subscribe: true })
    expect(reply).toEqual({ merge: { a: 1, b: { n: 2 } }, delete: {} })
    server.write({ merge: { a: 2, b: { n: 3 } } })
    expect(await peer.take()).toEqual([])
  })

  test('a sibling that a delete takes along is not cast', async () => {
    const server = createElixirServer({ data: { ab: { n: 1 }, abc: { n: 2 }, ac: 3 } })
    const peer = connect(server)
    await peer.ask(QUERY, { abc: { subscribe: true } })
    server.write({ delete: { ab: 1 } })
    expect(await peer.take()).toEqual([])
    expect(server.read()).toEqual({ ac: 3 })
  })

  test('a leaf under which a branch was merged shows again when the branch empties', () => {
    const server = createElixirServer({ data: { a: 5 } })
    server.write({ merge: { a: { b: 1 } } })
    expect(server.read(['a'])).toEqual({ b: 1 })
    server.write({ delete: { a: { b: 1 } } })
    expect(server.read(['a'])).toBe(5)
  })
})

test('any string is a key', async () => {
  const server = createElixirServer()
  const merge = JSON.parse('{"__proto__":{"x":1},"constructor":{"y":2}}')
  await connect(server).ask(MUTATION, { merge, delete: {} })
  expect(JSON.stringify(server.read())).toBe(JSON.stringify(merge))
  expect(server.read(['toString'])).toBeUndefined()
})

test('a login sets state for the rules of its own connection', async () => {
  const server = createElixirServer({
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
  const { url, close } = await listenElixir(createElixirServer({ data: { a: 1 } }))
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
