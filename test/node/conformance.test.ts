import { randomUUID } from 'node:crypto'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import {
  Connection,
  createClient,
  drsFormat,
  portTransport,
  RiptideError,
} from 'riptide-react/core'
import { listen, listenTcp, tcpTransport } from 'riptide-react/node'
import { servePort } from 'riptide-react/server'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { connect, drain, start } from '../server/wire.js'

const socketPath = () =>
  join(process.platform === 'win32' ? '\\\\?\\pipe' : tmpdir(), `riptide-${randomUUID()}`)

/** Each serves a server, and gives the options with which a client reaches it. */
const transports = {
  'in process': async (server, format) => ({ transport: server.transport({ format }) }),
  async WebSocket(server, format) {
    const { url, close } = await listen(server, { port: 0, format })
    onTestFinished(close)
    return { url }
  },
  async MessagePort(server, format) {
    const { port1, port2 } = new MessageChannel()
    servePort(server, port1, { format })
    onTestFinished(() => port1.close())
    return { transport: portTransport(port2) }
  },
  async TCP(server, format) {
    const { port, close } = await listenTcp(server, { port: 0, format })
    onTestFinished(close)
    return { transport: tcpTransport({ port }) }
  },
  async 'Unix socket'(server, format) {
    const path = socketPath()
    onTestFinished((await listenTcp(server, { path, format })).close)
    return { transport: tcpTransport({ path }) }
  },
}

const formats = {
  Riptide: undefined,
  DRS: drsFormat,
  binary: {
    encode: (message) => new TextEncoder().encode(JSON.stringify(message)).map((byte) => ~byte),
    decode: (frame) => JSON.parse(new TextDecoder().decode(frame.map((byte) => ~byte))),
  },
}

const pairs = Object.keys(transports).flatMap((name) => Object.keys(formats).map((f) => [name, f]))
const refuse = (body) => {
  throw new RiptideError('refused', 'No.', { body })
}
const crash = () => {
  throw new Error('boom')
}

