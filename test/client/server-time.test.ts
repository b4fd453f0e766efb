import {
  Mutation,
  onDisconnect,
  pipeline,
  presence,
  serverTime,
  undoHistory,
} from 'riptide-react/core'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, record, skipIfLive } from '../support/backends.js'

const HOUR = 3_600_000
const START = 1_800_000_000_000
const later = () => (vi.setSystemTime(Date.now() + HOUR), Date.now())

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: START }))
afterEach(() => void vi.useRealTimers())

/** Makes the server's clock, as its pings tell it, run ahead of the device's. */
function skew(client, ms) {
  client.connection.tap = (direction, message, next) =>
    next(message.body === Date.now() ? { ...message, body: message.body + ms } : message)
}

describe.each(BACKENDS)('serverTime on %s', (backend) => {
  beforeEach(() => skipIfLive(backend, 'a fake clock'))

  it.each([
    ['merge', (c) => c.merge(['t', 'a'], { at: serverTime() })],
    ['merge of the leaf', (c) => c.merge(['t', 'a', 'at'], serverTime())],
    ['ifExists', (c) => c.merge(['t', 'a'], { at: serverTime() }, { ifExists: true })],
    ['set', (c) => c.set(['t', 'a'], { n: 1, at: serverTime() })],
    ['update', (c) => c.update(['t', 'a'], (row) => void (row.at = serverTime()))],
    ['mutate', (c) => c.mutate(Mutation.putMerge(['t', 'a', 'at'], serverTime()))],
    ['a pipeline', (c) => pipeline(c, (p) => p.merge(['t', 'a'], { at: serverTime() }))],
  ])('in %s shows a guess, and then the time at which it arrived', async (_, write) => {
    const { client, server, network, settled } = kitOn(backend, { data: { t: { a: { n: 1 } } } })
    const seen = record(client, ['t', 'a'])
    await settled()
    network.setOffline(true)
    const written = write(client)
    const at = later()
    network.setOffline(false)
    await written
    await settled()
    expect(seen).toEqual([{ n: 1 }, { n: 1, at: START }, { n: 1, at }])
    expect(server.read(['t', 'a'])).toEqual({ n: 1, at })
  })

  it('keeps no guess where nothing is subscribed', async () => {
    const { client, network, settled } = kitOn(backend)
    network.setOffline(true)
    const written = client.merge(['t'], { a: serverTime(), b: { c: serverTime() } })
    const at = later()
    network.setOffline(false)
    await written
    await settled()
    expect(client.get(['t'])).toEqual({ a: at, b: { c: at } })
  })

  it('gives way to a later step, and adds no result', async () => {
    const { client, server } = kitOn(backend)
    const results = await pipeline(client, (p) =>
      p
        .set(['t'], { a: serverTime(), b: serverTime() })
        .set(['t', 'a'], 'mine')
        .push(['l'], serverTime()),
    )
    expect(results).toEqual([undefined, undefined, expect.any(String)])
    const expected = { t: { a: 'mine', b: START }, l: { [results[2]]: START } }
    expect([server.read(), client.get([])]).toEqual([expected, expected])
  })

  it("guesses by the server's clock, not the device's", async () => {
    const { client, settled } = kitOn(backend)
    skew(client, -HOUR)
    client.connect()
    await settled()
    void client.merge(['at'], serverTime())
    expect(client.get(['at'])).toBe(START - HOUR)
  })

  it('does not cost an undo step', async () => {
    const { client, server, network, settled } = kitOn(backend)
    const history = undoHistory(client)
    record(client, ['t'])
    await settled()
    network.setOffline(true)
    void client.set(['t', 'a'], { n: 1, at: serverTime() })
    later()
    network.setOffline(false)
    await settled()
    expect(await history.undo()).toBe(true)
    expect(server.read(['t'])).toBeUndefined()
  })
})

it("on the Elixir server, stores that server's time", async () => {
  const { client, server } = kitOn('elixir-postgres', { client: { heartbeat: false } })
  skew(client, HOUR)
  await client.merge(['at'], serverTime())
  expect(server.read(['at'])).toBe(START + HOUR)
})

describe('serverTime on our server', () => {
  it('is what the rules and later steps see', async () => {
    const seen = []
    const rules = [
      { mutationBefore: (path, layer) => void (path.length || seen.push(layer.merge)) },
    ]
    const { client, network } = kitOn('reference', { rules })
    network.setOffline(true)
    const written = pipeline(client, (p) => p.set(['at'], serverTime()).get(['at']))
    const at = later()
    network.setOffline(false)
    expect([await written, seen]).toEqual([[undefined, at], [{ at }]])
  })

  it('stays the first time when a write is sent again', async () => {
    const { client, server, network, settled } = kitOn('reference')
    await client.fetch(['x'])
    network.loseNextReply()
    server.onCommit(later)
    const written = client.merge(['at'], serverTime())
    await settled()
    await written
    expect([client.get(['at']), server.read(['at']), network.connects]).toEqual([START, START, 2])
  })

  it('is the time of the disconnect in a disconnect write', async () => {
    const { client, server, network, settled } = kitOn('reference')
    const offline = { seen: serverTime() }
    await presence(client, ['who', 'ann'], { since: serverTime() }, { offline }).ready
    await onDisconnect(client, { merge: { left: serverTime() } }).ready
    expect(server.read()).toEqual({ who: { ann: { since: START } } })
    const at = later()
    network.setOffline(true)
    await settled()
    expect(server.read()).toEqual({ who: { ann: { seen: at } }, left: at })
  })

  it('is the time of leaving', async () => {
    const { client, server, settled } = kitOn('reference')
    const here = presence(client, ['ann'], true, { offline: serverTime() })
    await here.ready
    const at = later()
    here.leave()
    await settled()
    expect(server.read(['ann'])).toBe(at)
  })

  it('is refused where it would be no time', async () => {
    const { client, server } = kitOn('reference')
    const refusal = { code: 'invalid_value', message: expect.stringContaining('serverTime()') }
    await expect(client.merge(['a'], [serverTime()])).rejects.toMatchObject(refusal)
    await expect(client.merge(['a'], [{ at: serverTime() }])).rejects.toMatchObject(refusal)
    await expect(client.call('x', { at: serverTime() })).rejects.toMatchObject(refusal)
    await expect(async () => server.merge(['a'], serverTime())).rejects.toMatchObject(refusal)
    expect(() => serverTime() + 1).toThrow('serverTime()')
    expect(() => new Date(serverTime())).toThrow('serverTime()')
    expect(server.read()).toBeUndefined()
  })
})

it.each([
  ['server_time', (c) => c.merge(['at'], serverTime())],
  ['server_time', (c) => onDisconnect(c, { merge: { at: serverTime() } }).ready],
  ['if_exists', (c) => c.merge(['at'], 1, { ifExists: true })],
  ['expect', (c) => pipeline(c, (p) => p.expect(['at'], undefined).set(['at'], 1))],
])('an earlier server of ours, which lacks %s, is not sent it', async (name, write) => {
  const { client, server } = kitOn('reference')
  const features = ['unsubscribe', 'write_ids', 'cast_first', 'pipeline', 'on_disconnect']
  client.connection.tap = (_, message, next) =>
    next(message.body?.features ? { ...message, body: { features } } : message)
  await expect(write(client)).rejects.toMatchObject({
    code: 'unsupported',
    message: expect.stringContaining(name),
  })
  await client.merge(['plain'], 1)
  expect(server.read()).toEqual({ plain: 1 })
})
