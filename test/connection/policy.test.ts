import { createClient } from 'riptide-react/core'
import { describe, expect, it, onTestFinished } from 'vitest'
import { BACKENDS, kitOn, sent } from '../support/backends.js'
import {
  outcomeOf,
  pass,
  refusal,
  scripted,
  stateOf,
  statusesOf,
  withFakeTimers,
} from './support.js'

withFakeTimers()

/** The delays after each of `count` refused connects, each waited out to the millisecond. */
async function delays(reconnect, count) {
  const { client, network } = kitOn('reference', { client: { reconnect } })
  network.refuseConnects(Infinity)
  client.connect()
  await pass()
  const seen = []
  while (seen.length < count && stateOf(client).status === 'disconnected') {
    const { nextRetryAt, attempt } = stateOf(client)
    expect(attempt).toBe(seen.length + 1)
    seen.push(nextRetryAt - Date.now())
    await pass(seen.at(-1) - 1)
    expect(stateOf(client).attempt).toBe(attempt)
    await pass(1)
  }
  return seen
}

describe('delays', () => {
  it.each([
    [undefined, [250, 500, 1000, 2000, 4000, 8000, 10_000, 10_000]],
    ['linear', [250, 500, 750, 1000, 1250, 1500, 1750, 2000]],
    ['fibonacci', [250, 250, 500, 750, 1250, 2000, 3250, 5250]],
  ])('grow by the backoff %s', async (backoff, expected) => {
    expect(await delays({ backoff, jitter: 0 }, 8)).toEqual(expected)
  })

  it('start at initialDelay and stop growing at maxDelay', async () => {
    expect(await delays({ initialDelay: 10, maxDelay: 35, jitter: 0 }, 4)).toEqual([10, 20, 35, 35])
  })

  it('lose up to half to a chance that is drawn for each attempt', async () => {
    const draws = [0, 1, 0.5, 0.25]
    const reconnect = { initialDelay: 800, maxDelay: 800, random: () => draws.shift() ?? 0 }
    expect(await delays(reconnect, 4)).toEqual([800, 400, 600, 700])
  })

  it('become the cooldown once the circuit breaker has tripped', async () => {
    const reconnect = { jitter: 0, circuitBreaker: { failures: 3, cooldown: 60_000 } }
    expect(await delays(reconnect, 5)).toEqual([250, 500, 60_000, 60_000, 60_000])
  })

  it('become maxDelay under a circuit breaker with no cooldown', async () => {
    expect(await delays({ jitter: 0, circuitBreaker: { failures: 2 } }, 2)).toEqual([250, 10_000])
  })

  it("come from the application's function, until it says stop", async () => {
    const policy = ({ attempt }) => attempt < 4 && attempt * 7
    expect(await delays(policy, 10)).toEqual([7, 14, 21])
  })

  it('never end by default', async () => {
    const { client, network } = kitOn('reference')
    network.refuseConnects(1200)
    client.connect()
    await pass(1200 * 10_000)
    expect(stateOf(client).status).toBe('ready')
  })
})

describe.each(BACKENDS)('on the %s server', (backend) => {
  it('loads queries and sends queued writes in order after three refused connects', async () => {
    const { client, network, server, errors } = kitOn(backend, { data: { list: { a: 1 } } })
    const statuses = statusesOf(client)
    network.refuseConnects(3)
    client.watch(['list'], () => {})
    const writes = [1, 2, 3].map((n) => outcomeOf(client.merge(['last'], n)))
    await pass(2000)
    const refused = ['connecting', 'disconnected']
    expect(statuses).toEqual([...refused, ...refused, ...refused, 'connecting', 'ready'])
    expect(client.get(['list'])).toEqual({ a: 1 })
    expect(sent(network, 'riptide.mutation').map(({ merge }) => merge.last)).toEqual([1, 2, 3])
    expect(writes).toMatchObject([{ done: true }, { done: true }, { done: true }])
    expect(server.read(['last'])).toBe(3)
    expect(errors).toEqual([])
  })

  it('gives up after maxAttempts, keeps the writes, and sends them on connect()', async () => {
    const { client, network, server, errors } = kitOn(backend, {
      client: { reconnect: { maxAttempts: 3 } },
    })
    network.refuseConnects(3)
    const write = outcomeOf(client.merge(['n'], 1))
    const call = outcomeOf(client.call('anything'))
    await pass(20_000)
    expect(stateOf(client)).toMatchObject({ status: 'failed', attempt: 3, nextRetryAt: undefined })
    expect(errors).toMatchObject([{ code: 'network' }])
    expect([write, call.code]).toEqual([{}, 'network'])
    await expect(client.call('anything')).rejects.toBe(errors[0])

    client.connect()
    expect(stateOf(client)).toMatchObject({ status: 'connecting', attempt: 0 })
    await pass()
    expect([write.done, server.read(['n'])]).toEqual([true, 1])
  })

  it('fails a fetch as soon as it has given up, unless that has no timeout', async () => {
    const { client, network, errors } = kitOn(backend, {
      data: { n: 1 },
      client: { reconnect: false },
    })
    network.refuseConnects(1)
    const early = outcomeOf(client.fetch(['n']))
    const patient = client.fetch(['n'], { timeout: Infinity })
    await pass(100)
    const late = outcomeOf(client.fetch(['n']))
    await pass()
    expect([early.code, late.code, errors.length]).toEqual(['network', 'network', 1])

    const revived = client.fetch(['n'])
    client.connect()
    await pass(100)
    expect([await patient, await revived]).toEqual([1, 1])
  })

  it('resets the count of failures only once a connection has lasted', async () => {
    const { client, network } = kitOn(backend, { client: { reconnect: { jitter: 0 } } })
    const counts = []
    client.connect()
    await pass()
    for (const lasted of [0, 100, 4999, 5000, 0]) {
      await pass(lasted)
      expect(stateOf(client)).toMatchObject({ status: 'ready', attempt: 0, error: undefined })
      network.drop()
      counts.push(stateOf(client).attempt)
      await pass(stateOf(client).nextRetryAt - Date.now())
    }
    expect(counts).toEqual([1, 2, 3, 1, 2])
  })
})

