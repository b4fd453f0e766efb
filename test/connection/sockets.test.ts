// The client on real sockets, with real timers.
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { createServer as createTcpServer } from 'node:net'
import { promisify } from 'node:util'
import { deserialize, serialize } from 'node:v8'
import { createClient } from 'riptide-react/core'
import { listen } from 'riptide-react/node'
import { createServer } from 'riptide-react/server'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { BACKENDS, createBackend, record } from '../support/backends.js'
import { listenElixir } from '../support/elixir-socket.js'
import { stateOf, statusesOf } from './support.js'

const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 })
const becomes = (client, status) => until(() => expect(stateOf(client).status).toBe(status))

function clientOf(options) {
  const errors = []
  const reconnect = { initialDelay: 5, maxDelay: 20 }
  const client = createClient({ reconnect, onError: (error) => errors.push(error), ...options })
  onTestFinished(client.close)
  return { client, errors }
}

/** The reference server behind a listener that shows its sockets and their requests. */
async function exposed(options?) {
  const server = createServer({ data: { doc: { n: 1 } } })
  const listener = new WebSocketServer({ host: '127.0.0.1', port: 0, ...options })
  const requests = []
  listener.on('connection', (socket, request) => {
    const accepted = server.accept({ send: (frame) => socket.send(frame), close() {} })
    socket.on('message', (data) => accepted.message(String(data)))
    socket.on('close', () => accepted.close())
    requests.push(request)
  })
  await once(listener, 'listening')
  onTestFinished(() => {
    listener.clients.forEach((socket) => socket.terminate())
    listener.close()
    return server.close()
  })
  const url = `ws://127.0.0.1:${listener.address().port}/socket`
  return { server, listener, url, requests, sockets: listener.clients }
}