describe.each(pairs)('%s with the %s format', (transport, formatName) => {
  async function setUp(serverOptions) {
    const format = formats[formatName]
    const { server, errors } = await start(serverOptions)
    const clientErrors = []
    const options = {
      ...(await transports[transport](server, format)),
      format,
      onError: (error) => clientErrors.push(error),
    }
    const open = (create = Connection.create) => {
      const made = create(options)
      onTestFinished(() => made.close())
      return made
    }
    return { server, errors, clientErrors, open }
  }

  test('calls and casts arrive whole and in order, through chained handlers', async () => {
    const heard = []
    const { open } = await setUp({
      handlers: {
        note: async (body) => void heard.push(body),
        echo: [
          (_, { state }) => void (state.count = heard.length),
          (body, { state }) => [body, state],
        ],
      },
    })
    const connection = open()
    await connection.call('riptide.ping')
    const numbers = Array.from({ length: 200 }, (_, n) => n)
    for (const n of numbers) connection.cast('note', n)
    const text = 'é😀\n\0'.repeat(50_000)
    expect(await connection.call('echo', text)).toEqual([text, { count: 200 }])
    expect(heard).toEqual(numbers)
  })

  test("the server's refusals and exceptions are answered, and it carries on", async () => {
    const after = vi.fn()
    const { open, errors } = await setUp({
      handlers: { refuse: [refuse, after], crash, odd: () => 1n },
    })
    const connection = open()
    const bodyOf = (action) => connection.call(action, { why: 1 }).catch((error) => error.body)
    expect(await Promise.all(['refuse', 'crash', 'odd', 'nobody'].map(bodyOf))).toEqual([
      { why: 1 },
      ['exception', expect.stringMatching(/boom/)],
      ['exception', expect.stringMatching(/BigInt/)],
      ['not_implemented', 'nobody'],
    ])
    expect([errors.length, after.mock.calls.length]).toEqual([2, 0])
  })

  test('a handler can call its own client, and hears its errors', async () => {
    const { open, clientErrors } = await setUp({
      handlers: { relay: (action, peer) => peer.call(action, 20).catch((error) => error.body) },
    })
    const connection = open()
    connection.on('double', (n) => n * 2)
    connection.on('refuse', refuse)
    connection.on('crash', crash)
    const relayed = ['double', 'refuse', 'crash', 'nobody'].map((a) => connection.call('relay', a))
    expect(await Promise.all(relayed)).toEqual([
      40,
      20,
      ['exception', expect.stringMatching(/boom/)],
      ['not_implemented', 'nobody'],
    ])
    expect(clientErrors).toHaveLength(1)
  })

  test('a broadcast reaches every connection, and a cast only its own', async () => {
    const { server, open } = await setUp({
      handlers: { me: (_, peer) => peer.cast('news', 'you') },
    })
    const connections = [open(), open()]
    const heard = connections.map(() => [])
    connections.forEach((one, at) => one.on('news', (body) => void heard[at].push(body)))
    await Promise.all([connections[0].call('me'), connections[1].call('riptide.ping')])
    server.broadcast('news', 'all')
    await vi.waitFor(() => expect(heard).toEqual([['you', 'all'], ['all']]), { interval: 2 })
  })

  test('each end learns that the other has closed', async () => {
    const outcomes = []
    const { open } = await setUp({
      handlers: {
        kick: (_, peer) => peer.close(),
        hold: (_, peer) => peer.call('wait').catch((error) => void outcomes.push(error.code)),
      },
    })
    await expect(open().call('kick')).rejects.toMatchObject({ code: 'outcome_unknown' })
    const leaver = open()
    leaver.on('wait', () => new Promise(() => leaver.close()))
    await expect(leaver.call('hold')).rejects.toBeInstanceOf(RiptideError)
    await vi.waitFor(() => expect(outcomes).toEqual(['outcome_unknown']), { interval: 2 })
  })

  test('two clients sync, also after a drop', async () => {
    const { open } = await setUp({ handlers: { kick: (_, peer) => peer.close() } })
    const quick = (options) => createClient({ ...options, reconnect: () => 1 })
    const [a, b] = [open(quick), open(quick)]
    b.watch(['t'], () => {})
    await a.merge(['t', 'x'], 1)
    await vi.waitFor(() => expect(b.get(['t'])).toEqual({ x: 1 }), { interval: 2 })
    await b.call('kick').catch(() => {})
    await a.set(['t'], { y: 2 })
    await vi.waitFor(() => expect(b.get(['t'])).toEqual({ y: 2 }), { interval: 2, timeout: 10_000 })
  })
})

test('the DRS format is { action, body, key } on the wire', async () => {
  const { server } = await start({ handlers: { echo: (body) => body, refuse, crash } })
  const wire = connect(server, { format: drsFormat })
  for (const action of ['echo', 'refuse', 'crash'])
    wire.send({ action, body: 1, key: `k-${action}` })
  wire.send({ action: 'echo', body: 1, key: '' })
  await drain()
  server.broadcast('news', { n: 1 })
  await drain()
  expect(wire.frames).toEqual([
    { action: 'drs.response', body: 1, key: 'k-echo' },
    { action: 'drs.error', body: 1, key: 'k-refuse' },
    { action: 'drs.exception', body: { message: expect.stringMatching(/boom/) }, key: 'k-crash' },
    { action: 'news', body: { n: 1 } },
  ])
})

test('closing a port ends its connections', async () => {
  const { server } = await start()
  const { port1, port2 } = new MessageChannel()
  servePort(server, port1)
  port2.postMessage("the application's own message")
  const connection = Connection.create({ transport: portTransport(port2), onError() {} })
  onTestFinished(() => connection.close())
  await connection.call('riptide.on_disconnect', { key: 'k', mutation: { merge: { left: true } } })
  port2.close()
  await vi.waitFor(() => expect(server.get(['left'])).toBe(true))
})
