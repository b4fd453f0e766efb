// What the client reads again on the Elixir server, and what that costs. The clock is a fake one.
import { listSubscriptions } from 'riptide-react/core'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { kitOn, reads, record, STAND_INS } from '../support/backends.js'

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

const wait = (ms) => vi.advanceTimersByTimeAsync(ms)
const rowsOf = (keys, n = 1) => Object.fromEntries([...keys].map((key) => [key, { n }]))
const numbered = (count) => Array.from({ length: count }, (_, at) => `k${1000 + at}`)
const DATABASE_DOWN = '%DBConnection.ConnectionError{message: "tcp recv: closed"}'

describe.each(STAND_INS)('on %s', (backend) => {
  /** Watches a path until nothing about it is in doubt. */
  async function calm(path, data, options = {}) {
    const kit = kitOn(backend, { data, ...options })
    const seen = record(kit.client, path)
    await wait(3000)
    seen.length = kit.network.frames.length = 0
    return { ...kit, seen, other: kit.addClient().client }
  }

  it('verifies a hundred new subscriptions in one frame, once', async () => {
    const keys = numbered(100)
    const { client, network } = kitOn(backend, { data: { t: rowsOf(keys) } })
    for (const key of keys) record(client, ['t', key])
    await wait(60_000)
    expect(reads(network).map(({ t }) => Object.keys(t).length)).toEqual([100, 100])
  })

  it('does not verify a query on a path that has long been heard', async () => {
    const { client, network } = kitOn(backend, { data: { t: rowsOf('abc') } })
    record(client, ['t'], { limit: 1 })
    await wait(3000)
    network.frames.length = 0
    record(client, ['t'], { limit: 2 })
    await wait(3000)
    expect(reads(network)).toHaveLength(1)
  })

  it('reads nothing for writes to different leaves, and one leaf for a burst to it', async () => {
    const keys = numbered(100)
    const { server, network } = await calm(['t'], { t: rowsOf(keys) })
    for (const key of keys) server.write({ merge: { t: { [key]: { n: 2 } } } })
    await wait(3000)
    expect(reads(network)).toEqual([])
    for (let n = 3; n < 100; n++) {
      server.write({ merge: { t: { k1000: { n } } } })
      await wait(50)
    }
    await wait(3000)
    expect(reads(network)).toEqual([{ t: { k1000: { n: { subscribe: false } } } }])
  })

  it('reads a list whole when very many of its leaves are in doubt', async () => {
    const keys = numbered(600)
    const { server, network } = await calm(['t'], { t: rowsOf(keys) })
    for (const n of [2, 3]) server.write({ merge: { t: rowsOf(keys, n) } })
    await wait(3000)
    expect(reads(network)).toEqual([{ t: { subscribe: false } }])
  })

  it('finds a missed write while the writes to another leaf never stop', async () => {
    const { client, server, addClient } = kitOn(backend, { data: { t: rowsOf('ab') } })
    const held = server.holdNextStore()
    void addClient().client.merge(['t', 'a'], { n: 2 })
    await wait(0)
    record(client, ['t'])
    await wait(100)
    held.release()
    for (let n = 2; n < 30; n++) {
      server.write({ merge: { t: { b: { n } } } })
      await wait(100)
    }
    expect(client.get(['t'])).toEqual({ a: { n: 2 }, b: { n: 29 } })
  })

  it('reads its own write, although an older cast for the same leaf is recent', async () => {
    const { client, server } = await calm(['t'], { t: rowsOf('a') })
    server.write({ merge: { t: rowsOf('a', 2) } })
    await wait(0)
    void client.merge(['t', 'a'], { n: 3 })
    expect(await client.fetch(['t', 'a'])).toEqual({ n: 3 })
  })

  it.each([
    ['a row', ['t', 'a'], { t: { a: 1 } }, { t: { a: null } }],
    ['a top-level key', ['t'], { t: 1 }, { t: null }],
  ])(
    'finds the leaf that has replaced %s, which is cast as a delete',
    async (_, path, marks, merge) => {
      const { server, seen } = await calm(path, { t: rowsOf('ab') })
      server.write({ delete: marks, merge })
      await wait(3000)
      expect(seen).toEqual([undefined, null])
    },
  )

  it('reads nothing for a deleted row that is no longer watched', async () => {
    const { client, server, network } = kitOn(backend, { data: { t: rowsOf('ab') } })
    const stop = client.watch(['t', 'a'], () => client.get(['t', 'a']) ?? stop())
    await wait(3000)
    network.frames.length = 0
    server.write({ delete: { t: { a: 1 } } })
    await wait(3000)
    expect(reads(network)).toEqual([])
  })

  it("drops a row that another client's delete took with it", async () => {
    const { client, other, server } = await calm(['t'], { t: rowsOf(['a_', 'a_c', 'ab', 'z']) })
    await other.remove(['t', 'a_'])
    await wait(3000)
    expect(Object.keys(server.read(['t']))).toHaveLength(2)
    expect(client.get(['t'])).toEqual(server.read(['t']))
  })

  it('does not bring back what its own delete of an ancestor took', async () => {
    const { client, server, seen } = await calm(['t', 'a'], { t: rowsOf('ab') })
    server.write({ merge: { t: { a: { m: 2 } } } })
    void client.remove(['t'])
    void client.merge(['t', 'a'], { o: 3 })
    await wait(10)
    expect(await client.fetch(['t', 'a'])).toEqual({ o: 3 })
    await wait(3000)
    expect(seen).toEqual([undefined, { o: 3 }])
  })

  it('keeps a shown write through a reconnect that reads ahead of its store', async () => {
    const { client, other, server, seen } = await calm(['t'], { t: rowsOf('a') })
    const held = server.holdNextStore()
    void other.merge(['t', 'a'], { n: 2 })
    await wait(10)
    client.connection.transport.reconnect()
    await wait(100)
    held.release()
    await wait(3000)
    expect(seen).toEqual([rowsOf('a', 2)])
  })

  it('shows at once a later write that a quick reconnect has missed', async () => {
    const { client, server, network, settled } = await calm(['t'], { t: rowsOf('ab') })
    server.write({ merge: { t: { a: { n: 2 }, b: { m: 2 } } } })
    await wait(10)
    network.setOffline(true)
    server.write({ merge: { t: { a: { n: 3 } } }, delete: { t: { b: 1 } } })
    network.setOffline(false)
    await settled()
    expect(client.get(['t'])).toEqual(rowsOf('a', 3))
  })

  it('takes a database that is down for no refusal', async () => {
    let down = false
    const rules = [{ queryBefore: () => (down ? { error: DATABASE_DOWN } : undefined) }]
    const { client, network, errors } = await calm(['t'], { t: rowsOf('a') }, { rules })
    down = true
    network.drop()
    await wait(2000)
    expect(client.get(['t'])).toEqual(rowsOf('a'))
    expect(errors[0]).toMatchObject({ code: 'protocol', body: DATABASE_DOWN })
    down = false
    await wait(10_000)
    expect(listSubscriptions(client)).toMatchObject([{ status: 'active' }])
  })
})
