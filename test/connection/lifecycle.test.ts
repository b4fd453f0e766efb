import { createClient } from 'riptide-react/core'
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { BACKENDS, kitOn, record, sent } from '../support/backends.js'
import {
  openPage,
  outcomeOf,
  pass,
  scripted,
  stateOf,
  statusesOf,
  withFakeTimers,
} from './support.js'

withFakeTimers()
afterEach(() => void vi.unstubAllGlobals())

describe.each(BACKENDS)('on the %s server', (backend) => {
  async function connected(options?) {
    const kit = kitOn(backend, { data: { doc: { n: 1 } }, ...options })
    const seen = record(kit.client, ['doc'])
    await pass()
    return { ...kit, seen, statuses: statusesOf(kit.client) }
  }

  it('opens nothing until its first use', async () => {
    const { client, network } = kitOn(backend)
    client.get(['doc'])
    client.local.merge(['draft'], 1)
    await pass(60_000)
    expect([network.connects, vi.getTimerCount()]).toEqual([0, 0])
    expect(await client.fetch(['doc'])).toBeUndefined()
    expect(network.connects).toBe(1)
  })

  it('ends connected, on one new socket, after three closes and connects in a tick', async () => {
    const { client, network, server, seen } = await connected()
    for (let round = 0; round < 3; round++) {
      client.close()
      client.connect()
    }
    await pass()
    expect([stateOf(client).status, network.connects]).toEqual(['ready', 2])
    await server.write({ merge: { doc: { n: 2 } } })
    await pass()
    expect(seen).toEqual([{ n: 1 }, { n: 2 }])
  })

  it('does nothing on connect() while connected', async () => {
    const { client, network, statuses } = await connected()
    client.connect()
    await pass()
    expect([network.connects, statuses]).toEqual([1, []])
  })

  it('stays offline after disconnect(), and keeps writes and subscriptions', async () => {
    const page = openPage()
    const { client, server, statuses } = await connected()
    client.connection.transport.disconnect()
    const write = outcomeOf(client.merge(['doc', 'mine'], true))
    await server.write({ merge: { doc: { n: 2 } } })
    page.online()
    await pass(120_000)
    expect([statuses, write]).toEqual([['disconnected'], {}])
    client.connect()
    await pass()
    expect([write.done, client.get(['doc'])]).toEqual([true, { n: 2, mine: true }])
  })

  it('settles every promise on close(), and leaves no timer', async () => {
    const auth = () => ({ user: 'ann', expiresAt: Date.now() + 3_600_000 })
    const { client, network } = await connected({ client: { auth } })
    client.watch(['released'], () => {})()
    client.watch(['secrets'], () => {})
    await client.merge(['accepted'], 1)
    network.silence()
    const work = () => [client.merge(['a'], 1), client.fetch(['b']), client.call('c')]
    const inFlight = work().map(outcomeOf)
    await pass()
    const waiting = [client.reauthenticate(), ...work(), client.connection.cast('d')].map(outcomeOf)
    client.close()
    const late = [client.reauthenticate(), ...work()].map(outcomeOf)
    await pass()
    expect(inFlight.map(({ code }) => code)).toEqual(['closed', 'closed', 'outcome_unknown'])
    expect([...waiting, ...late].map(({ code }) => code)).toEqual(Array(9).fill('closed'))
    expect([stateOf(client).status, vi.getTimerCount()]).toEqual(['closed', 0])
    expect(client.get(['a'])).toBeUndefined()
  })

  it.each([
    ['connecting', (network) => network.setLatency(500)],
    ['disconnected', (network) => network.refuseConnects(1)],
  ])('leaves no timer when closed while %s', async (status, fault) => {
    const { client, network } = kitOn(backend)
    fault(network)
    client.watch(['doc'], () => {})
    await pass()
    expect(stateOf(client).status).toBe(status)
    client.close()
    expect(vi.getTimerCount()).toBe(0)
  })

  it('tells no listener a status that an earlier listener has outdated', async () => {
    const { client } = kitOn(backend)
    const { transport } = client.connection
    transport.onStatus.add((status) => status === 'ready' && transport.disconnect())
    const statuses = statusesOf(client)
    client.connect()
    await pass()
    expect([statuses, vi.getTimerCount()]).toEqual([['connecting', 'disconnected'], 0])
  })

  describe('the heartbeat', () => {
    it('measures latency', async () => {
      const { client, network } = await connected()
      network.setLatency(40)
      await pass(5080)
      expect(stateOf(client).latency).toBe(80)
      network.drop()
      expect(stateOf(client).latency).toBeUndefined()
    })

    it.each([0, 2500, 4999])('finds a socket that fell silent %i ms after a ping', async (ms) => {
      const { client, network, server, statuses, seen } = await connected()
      await pass(ms)
      network.silence()
      await server.write({ merge: { doc: { n: 2 } } })
      const write = outcomeOf(client.merge(['mine'], 1))
      await pass(14_000 - ms)
      expect(statuses).toEqual(['disconnected'])
      expect(stateOf(client).error.code).toBe('timeout')
      await pass(250)
      expect([stateOf(client).status, seen.at(-1), write.done]).toEqual(['ready', { n: 2 }, true])
    })

    it('takes its own interval and timeout', async () => {
      const heartbeat = { interval: 100, timeout: 50 }
      const { network, statuses } = await connected({ client: { heartbeat } })
      await pass(1000)
      expect(sent(network, 'riptide.ping').length).toBeGreaterThanOrEqual(11)
      network.silence()
      await pass(149)
      expect(statuses).toEqual([])
      await pass(1)
      expect(statuses).toEqual(['disconnected'])
    })

    it('can be turned off', async () => {
      const { network, statuses } = await connected({
        client: { heartbeat: false, elixir: { grace: false } },
      })
      network.frames.length = 0
      await pass(60_000)
      expect([network.frames, statuses]).toEqual([[], []])
    })
  })

  describe('a page', () => {
    it('checks at once when it is shown after its timers froze, and recovers', async () => {
      const page = openPage()
      const { network, server, statuses, seen } = await connected()
      page.become('hidden')
      network.silence()
      await server.write({ merge: { doc: { n: 2 } } })
      vi.setSystemTime(Date.now() + 3_600_000)
      network.frames.length = 0
      page.become('visible')
      expect(sent(network, 'riptide.ping')).toHaveLength(1)
      await pass(3250)
      expect(statuses).toEqual(['disconnected', 'connecting', 'ready'])
      expect(seen.at(-1)).toEqual({ n: 2 })
    })

    it('keeps a socket that passes the check', async () => {
      const page = openPage()
      const { statuses } = await connected()
      page.become('visible')
      page.online()
      await pass(60_000)
      expect(statuses).toEqual([])
    })

    it.each(['online', 'visible'])('cuts a retry delay short when it comes %s', async (event) => {
      const page = openPage()
      const { network, statuses } = await connected({ client: { reconnect: () => 60_000 } })
      network.drop()
      page.become('hidden')
      await pass(1000)
      expect(statuses).toEqual(['disconnected'])
      if (event === 'online') page.online()
      else page.become('visible')
      await pass()
      expect(statuses).toEqual(['disconnected', 'connecting', 'ready'])
    })

    it('gives up an attempt that hangs when it comes online', async () => {
      const page = openPage()
      const { client, network } = kitOn(backend)
      network.setLatency(60_000)
      client.connect()
      await pass(1000)
      network.setLatency(0)
      page.online()
      await pass()
      expect(stateOf(client).status).toBe('ready')
    })

    it('renews a login that ran out while its timers froze', async () => {
      const page = openPage()
      const auth = vi.fn(() => ({ expiresAt: Date.now() + 600_000 }))
      await connected({ client: { auth } })
      page.become('visible')
      expect(auth).toHaveBeenCalledTimes(1)
      vi.setSystemTime(Date.now() + 3_600_000)
      page.become('visible')
      expect(auth).toHaveBeenCalledTimes(2)
    })

    it('does not reopen a closed client', async () => {
      const page = openPage()
      const { client, statuses } = await connected()
      client.close()
      page.online()
      page.become('visible')
      expect(statuses).toEqual(['closed'])
    })
  })
})