/** Accepts connections and never answers them. */
async function mute() {
  const open = new Set()
  const server = createTcpServer((socket) => {
    open.add(socket)
    socket.on('error', () => {}).on('close', () => open.delete(socket))
    socket.resume()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return { url: `ws://127.0.0.1:${server.address().port}/socket`, open }
}

describe.each(BACKENDS)('on the %s server', (backend) => {
  it('rides out a restart: resubscribes, and sends what was written meanwhile', async () => {
    async function start(data, port) {
      const server = createBackend(backend, { data })
      const { url, close } = await (backend === 'reference' ? listen : listenElixir)(server, {
        port,
      })
      onTestFinished(close)
      return { server, url, close }
    }
    const first = await start({ doc: { n: 1, old: true } }, 0)
    const { client, errors } = clientOf({ url: first.url })
    record(client, ['doc'])
    await until(() => expect(client.get(['doc'])).toEqual({ n: 1, old: true }))

    await first.close()
    await until(() => expect(stateOf(client).error?.message).toMatch('ECONNREFUSED'))
    const write = client.merge(['doc', 'mine'], 1)
    const { server } = await start({ doc: { n: 2 } }, Number(new URL(first.url).port))
    await write
    await server.write({ merge: { doc: { n: 3 } } })
    await until(() => expect(client.get(['doc'])).toEqual({ n: 3, mine: 1 }))
    expect(errors).toEqual([])
  })
})

it('ends a connect that hangs, with its socket, and gives each try longer', async () => {
  const { url, open } = await mute()
  const { client, errors } = clientOf({ url, connectTimeout: 50, reconnect: { maxAttempts: 3 } })
  client.connect()
  await becomes(client, 'failed')
  expect(errors).toMatchObject([{ code: 'timeout', message: expect.stringMatching('200 ms') }])
  await until(() => expect(open.size).toBe(0))
})

it('offers its subprotocols', async () => {
  const { url, sockets, requests } = await exposed({ handleProtocols: () => 'v2' })
  await clientOf({ url, protocols: ['v1', 'v2'] }).client.fetch(['doc'])
  expect(requests[0].headers['sec-websocket-protocol']).toBe('v1,v2')
  expect([...sockets][0].protocol).toBe('v2')
})

it('says why when its socket cannot be made, and does not stall', async () => {
  const { url } = await exposed()
  const protocols = ['not valid']
  const { client } = clientOf({ url, protocols })
  client.connect()
  await until(() => expect(stateOf(client).error?.message).toMatch('subprotocol'))
  protocols.pop()
  await becomes(client, 'ready')
})

it('asks an async function for each URL, and goes on after it rejects', async () => {
  const { url, sockets, requests } = await exposed()
  let ticket = 0
  const { client } = clientOf({
    async url() {
      if (++ticket % 3) throw new Error('no ticket')
      return new URL(`${url}?ticket=${ticket}`)
    },
  })
  await client.fetch(['doc'])
  sockets.forEach((socket) => socket.terminate())
  await until(() => expect(requests).toHaveLength(2))
  expect(requests.map(({ url }) => url)).toEqual(['/socket?ticket=3', '/socket?ticket=6'])
})

it.each([
  [() => undefined, 'undefined is not a WebSocket URL'],
  ['/socket', 'Outside a web page'],
])('fails on the url %s, which no retry could mend', async (url, message) => {
  const { client, errors } = clientOf({ url })
  await expect(client.call('anything')).rejects.toThrow(message)
  expect([stateOf(client).status, errors.length]).toEqual(['failed', 1])
})

it('takes a WebSocket class of its own, which may add headers', async () => {
  const { url, requests } = await exposed()
  class WithHeader extends WebSocket {
    constructor(address, protocols) {
      super(address, protocols, { headers: { 'x-app': 'test' } })
    }
  }
  await clientOf({ url, WebSocket: WithHeader }).client.fetch(['doc'])
  expect(requests[0].headers['x-app']).toBe('test')
})

it('syncs in a binary format', async () => {
  const kinds = new Set()
  const decode = (frame) => (kinds.add(frame instanceof Uint8Array), deserialize(frame))
  const format = { encode: serialize, decode }
  const server = createServer({ handlers: { echo: (body) => body } })
  const { url, close } = await listen(server, { port: 0, format })
  onTestFinished(close)
  const [ann, bob] = [clientOf({ url, format }).client, clientOf({ url, format }).client]
  record(bob, ['doc'])
  await ann.merge(['doc'], { text: 'héllo 🌊' })
  await until(() => expect(bob.get(['doc'])).toEqual({ text: 'héllo 🌊' }))
  expect(await ann.call('echo', new Uint8Array([0, 255]))).toEqual(new Uint8Array([0, 255]))
  expect([...kinds]).toEqual([true])
})

it("fails with the server's close code and reason, and connects again when told to", async () => {
  const { url, sockets } = await exposed()
  const { client } = clientOf({ url })
  await client.fetch(['doc'])
  sockets.forEach((socket) => socket.close(4401, 'revoked'))
  await becomes(client, 'failed')
  expect(stateOf(client).error.body).toEqual({ code: 4401, reason: 'revoked' })
  client.connect()
  expect(await client.fetch(['doc'])).toEqual({ n: 1 })
})

it('finds a peer that has stopped reading, and recovers', async () => {
  const { url, sockets, server } = await exposed()
  const { client } = clientOf({ url, heartbeat: { interval: 20, timeout: 500 } })
  await client.fetch(['doc'])
  sockets.forEach((socket) => socket.pause())
  const statuses = statusesOf(client)
  await client.merge(['doc', 'n'], 2)
  expect([statuses[0], server.get(['doc', 'n'])]).toEqual(['disconnected', 2])
})

it.each([
  ['new', async () => {}],
  ['connecting', async ({ listener }, client) => (client.connect(), once(listener, 'connection'))],
  ['ready', (_, client) => client.fetch(['doc'])],
])('is on one socket after three closes and connects in a tick, when %s', async (_, prepare) => {
  const far = await exposed()
  const { client } = clientOf({ url: far.url })
  await prepare(far, client)
  const before = far.requests.length
  for (let round = 0; round < 3; round++) {
    client.close()
    client.connect()
  }
  expect(await client.fetch(['doc'])).toEqual({ n: 1 })
  await until(() => expect(far.sockets.size).toBe(1))
  expect(far.requests).toHaveLength(before + 1)
})

it('can be closed and connected from inside a status listener', async () => {
  const { url, sockets, requests } = await exposed()
  const { client } = clientOf({ url })
  await client.fetch(['doc'])
  client.connection.transport.onStatus.add((status) => {
    if (status !== 'disconnected') return
    client.close()
    client.connect()
  })
  sockets.forEach((socket) => socket.terminate())
  await until(() => expect(requests).toHaveLength(2))
  expect([await client.fetch(['doc']), sockets.size]).toEqual([{ n: 1 }, 1])
})

it('lets Node exit on close() over TCP to a silent peer, and over a port', async () => {
  const accepted = []
  const silent = createTcpServer({ allowHalfOpen: true }, (socket) => {
    accepted.push(socket.on('error', () => {}))
  })
  await once(silent.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void (accepted.forEach((socket) => socket.destroy()), silent.close()))
  const program = `
    import { createClient, portTransport, preload, presence } from './src/core.ts'
    import { tcpTransport } from './src/node/tcp.ts'
    const hour = 3_600_000
    const transports = [
      tcpTransport({ port: ${silent.address().port} }),
      portTransport(new MessageChannel().port1),
    ]
    for (const transport of transports) {
      const client = createClient({ transport, connectTimeout: hour, timeout: hour, onError() {} })
      presence(client, ['here'], true)
      preload(client, ['doc'])
      setTimeout(client.close, 300)
    }
    process.on('exit', () => console.log('exited'))`
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', 'tsx', '--input-type', 'module', '--eval', program],
    { cwd: new URL('../..', import.meta.url), timeout: 28_000 },
  )
  expect(stdout.trim()).toBe('exited')
}, 60_000)

const SOCKETS = {
  ws: `(await import('ws')).default`,
  'a subclass of ws': `class extends (await import('ws')).default { constructor(url) { super(url) } }`,
  "Node's own WebSocket": 'globalThis.WebSocket ?? process.exit(1)',
}

it.each(Object.keys(SOCKETS))(
  'lets Node exit on close() in any state, with %s',
  async (kind) => {
    const [good, deaf, hanging, refusing] = [
      await exposed(),
      await exposed(),
      await mute(),
      await exposed({ verifyClient: () => false }),
    ]
    deaf.server.onCommit(() => deaf.sockets.forEach((socket) => socket.pause()))
    // Timers of an hour, and ws's 30 s for a closing handshake, would outlast the limit below.
    const program = `
    import { createClient } from './src/core.ts'
    const hour = 3_600_000
    const WebSocket = ${SOCKETS[kind]}
    const clients = process.argv.slice(1).map((url) => createClient({
      url, WebSocket, connectTimeout: hour, timeout: hour, releaseAfter: hour, evictAfter: hour,
      heartbeat: { interval: hour, timeout: hour }, reconnect: () => hour, onError() {},
      auth: () => ({ expiresAt: Date.now() + hour }),
    }))
    const [good, deaf, hanging, refused] = clients
    const failed = new Promise((resolve) =>
      refused.connection.transport.onStatus.add((status) => status === 'disconnected' && resolve()))
    for (const client of clients) client.watch(['doc'], () => {})
    await Promise.all([good.merge(['a'], 1), deaf.merge(['a'], 1), failed])
    const waiting = [deaf, hanging, refused].flatMap((c) => [c.merge(['b'], 1), c.call('c')])
    for (const client of clients) client.close()
    console.log((await Promise.allSettled(waiting)).map(({ reason }) => reason.code).join())`
    const urls = [good, deaf, hanging, refusing].map(({ url }) => url)
    const { stdout, stderr } = await promisify(execFile)(
      process.execPath,
      [
        '--experimental-websocket',
        '--import',
        'tsx',
        '--input-type',
        'module',
        '--eval',
        program,
        ...urls,
      ],
      { cwd: new URL('../..', import.meta.url), timeout: 28_000 },
    )
    expect(stdout.trim()).toBe('closed,outcome_unknown,closed,closed,closed,closed')
    expect(stderr).not.toMatch('Error')
    await until(() => expect(good.sockets.size + hanging.open.size).toBe(0))
  },
  60_000,
)
