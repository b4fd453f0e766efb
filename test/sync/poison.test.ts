// One frame that ends every connection must not stop the rest. A proxy on real sockets does the ending.
import { once } from 'node:events'
import { createClient, presence } from 'riptide-react/core'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { WebSocketServer } from 'ws'
import { createBackend, STAND_INS } from '../support/backends.js'

vi.setConfig({ testTimeout: 60_000 })
const until = (check) => vi.waitFor(check, { timeout: 40_000, interval: 10 })
const LIMIT = 100_000
const large = 'x'.repeat(150_000)

/** `up` and `down` see each frame, and give the code with which to close in place of passing it on. */
async function behindProxy(backend, { up, down, data, handlers, client: options } = {}) {
  const server = createBackend(backend, { data, handlers })
  const proxy = new WebSocketServer({ host: '127.0.0.1', port: 0, maxPayload: LIMIT })
  const seen = { connects: 0 }
  proxy.on('connection', (socket) => {
    seen.connects++
    const forward = (frame, code, pass) => {
      if (socket.readyState !== socket.OPEN) return
      if (code === 1006) socket.terminate()
      else if (code) socket.close(code)
      else pass(frame)
    }
    const far = server.transport().open({
      open() {},
      message: (frame) => forward(frame, down?.(frame), () => socket.send(frame)),
      close: () => socket.terminate(),
    })
    socket.on('message', (bytes) => forward(String(bytes), up?.(String(bytes)), far.send))
    socket.on('close', () => far.close())
    socket.on('error', () => {})
  })
  await once(proxy, 'listening')
  const errors = []
  const client = createClient({
    url: `ws://127.0.0.1:${proxy.address().port}`,
    reconnect: { initialDelay: 1, maxDelay: 5 },
    onError: (error) => errors.push(error),
    ...options,
  })
  onTestFinished(() => (client.close(), proxy.close()))
  return { server, client, errors, seen }
}

const overLimit = (frame) => frame.length > LIMIT && 1009