describe('kinds of failure', () => {
  async function closedWith(code, reconnect?) {
    const { transport, channels } = scripted()
    const client = createClient({ transport, reconnect, onError() {} })
    onTestFinished(client.close)
    client.connect()
    await pass()
    channels[0].close({ code, reason: 'because' })
    return stateOf(client)
  }

  it.each([
    ['network', [1000, 1001, 1006, 1011, 4000]],
    ['auth', [3000, 3003, 4401, 4403]],
    ['rate_limit', [1013, 4429]],
    ['protocol', [1002, 1003, 1007, 1009]],
  ])('%s, for the close codes %j', async (kind, codes) => {
    for (const code of codes) {
      const failures = []
      await closedWith(code, (failure) => failures.push(failure))
      const error = { code: 'network', body: { code, reason: 'because' } }
      expect(failures).toMatchObject([{ kind, attempt: 1, error }])
    }
  })

  it.each([
    ['auth', 'bad_password'],
    ['rate_limit', { error: 'rate_limit_exceeded' }],
    ['rate_limit', 'Too many requests'],
    ['protocol', ['exception', 'The database is down']],
  ])('%s, for a login refused with %j', async (kind, body) => {
    const kinds = []
    const { client } = kitOn('reference', {
      handlers: { login: () => Promise.reject(refusal(body)) },
      client: {
        auth: ({ call }) => call('login'),
        reconnect: (failure) => kinds.push(failure.kind) && false,
      },
    })
    client.connect()
    await pass()
    expect(kinds).toEqual([kind])
  })

  it('timeout, for a connect that hangs', async () => {
    const kinds = []
    const reconnect = ({ kind }) => kinds.push(kind) && 60_000
    const { client, network } = kitOn('reference', { client: { reconnect } })
    network.setLatency(20_000)
    client.connect()
    await pass(9999)
    expect(kinds).toEqual([])
    await pass(1)
    expect(kinds).toEqual(['timeout'])
  })

  it('stops on auth, waits longest on a rate limit, and retries the rest', async () => {
    const wait = async (code) => (await closedWith(code, { jitter: 0 })).nextRetryAt - Date.now()
    expect((await closedWith(4401)).status).toBe('failed')
    expect([await wait(1013), await wait(1002), await wait(1006)]).toEqual([10_000, 250, 250])
  })

  it("takes the application's classification where it gives one", async () => {
    const classify = ({ body }) => ({ 4001: 'auth', 4401: 'network' })[body.code]
    const statusAfter = async (code) => (await closedWith(code, { classify })).status
    expect(await statusAfter(4001)).toBe('failed')
    expect(await statusAfter(4401)).toBe('disconnected')
    expect(await statusAfter(4403)).toBe('failed')
  })

  it.each([false, () => undefined, () => NaN])(
    'does not retry under the policy %s',
    async (policy) => {
      expect((await closedWith(1006, policy)).status).toBe('failed')
    },
  )
})

it('reports a policy that throws, and retries by the default one', async () => {
  const reconnect = () => {
    throw new Error('a bug')
  }
  const { client, network, errors } = kitOn('reference', { client: { reconnect } })
  network.refuseConnects(1)
  client.connect()
  await pass(250)
  expect(stateOf(client).status).toBe('ready')
  expect(errors).toMatchObject([{ code: 'callback', cause: { message: 'a bug' } }])
})

it.each([
  [{ url: 'http://localhost/socket' }, '"http://localhost/socket" is not a WebSocket URL'],
  [{ url: 'localhost:12000?token=secret' }, '"localhost:12000…" is not a WebSocket URL'],
  [{ url: 'ws://' }, 'not a WebSocket URL'],
  [{ url: { toString: 1 } }, 'not a WebSocket URL'],
  [{ timeout: -1 }, 'timeout cannot be -1'],
  [{ heartbeat: { interval: NaN } }, 'interval cannot be NaN'],
  [{ reconnect: { backoff: 'constructor' } }, 'backoff cannot be "constructor"'],
  [{ reconnect: { jitter: 50 } }, 'jitter cannot be 50'],
  [{ reconnect: { circuitBreaker: { failures: 3, cooldown: -5 } } }, 'cooldown cannot be -5'],
  [{ auth: 'secret' }, 'auth must be a function'],
])('refuses the options %j at once', (options, text) => {
  const message = expect.stringContaining(text)
  const create = () => createClient({ url: 'ws://127.0.0.1/socket', ...options })
  expect(create).toThrow(expect.objectContaining({ code: 'invalid_option', message }))
  expect(create).not.toThrow('secret')
})
