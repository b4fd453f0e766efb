// The races between writes, replies, casts and snapshots, on both servers.
import { createTestKit } from 'riptide-react/testing'
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { BACKENDS, kitOn, record, sent, storeOf } from '../support/backends.js'

afterEach(() => void vi.useRealTimers())

/** Delays the incoming messages that `chosen` picks, letting the others pass them. */
function delayIncoming(client, chosen) {
  const held = []
  client.connection.tap = (direction, message, pass) =>
    direction === 'in' && chosen(message) ? held.push(() => pass(message)) : pass(message)
  return () => {
    client.connection.tap = undefined
    held.splice(0).forEach((pass) => pass())
  }
}

describe.each(BACKENDS)('on %s', (backend) => {
  it('keeps five pending writes when an older snapshot lands among them', async () => {
    vi.useFakeTimers()
    const { client, network, settled } = kitOn(backend, { data: { todos: { k0: 0 } } })
    client.connect()
    await settled()
    network.setLatency(50)
    const seen = record(client, ['todos'])
    await vi.advanceTimersByTimeAsync(10)
    for (const n of [1, 2, 3, 4, 5]) void client.merge(['todos', `k${n}`], n)
    await vi.advanceTimersByTimeAsync(95)
    const all = { k0: 0, k1: 1, k2: 2, k3: 3, k4: 4, k5: 5 }
    expect(client.get(['todos'])).toEqual(all)
    await settled()
    expect(seen.map((value) => Object.keys(value).length)).toEqual([1, 2, 3, 4, 5, 6])
  })

  it('never blinks a row whose cast comes long after the reply', async () => {
    const { client, settled } = kitOn(backend)
    const seen = record(client, ['stamped'])
    await settled()
    const release = delayIncoming(client, (message) => message.type === 'cast')
    await client.merge(['stamped', 'k'], { done: true })
    await settled()
    release()
    expect(seen).toEqual([{ k: { done: true } }, { k: { done: true, stamp: 7 } }])
  })

  it('keeps the second of two writes to a field when the first is refused', async () => {
    const { client, network, settled, errors } = kitOn(backend, { data: { doc: { title: 'old' } } })
    const seen = record(client, ['doc', 'title'])
    await settled()
    network.refuseNextWrite('no')
    const writes = ['first', 'second'].map((title) => client.merge(['doc'], { title }))
    const outcomes = await Promise.allSettled(writes)
    await settled()
    expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'fulfilled'])
    expect(seen).toEqual(['old', 'first', 'second'])
    expect(errors).toMatchObject([{ code: 'refused', body: 'no', path: ['doc', 'title'] }])
  })

  it('shows what another client wrote meanwhile when a write is refused', async () => {
    const { client, server, network, settled } = kitOn(backend, { data: { doc: { n: 1 } } })
    client.watch(['doc'], () => {})
    await settled()
    network.setOffline(true)
    network.refuseNextWrite()
    void client.merge(['doc', 'n'], 2)
    await server.write({ merge: { doc: { n: 3 } } })
    network.setOffline(false)
    await settled()
    expect(client.get(['doc', 'n'])).toBe(3)
  })

  it('resends a write whose reply was lost: once on reference, at least once on the Elixir server', async () => {
    const { client, server, network, addClient, settled } = kitOn(backend)
    client.watch(['doc'], () => {})
    await settled()
    network.loseNextReply()
    const write = client.merge(['doc', 'by'], 'A')
    await addClient().client.merge(['doc', 'by'], 'B')
    await settled()
    await write
    const winner = backend === 'reference' ? 'B' : 'A'
    expect(sent(network, 'riptide.mutation')).toHaveLength(2)
    expect([server.read(['doc', 'by']), client.get(['doc', 'by'])]).toEqual([winner, winner])
  })

  it('sends a write again on a new socket if it alone stays unanswered', async () => {
    vi.useFakeTimers()
    const { client, network, settled } = kitOn(backend)
    client.connect()
    await settled()
    let lost = 0
    client.connection.tap = (_, message, pass) =>
      (message.body === 'ok' && !lost++) || pass(message)
    const write = client.merge(['doc', 'n'], 1)
    // A store takes real time, and the answer must be lost before the clock moves.
    await settled()
    expect(lost).toBe(1)
    await vi.advanceTimersByTimeAsync(31_000)
    await settled()
    await write
    expect(network.connects).toBe(2)
  })

  it('sends queued writes in order, without waiting for replies', async () => {
    const { client, network, settled } = kitOn(backend)
    network.setOffline(true)
    for (let n = 0; n < 50; n++) void client.merge(['doc', 'n'], n)
    network.setOffline(false)
    await settled()
    expect(sent(network, 'riptide.mutation').map(({ merge }) => merge.doc.n)).toEqual([
      ...Array(50).keys(),
    ])
    const firstReply = network.frames.findIndex(({ message }) => message.body === 'ok')
    const lastWrite = network.frames.findLastIndex(({ message }) => message.body?.merge?.doc)
    expect(lastWrite).toBeLessThan(firstReply)
  })

  it('keeps the identity of rows through an echo, a rebase and an equal snapshot', async () => {
    const rows = Object.fromEntries([...Array(200).keys()].map((n) => [`r${1000 + n}`, { n }]))
    const { client, server, network, settled } = kitOn(backend, { data: { rows } })
    client.watch(['rows'], () => {})
    await settled()
    const other = client.get(['rows', 'r1001'])
    void client.merge(['rows', 'r1000'], { tags: ['x'] })
    const written = client.get(['rows', 'r1000'])
    await server.write({ merge: { rows: { r1002: { n: -1 } } } })
    await settled()
    const whole = client.get(['rows'])
    network.drop()
    await settled()
    expect(client.get(['rows'])).toBe(whole)
    expect(whole.r1000).toBe(written)
    expect(whole.r1001).toBe(other)
    expect(whole.r1002).toEqual({ n: -1 })
  })

  it('drops on reconnect what was deleted meanwhile, and keeps local values', async () => {
    const { client, server, network, settled } = kitOn(backend, { data: { t: { a: 1, b: 2 } } })
    client.watch(['t'], () => {})
    void client.local.merge(['ui', 'open'], true)
    await settled()
    network.setOffline(true)
    await server.write({ delete: { t: { a: 1 } } })
    network.setOffline(false)
    await settled()
    // PostgreSQL cannot read the root.
    if (storeOf(backend) !== 'postgres') await client.fetch([])
    expect(client.get([])).toEqual({ t: { b: 2 }, ui: { open: true } })
  })

  it('refills a window that a delete left short, without showing a row from beyond a gap', async () => {
    const data = { t: { a: 1, b: 2, c: 3, d: 4, z: 26 } }
    const { client, server, settled } = kitOn(backend, { data })
    client.watch(['t', 'z'], () => {})
    const seen = record(client, ['t'], { limit: 2 })
    await settled()
    seen.length = 0
    await server.write({ delete: { t: { a: 1 } } })
    await settled()
    expect(seen).toEqual([{ b: 2 }, { b: 2, c: 3 }])
  })

  it('refills a window that a wider read left short', async () => {
    const { client, server, settled } = kitOn(backend, { data: { t: { a: 1, b: 2, c: 3 } } })
    client.watch(['t'], () => {}, { limit: 2 })
    await settled()
    const release = delayIncoming(client, (message) => message.type === 'cast')
    await server.write({ delete: { t: { b: 1 } } })
    await client.fetch(['t'])
    release()
    await settled()
    expect(client.get(['t'], { limit: 2 })).toEqual({ a: 1, c: 3 })
  })

  it('keeps no fragment of a row outside its window', async () => {
    const data = { t: { a: { n: 1 }, b: { n: 2, m: 2 } } }
    const { client, server, settled } = kitOn(backend, { data })
    client.watch(['t'], () => {}, { limit: 1 })
    await settled()
    await server.write({ merge: { t: { b: { n: 3 } } } })
    await settled()
    expect(client.get(['t', 'b'])).toBeUndefined()
  })

  it('retries a refused batch in parts, so that one denied path fails alone', async () => {
    const data = { a: { n: 1 }, b: { n: 2 }, secrets: { n: 3 } }
    const { client, settled, errors } = kitOn(backend, { data })
    for (const key of ['a', 'secrets', 'b']) client.watch([key], () => {})
    await settled()
    expect(client.get([])).toEqual({ a: { n: 1 }, b: { n: 2 } })
    expect(errors).toMatchObject([{ code: 'refused', path: ['secrets'], body: 'auth_error' }])
  })

  it('reads its own queued writes in a fetch', async () => {
    const { client } = kitOn(backend)
    void client.merge(['doc', 'n'], 1)
    expect(await client.fetch(['doc'])).toEqual({ n: 1 })
  })

  it.each([
    ['bytes', 'x'.repeat(8 * 1024 * 1024)],
    // Each takes six bytes in JSON.
    ['bytes', '\x01'.repeat(1.5 * 1024 * 1024)],
    ['bytes', { ['\x01'.repeat(1.5 * 1024 * 1024)]: 1 }],
    ['bytes', Array(400_000).fill(-1.2345678901234567e-6)],
    ['levels', [...Array(64)].reduce((inner) => ({ inner }), 1)],
  ])('refuses a write of too many %s before it can block the outbox', async (unit, value) => {
    const { client, server } = kitOn(backend)
    const refused = client.merge(['big'], value)
    expect(client.get(['big'])).toBeUndefined()
    await expect(refused).rejects.toMatchObject({ code: 'too_large' })
    await expect(refused).rejects.toThrow(unit)
    await client.merge(['small'], 1)
    expect(server.read()).toEqual({ small: 1 })
  })
})