describe.each(['reference', ...STAND_INS])('on the %s server', (backend) => {
  it('refuses the write that is too large, and lands those around it in order', async () => {
    const { client, server, errors } = await behindProxy(backend)
    client.watch(['doc'], () => {})
    const before = [1, 2, 3, 4, 5, 6].map((n) => client.merge(['doc', 'n'], n))
    const write = client.merge(['doc', 'text'], large)
    await Promise.all([...before, client.merge(['doc', 'n'], 7)])
    await expect(write).rejects.toMatchObject({ code: 'too_large', path: ['doc', 'text'] })
    await expect(write).rejects.toThrow(/Split it.*limits\.frameBytes/)
    await until(() => expect(client.get(['doc'])).toEqual({ n: 7 }))
    expect(server.read(['doc'])).toEqual({ n: 7 })
    expect(errors.map(({ message }) => message)).toContainEqual(expect.stringMatching(/dropping/))
  })

  it('refuses several, and spares a large one that fits', async () => {
    const { client, server } = await behindProxy(backend)
    const texts = [large, large.slice(60_000), large + 'y', 'z']
    const outcomes = await Promise.allSettled(
      texts.map((text, at) => client.merge(['d', at], text)),
    )
    expect(outcomes.map(({ reason }) => reason?.code ?? 'ok')).toEqual(
      'too_large ok too_large ok'.split(' '),
    )
    expect(Object.keys(server.read(['d']))).toEqual(['1', '3'])
  })

  it('refuses a restored write that is too large', async () => {
    const { client, server, errors } = await behindProxy(backend)
    const mutation = { merge: { text: large }, delete: {} }
    client.port.restore([{ client: 'earlier', id: 1, mutation, optimistic: true, tried: true }])
    await client.merge(['n'], 1)
    expect(errors.at(-1)).toMatchObject({ code: 'too_large', path: ['text'] })
    expect([client.get(['text']), server.read()]).toEqual([undefined, { n: 1 }])
  })

  it('keeps a limit that the application gave, also after the hello', async () => {
    const limits = { frameBytes: LIMIT }
    const { client, seen } = await behindProxy(backend, { client: { limits } })
    await client.merge(['n'], 1)
    await expect(client.merge(['text'], large)).rejects.toMatchObject({ code: 'too_large' })
    expect(seen.connects).toBe(1)
  })

  it.each(['call', 'cast'])('blames no write for a %s that is too large', async (kind) => {
    const { client, server } = await behindProxy(backend)
    client.connection.transport.onStatus.add((status) => {
      if (status === 'ready') void client[kind]('upload', large)?.catch(() => {})
    })
    await Promise.all([1, 2, 3].map((n) => client.merge(['doc', n], large.slice(60_000))))
    expect(Object.keys(server.read(['doc']))).toEqual(['1', '2', '3'])
  })

  it('fails the query whose reply is too large, and neither its neighbour nor a write', async () => {
    const data = { big: { text: large }, small: { n: 1 } }
    const { client, errors } = await behindProxy(backend, { data, down: overLimit })
    client.watch(['big'], () => {})
    client.watch(['small'], () => {})
    await client.merge(['small', 'm'], 2)
    await until(() => expect(client.get(['small'])).toEqual({ n: 1, m: 2 }))
    const failed = () => errors.filter(({ path }) => path).map(({ code, path }) => [code, path])
    await until(() => expect(failed()).toEqual([['too_large', ['big']]]))
  })

  it.each([undefined, LIMIT])('splits a query of very many paths, given %s', async (frameBytes) => {
    const keys = Array.from({ length: 300 }, (_, at) => `${1000 + at}`.padEnd(500, 'k'))
    const rows = Object.fromEntries(keys.map((key) => [key, { n: 1 }]))
    const { client, seen, errors } = await behindProxy(backend, {
      data: { rows },
      client: { limits: { frameBytes } },
    })
    for (const key of keys) client.watch(['rows', key], () => {})
    await client.merge(['n'], 1)
    await until(() => expect(client.get(['rows'])).toEqual(rows))
    expect([seen.connects, errors]).toEqual([frameBytes ? 1 : 2, []])
  })

  it.each([1006, 1011])('gives up a write that alone ends each socket with %i', async (code) => {
    const up = (frame) => frame.includes('poison') && code
    const { client, server } = await behindProxy(backend, { up })
    const writes = ['a', 'poison', 'b'].map((key) => client.merge([key], 1))
    await writes[2]
    await expect(writes[1]).rejects.toThrow(/may have been applied.*sent alone.*log/)
    expect(server.read()).toEqual({ a: 1, b: 1 })
  })

  it('gives up no more than one write to a server that crashes on them all', async () => {
    const { client, server, seen } = await behindProxy(backend, {
      up: (frame) => seen.connects < 25 && frame.includes('riptide.mutation') && 1011,
    })
    await Promise.allSettled(['a', 'b', 'c'].map((key) => client.merge([key], 1)))
    expect(server.read()).toEqual({ b: 1, c: 1 })
  })

  it.each([
    ['a server that restarts at each write', /riptide.mutation/, 1012],
    ['a line that drops whatever is sent', /riptide.(mutation|ping)/, 1006],
    ['closes for size that come whatever is sent', /riptide.(mutation|ping)/, 1009],
  ])('keeps a write through %s, and reports the loop', async (_, pattern, code) => {
    const { client, seen, errors } = await behindProxy(backend, {
      up: (frame) => seen.connects < 15 && pattern.test(frame) && code,
    })
    await client.merge(['a'], 1)
    expect(errors.map(({ message }) => message)).toEqual([expect.stringMatching(/keeps dropping/)])
  })
})

it.each([
  ['value', large, 0],
  ['offline value', 1, large],
])('fails a presence whose %s is too large, and goes on', async (_, value, offline) => {
  const { client, server } = await behindProxy('reference')
  const { ready } = presence(client, ['online', 'ann'], value, { offline })
  await expect(ready).rejects.toMatchObject({ code: 'too_large' })
  await client.merge(['n'], 1)
  expect(server.read(['n'])).toBe(1)
})

it('spares a write whose own cast is too large to come back', async () => {
  const { client } = await behindProxy('reference', {
    down: (frame) => frame.includes('"cast"') && frame.length > 50_000 && 1009,
  })
  client.watch(['doc'], () => {})
  await expect(client.merge(['doc', 'text'], large.slice(60_000))).resolves.toBeUndefined()
})