describe('a server that is slow to answer pings', () => {
  async function connected() {
    const { transport, channels } = scripted()
    const client = createClient({ transport })
    onTestFinished(client.close)
    client.connect()
    await pass()
    channels[0].answersPings = false
    const news = () => channels[0].say({ type: 'cast', action: 'news', body: 1 })
    return { client, news, statuses: statusesOf(client) }
  }

  it('keeps its connection while other frames come', async () => {
    const { news, statuses } = await connected()
    for (let round = 0; round < 10; round++) await pass(8000).then(news)
    expect(statuses).toEqual([])
  })

  it('loses it within the bound when the last frame came just behind a ping', async () => {
    const { news, statuses } = await connected()
    await pass(5001)
    news()
    await pass(14_000)
    expect(statuses[0]).toBe('disconnected')
  })
})

it('waits longer each time for a first snapshot that outlasts the heartbeat', async () => {
  const slowly = (_, { limit }) =>
    limit === 0 ? undefined : new Promise((resolve) => setTimeout(resolve, 25_000))
  const { client, network } = kitOn('elixir-memory', {
    data: { a: { n: 1 } },
    rules: [{ queryBefore: slowly }],
  })
  client.watch(['a'], () => {})
  await pass(70_000)
  expect([client.get(['a']), network.connects]).toEqual([{ n: 1 }, 3])
})

describe('a URL function', () => {
  function dialling(url) {
    const { transport, channels } = scripted()
    const open = vi.spyOn(transport, 'open')
    const errors = []
    const client = createClient({ url, transport, onError: (error) => errors.push(error) })
    onTestFinished(client.close)
    client.connect()
    return { client, channels, errors, urls: () => open.mock.calls.map(([, given]) => given) }
  }

  it('is asked for each attempt, and retried when it rejects', async () => {
    let asked = 0
    const { client, channels, errors, urls } = dialling(async () => {
      if (++asked < 3) throw new Error('no ticket')
      return `ws://127.0.0.1/${asked}`
    })
    await pass(750)
    channels[0].close({})
    await pass(1000)
    expect(urls()).toEqual(['ws://127.0.0.1/3', 'ws://127.0.0.1/4'])
    expect(stateOf(client).status).toBe('ready')
    expect(errors.map(({ message }) => message)).toEqual(
      Array(2).fill('Could not connect: no ticket'),
    )
  })

  it('falls under the connect timeout, and its late answer is ignored', async () => {
    const waits = [15_000, 0]
    const { urls } = dialling(async () => {
      const wait = waits.shift()
      if (wait) await new Promise((resolve) => setTimeout(resolve, wait))
      return `ws://127.0.0.1/${wait}`
    })
    await pass(20_000)
    expect(urls()).toEqual(['ws://127.0.0.1/0'])
  })

  it('is not asked once the client is closed', async () => {
    const url = vi.fn()
    dialling(url).client.close()
    await pass()
    expect(url).not.toHaveBeenCalled()
  })
})