describe('on reference', () => {
  it('unsubscribes after the last watcher, once the rows it covered have subscribed', async () => {
    vi.useFakeTimers()
    const { client, server, network, settled } = kitOn('reference', { data: { t: { a: 1 } } })
    const stop = client.watch(['t'], () => {})
    client.watch(['t', 'a'], () => {})
    await settled()
    network.frames.length = 0
    stop()
    await vi.advanceTimersByTimeAsync(1000)
    expect(network.frames.slice(0, 2).map(({ message }) => [message.action, message.body])).toEqual(
      [
        ['riptide.query', { t: { a: { subscribe: true } } }],
        ['riptide.unsubscribe', { t: { subscribe: true } }],
      ],
    )
    await server.write({ merge: { t: { a: 2, b: 2 } } })
    await settled()
    expect(client.get(['t'])).toEqual({ a: 2 })
  })

  it('does not call a write refused when the server has forgotten its outcome', async () => {
    const kit = createTestKit({ limits: { clients: 1 }, client: { onError() {} } })
    onTestFinished(() => kit.close())
    const { client, network, settled } = kit
    const seen = record(client, ['n'])
    await settled()
    network.loseNextReply()
    network.refuseConnects(Infinity)
    const outcome = client.set(['n'], 1).catch((error) => error)
    await settled()
    await kit.addClient().client.set(['other'], 1)
    network.refuseConnects(0)
    await settled()
    expect(await outcome).toMatchObject({ code: 'outcome_unknown', path: ['n'] })
    expect(seen).toEqual([1])
  })

  it('subscribes to the root', async () => {
    const { client, server, settled } = kitOn('reference', { rules: [] })
    client.watch([], () => {})
    await settled()
    await server.write({ merge: { n: 1 } })
    await settled()
    expect(client.get([])).toEqual({ n: 1 })
  })
})
