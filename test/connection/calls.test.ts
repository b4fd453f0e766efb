import { createClient } from 'riptide-react/core'
import { createTestKit } from 'riptide-react/testing'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { BACKENDS, kitOn, record, sent } from '../support/backends.js'
import { actions, outcomeOf, pass, refusal, scripted, stateOf, withFakeTimers } from './support.js'

withFakeTimers()

describe.each(BACKENDS)('on the %s server', (backend) => {
  async function connected(client?) {
    const handlers = {
      echo: (body) => body,
      slow: (ms) => new Promise((resolve) => setTimeout(resolve, ms, 'late')),
      refuse: (body) => Promise.reject(refusal(body)),
    }
    const kit = kitOn(backend, { handlers, client })
    kit.client.connect()
    await pass()
    kit.network.frames.length = 0
    return kit
  }

  describe('a call', () => {
    it('resolves to the reply, also when it has no body', async () => {
      const { client } = await connected()
      expect(await client.call('echo', { a: [1] })).toEqual({ a: [1] })
      expect(await client.call('echo')).toBeNull()
    })

    it("rejects with the server's error as its body", async () => {
      const { client, errors } = await connected()
      const refused = { name: 'RiptideError', code: 'refused', body: { why: 1 } }
      await expect(client.call('refuse', { why: 1 })).rejects.toMatchObject(refused)
      await expect(client.call('nope')).rejects.toMatchObject({ body: ['not_implemented', 'nope'] })
      expect(errors).toEqual([])
    })

    it("times out by its own limit or the client's, and its late reply is ignored", async () => {
      const { client, errors } = await connected({ timeout: 500 })
      const calls = [{ timeout: 100 }, {}, { timeout: Infinity }].map((options) =>
        outcomeOf(client.call('slow', 1000, options)),
      )
      const codes = () => calls.map(({ code, value }) => code ?? value)
      await pass(100)
      expect(codes()).toEqual(['timeout', undefined, undefined])
      await pass(400)
      expect(codes()).toEqual(['timeout', 'timeout', undefined])
      await pass(2500)
      expect([codes(), errors]).toEqual([['timeout', 'timeout', 'late'], []])
    })

    it('is aborted by its signal, before or after it is sent', async () => {
      const { client, network } = await connected()
      const controller = new AbortController()
      const { signal } = controller
      const running = client.call('slow', 1000, { signal })
      controller.abort('bored')
      await expect(running).rejects.toMatchObject({ code: 'aborted', cause: 'bored' })
      await expect(client.call('echo', 1, { signal })).rejects.toMatchObject({ code: 'aborted' })
      expect(actions(network)).toEqual(['slow'])
    })

    it('waits for the connection, unless it times out or is aborted first', async () => {
      const { client, network } = await connected()
      const controller = new AbortController()
      network.setOffline(true)
      const calls = [{}, { timeout: 10 }, { signal: controller.signal }, {}].map((options, n) =>
        outcomeOf(client.call('echo', n, options)),
      )
      controller.abort()
      await pass(1000)
      network.setOffline(false)
      await pass()
      expect(calls.map(({ code, value }) => code ?? value)).toEqual([0, 'timeout', 'aborted', 3])
      expect(sent(network, 'echo')).toEqual([0, 3])
    })

    it('that waits is sent with the body that it was given', async () => {
      const { client, network } = await connected()
      const form = { tags: ['a'], at: new Date(0), ['__proto__']: 1 }
      const text = JSON.stringify(form)
      network.drop()
      client.cast('echo', form)
      client.call('echo', form)
      form.tags.push('b')
      await pass(250)
      expect(sent(network, 'echo').map((body) => JSON.stringify(body))).toEqual([text, text])
    })

    it('that a drop cut off has an unknown outcome, and is not sent again', async () => {
      const { client, network } = await connected()
      const call = outcomeOf(client.call('slow', 1000))
      await pass(10)
      network.drop()
      await pass(60_000)
      expect(call.error).toMatchObject({ code: 'outcome_unknown' })
      expect(call.error.message).toMatch('outcome unknown')
      expect([stateOf(client).status, sent(network, 'slow')]).toEqual(['ready', [1000]])
    })

    it('whose body cannot be encoded fails alone, online or offline', async () => {
      const { client, network, errors } = await connected()
      const loop = {}
      loop.self = loop
      await expect(client.call('echo', 1n)).rejects.toMatchObject({ code: 'invalid_value' })
      network.drop()
      const calls = [loop, 1n, 1].map((body) => outcomeOf(client.call('echo', body)))
      client.cast('echo', 1n)
      await pass(250)
      expect(calls).toMatchObject([
        { code: 'invalid_value' },
        { code: 'invalid_value' },
        { value: 1 },
      ])
      expect(errors).toMatchObject([{ code: 'invalid_value' }])
    })
  })

  it('resolves a cast once it is sent', async () => {
    const { client, network } = await connected()
    network.setOffline(true)
    const cast = outcomeOf(client.connection.cast('echo', 1))
    await pass(600_000)
    expect(cast).toEqual({})
    network.setOffline(false)
    await pass()
    expect([cast.done, sent(network, 'echo')]).toEqual([true, [1]])
  })

  describe('onSend', () => {
    it('may replace a message', async () => {
      const onSend = (message) => (message.action === 'echo' ? { ...message, body: 2 } : undefined)
      const { client } = await connected({ onSend })
      expect(await client.call('echo', 1)).toBe(2)
    })

    it.each([
      ['a number', (log) => (message) => log.push(message)],
      ['a promise', (log) => async (message) => void log.push(message)],
    ])('that returns %s only looks on', async (_, hook) => {
      const log = []
      const { client, network } = await connected({ onSend: hook(log) })
      log.length = 0
      expect(await client.call('echo', 1)).toBe(1)
      expect(log).toEqual([network.frames[0].message])
    })

    it('that throws fails that call', async () => {
      const onSend = ({ action }) => {
        if (action === 'slow') throw new Error('not now')
      }
      const { client } = await connected({ onSend })
      await expect(client.call('slow')).rejects.toThrow('Cannot send slow: not now')
      expect(await client.call('echo', 1)).toBe(1)
    })
  })

  it.each([
    ['bytes', { frameBytes: 1000 }, 'é'.repeat(500)],
    ['levels', { depth: 3 }, { a: { b: { c: 1 } } }],
    ['bytes', undefined, 'x'.repeat(8 * 1024 * 1024)],
  ])('refuses a write of too many %s under the limits %j, unsent', async (unit, limits, value) => {
    const { client, network, server, errors } = kitOn(backend, { client: { limits } })
    const refused = outcomeOf(client.merge(['big'], value))
    expect(client.get(['big'])).toBeUndefined()
    await client.merge(['small'], 1)
    expect(refused.error).toMatchObject({ code: 'too_large', message: expect.stringMatching(unit) })
    expect([errors, server.read(), network.connects]).toEqual([[refused.error], { small: 1 }, 1])
  })
})

