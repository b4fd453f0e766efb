import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { listen, listenTcp } from 'riptide-react/node'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { start } from '../server/wire.js'
import { dial } from './socket.js'

async function serve(options = {}, serverOptions = {}, listener = listen) {
  const started = await start(serverOptions)
  const listening = await listener(started.server, { port: 0, ...options })
  onTestFinished(listening.close)
  return { ...started, ...listening }
}

const will = { key: 'k', mutation: { merge: { left: true } } }

describe('listen', () => {
  test('serves /socket on loopback, and explains any other request', async () => {
    const { url, port } = await serve()
    expect(url).toBe(`ws://127.0.0.1:${port}/socket`)
    expect(await (await dial(`${url}?token=1`)).call('riptide.ping')).toBeTypeOf('number')
    await expect(dial(`ws://127.0.0.1:${port}/other`)).rejects.toThrow(/404/)
    expect(await (await fetch(`http://127.0.0.1:${port}/`)).text()).toMatch(/WebSocket to \/socket/)
  })

  test('names a taken port', async () => {
    const { server, port } = await serve()
    await expect(listen(server, { port })).rejects.toThrow(
      `port ${port} of 127.0.0.1: it is already`,
    )
  })

  test.each([
    ['http://localhost:5173', undefined, true],
    ['http://127.0.0.1', undefined, true],
    ['http://[::1]:3000', undefined, true],
    ['https://app.example.com', undefined, false],
    ['http://localhost.example.com', undefined, false],
    ['http://127.0.0.1.example.com', undefined, false],
    ['null', undefined, false],
    ['https://app.example.com', ['https://APP.example.com/'], true],
    ['http://app.example.com', ['https://app.example.com'], false],
    ['https://app.example.com', '*', true],
  ])('the origin %s with origins %j: accepted is %s', async (origin, origins, accepted) => {
    const { url } = await serve({ origins })
    const outcome = await dial(url, { origin }).then(() => 'open', String)
    expect(outcome).toMatch(accepted ? /open/ : /403/)
  })

  test('an oversized or malformed frame ends only its own connection', async () => {
    const { url } = await serve()
    const [big, broken, other] = [await dial(url), await dial(url), await dial(url)]
    big.socket.send('x'.repeat(8 * 1024 * 1024 + 1))
    broken.socket.send(Buffer.from([0xff]), { binary: false })
    expect([(await big.closed)[0], (await broken.closed)[0]]).toEqual([1009, 1007])
    other.socket.send(Buffer.from([0xff]))
    expect(await other.call('riptide.ping')).toBeTypeOf('number')
  })

  test('a socket that stops answering is ended, and an idle one is not', async () => {
    const { url, server } = await serve({ heartbeat: 250 })
    const [idle, dead] = [await dial(url), await dial(url)]
    await dead.call('riptide.on_disconnect', will)
    dead.socket.pause()
    await vi.waitFor(() => expect(server.get(['left'])).toBe(true), { timeout: 10_000 })
    expect(await idle.call('riptide.ping')).toBeTypeOf('number')
  })

  test('a reader that falls behind is ended', async () => {
    const { url, server, errors } = await serve({}, { limits: { backlogBytes: 1_000_000 } })
    const slow = await dial(url)
    await slow.call('riptide.query', { t: { subscribe: true } })
    slow.socket.pause()
    for (let n = 0; n < 200 && !errors.length; n++) await server.merge(['t'], 'x'.repeat(500_000))
    expect(errors.map((error) => error.message)).toEqual([expect.stringMatching(/wait to be read/)])
  })

  test('close tells the clients, frees the port, and leaves the server running', async () => {
    const { url, port, close, server } = await serve()
    const client = await dial(url)
    await client.call('riptide.mutation', { merge: { a: 1 } })
    await close()
    expect(await client.closed).toEqual([1001, 'The server is stopping.'])
    onTestFinished((await listen(server, { port })).close)
    expect((await (await dial(url)).call('riptide.query', {})).merge).toEqual({ a: 1 })
  })

  test("a handler's close reason is cut to what a close frame holds", async () => {
    const kick = (_, peer) => peer.close({ code: 4001, reason: 'é'.repeat(100) })
    const client = await dial((await serve({}, { handlers: { kick } })).url)
    void client.call('kick')
    expect(await client.closed).toEqual([4001, 'é'.repeat(61)])
  })
})

describe('listenTcp', () => {
  async function open(serverOptions?) {
    const socket = connect((await serve({}, serverOptions, listenTcp)).port, '127.0.0.1')
    onTestFinished(() => void socket.destroy())
    await once(socket, 'connect')
    return [socket.setNoDelay(), once(socket, 'data').then(([data]) => String(data.subarray(5)))]
  }

  test('reads a frame that comes a byte at a time', async () => {
    const [socket, answer] = await open({ handlers: { echo: (body) => body } })
    const text = Buffer.from('{"type":"call","key":1,"action":"echo","body":"😀"}')
    for (const byte of [1, 0, 0, 0, text.length, ...text]) {
      socket.write(Buffer.from([byte]))
      await sleep(1)
    }
    expect(JSON.parse(await answer)).toEqual({ type: 'reply', key: 1, body: '😀' })
  })

  test.each([
    ['an oversized frame, by its header', Buffer.from([1, 255, 255, 255, 255]), /^1009 /],
    ['another protocol', 'GET / HTTP/1.1\r\n\r\n', /^1002 /],
  ])('refuses %s', async (_, bytes, reason) => {
    const [socket, answer] = await open()
    socket.write(bytes)
    expect(await answer).toMatch(reason)
  })
})