it("takes back a queued write that exceeds the server's own limit, and keeps the socket", async () => {
  const kit = createTestKit({ limits: { frameBytes: 1000 }, client: { onError() {} } })
  onTestFinished(kit.close)
  const { client, network, server } = kit
  const queued = outcomeOf(client.merge(['big'], 'x'.repeat(1000)))
  await client.merge(['small'], 1)
  const later = outcomeOf(client.merge(['big'], 'x'.repeat(1000)))
  await pass()
  expect([queued.code, later.code, network.connects]).toEqual(['too_large', 'too_large', 1])
  expect([client.get([]), server.get([])]).toEqual([{ small: 1 }, { small: 1 }])
})

describe('incoming frames', () => {
  async function connected(options?) {
    const { transport, channels } = scripted()
    const errors = []
    const client = createClient({ transport, onError: (error) => errors.push(error), ...options })
    onTestFinished(client.close)
    const seen = record(client, ['doc'])
    await pass()
    const [server] = channels
    for (const { key } of server.sent.filter(({ action }) => action === 'riptide.query')) {
      server.say({ type: 'reply', key, body: { merge: { doc: { n: 1 } } } })
    }
    await pass()
    return { client, server, channels, errors, seen }
  }

  it.each([
    '',
    '{"type":',
    'null',
    '[]',
    '"cast"',
    '{"type":"shout","action":"a"}',
    '{"type":"cast"}',
    '{"type":"call","action":"a"}',
    '{"type":"reply","key":{}}',
    '{"type":"cast","action":"riptide.mutation"}',
    '{"type":"cast","action":"riptide.mutation","body":{"merge":[1]}}',
    new Uint8Array([255, 0]),
  ])('reports and skips %j', async (frame) => {
    const { client, server, errors, seen } = await connected()
    server.message(frame)
    server.say({ type: 'cast', action: 'riptide.mutation', body: { merge: { doc: { n: 2 } } } })
    await pass()
    expect(errors).toMatchObject([{ code: 'protocol' }])
    expect([stateOf(client).status, seen]).toEqual(['ready', [{ n: 1 }, { n: 2 }]])
  })

  it('ignores an answer to no call, and a cast that has no handler', async () => {
    const { server, errors } = await connected()
    server.sent.length = 0
    server.say({ type: 'error', key: 9999, body: 1 })
    server.say({ type: 'cast', action: 'news', body: 1 })
    await pass()
    expect([errors, server.sent]).toEqual([[], []])
  })

  it('ignores what a channel says after its end', async () => {
    const { client, server, seen } = await connected()
    client.connection.transport.reconnect()
    await pass()
    const heard = vi.fn()
    client.connection.on_cast.add(heard)
    server.say({ type: 'cast', action: 'riptide.mutation', body: { merge: { doc: { n: 2 } } } })
    server.close({})
    expect([stateOf(client).status, seen, heard.mock.calls]).toEqual(['ready', [{ n: 1 }], []])
  })

  it("answers the server's calls, whatever the handler does", async () => {
    const { client, server, errors } = await connected()
    client.connection.on('double', (n) => n * 2)
    client.connection.on('bigint', () => 1n)
    client.connection.on('bug', () => Promise.reject(new Error('a bug')))
    server.sent.length = 0
    for (const action of ['double', 'bigint', 'bug', 'nope']) {
      server.say({ type: 'call', key: action, action, body: 2 })
      await pass()
    }
    expect(server.sent).toEqual([
      { type: 'reply', key: 'double', body: 4 },
      { type: 'error', key: 'bigint', body: ['exception', expect.stringMatching('BigInt')] },
      { type: 'error', key: 'bug', body: ['exception', expect.stringMatching('a bug')] },
      { type: 'error', key: 'nope', body: ['not_implemented', 'nope'] },
    ])
    expect(errors).toMatchObject([{ code: 'invalid_value' }, { code: 'callback' }])
  })

  it('reports an answer that cannot be sent at all', async () => {
    const onSend = ({ type }) => {
      if (type !== 'call') throw new Error('no answers')
    }
    const { server, errors } = await connected({ onSend })
    server.say({ type: 'call', key: 1, action: 'a', body: 2 })
    await pass()
    expect(errors).toMatchObject([{ message: 'Cannot answer a: no answers' }])
  })

  it('keeps a late answer off the next channel', async () => {
    const { client, server, channels } = await connected()
    client.connection.on('slow', () => new Promise((resolve) => setTimeout(resolve, 1000)))
    server.say({ type: 'call', key: 1, action: 'slow', body: null })
    server.close({})
    await pass(1000)
    expect(new Set(channels[1].sent.map(({ type }) => type))).toEqual(new Set(['call']))
  })

  it('goes on past a listener and an onError that throw', async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => logged.mockRestore())
    const fail = () => {
      throw new Error('a bug')
    }
    const { client, server } = await connected({ onError: fail })
    const heard = []
    client.connection.on_cast.add(fail)
    client.connection.on_cast.add(({ body }) => heard.push(body))
    server.say({ type: 'cast', action: 'news', body: 1 })
    expect(heard).toEqual([1])
    expect(logged).toHaveBeenCalledTimes(1)
  })
})
