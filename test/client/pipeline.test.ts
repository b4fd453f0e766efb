import { pipeline } from 'riptide-react/core'
import { describe, expect, it } from 'vitest'
import { BACKENDS, kitOn, record, sent } from '../support/backends.js'
import { effort } from '../support/effort.js'
import { createRandom } from '../support/random.js'

const writesSent = (network) => [
  ...sent(network, 'riptide.mutation'),
  ...sent(network, 'riptide.pipeline'),
]

describe.each(BACKENDS)('on the %s server', (backend) => {
  it('shows its writes at once, as one change, and sends them in one frame', async () => {
    const data = { t: { a: { x: 1, y: 2 }, b: { x: 3 }, c: { x: 4 } } }
    const { client, server, network, settled } = kitOn(backend, { data })
    const seen = record(client, ['t'])
    await settled()
    const results = pipeline(client, (p) =>
      p.set(['t', 'a'], { z: 1 }).merge(['t', 'b'], { y: 5 }).remove(['t', 'c']),
    )
    const expected = { a: { z: 1 }, b: { x: 3, y: 5 } }
    expect(seen).toEqual([data.t, expected])
    expect(await results).toEqual([undefined, undefined, undefined])
    await settled()
    expect(seen).toHaveLength(2)
    expect(server.read(['t'])).toEqual(expected)
    expect(writesSent(network)).toHaveLength(1)
  })

  it('pushes at either end, and gives the keys', async () => {
    const { client, server } = kitOn(backend)
    const [c, b] = await pipeline(client, (p) => p.push(['l'], 'c').unshift(['l'], 'b'))
    const [a, d, z, e] = await pipeline(client, (p) =>
      p.unshift(['l'], 'a').push(['l'], 'd').unshift(['l'], '0').push(['l'], 'e'),
    )
    expect(Object.keys(server.read(['l'])).sort()).toEqual([z, a, b, c, d, e])
    expect(client.local.query_values(['l'])).toEqual(['0', 'a', 'b', 'c', 'd', 'e'])
  })

  it('takes every step back when one is refused', async () => {
    const { client, server, errors } = kitOn(backend)
    const refused = pipeline(client, (p) => p.set(['a'], 1).set(['locked', 'x'], 1))
    expect(client.get(['a'])).toBe(1)
    await expect(refused).rejects.toMatchObject({ code: 'refused', body: 'not_allowed' })
    expect([client.get(['a']), server.read(['a'])]).toEqual([undefined, undefined])
    expect(errors).toHaveLength(1)
  })

  it('keeps a copy of each value, as JSON would carry it', async () => {
    const { client, server, network, settled } = kitOn(backend)
    const value = { at: new Date(0), gone: undefined, list: [1] }
    network.setOffline(true)
    void pipeline(client, (p) => p.set(['v'], value))
    value.list.push(2)
    network.setOffline(false)
    await settled()
    expect(server.read(['v'])).toEqual({ at: '1970-01-01T00:00:00.000Z', list: [1] })
  })

  it.each([
    ['an undefined key', (p) => p.set(['a', undefined], 1), 'invalid_path', /undefined after/],
    ['NaN', (p) => p.set(['a'], { n: NaN }), 'invalid_value', /"a","n"/],
    ['an increment by text', (p) => p.increment(['n'], '1'), 'invalid_value', /finite number/],
    ['an increment of the root', (p) => p.increment([]), 'invalid_path', /root/],
    ['a removal of the root', (p) => p.remove([]), 'invalid_path', /root/],
    ['a negative expiry', (p) => p.expire(['n'], -1), 'invalid_value', /from 0/],
    ['a bad range', (p) => p.get(['n'], { limit: -1 }), 'invalid_option', /limit/],
    ['an async function', async (p) => p.set([await 'a'], 1), 'invalid_option', /Await nothing/],
    ['a function that throws', () => JSON.parse('{'), 'callback', /JSON/],
    ['a huge value', (p) => p.set(['a'], 'x'.repeat(9 << 20)), 'too_large', /limit/],
  ])('refuses %s, and neither shows nor sends anything', async (_, step, code, message) => {
    const { client, network, errors, settled } = kitOn(backend)
    const refused = pipeline(client, (p) => step(p.set(['first'], 1)))
    expect(client.get(['first'])).toBeUndefined()
    await expect(refused).rejects.toMatchObject({ code, message: expect.stringMatching(message) })
    client.connect()
    await settled()
    expect(writesSent(network)).toEqual([])
    expect(errors).toHaveLength(1)
  })

  it('sends nothing for no steps, and takes no step afterwards', async () => {
    const { client, network } = kitOn(backend)
    let kept
    expect(await pipeline(client, (p) => void (kept = p))).toEqual([])
    expect(() => kept.set(['a'], 1)).toThrow(/before it returns/)
    expect(network.frames).toEqual([])
  })
})

describe('on the Elixir server', () => {
  const steps = [
    ['get', (p) => p.get(['a'])],
    ['increment', (p) => p.increment(['n'])],
    ['increment', (p) => p.increment(['n']).set(['n'], 1)],
    ['expire', (p) => p.expire(['a'], 5)],
  ]

  it.each(steps)('refuses a %s step before anything is shown or sent', async (name, step) => {
    const { client, server, network, settled } = kitOn('elixir-memory')
    const seen = record(client, ['a'])
    await settled()
    await expect(pipeline(client, (p) => step(p.set(['a'], 1)))).rejects.toMatchObject({
      code: 'unsupported',
      message: expect.stringContaining(name),
    })
    expect([seen, writesSent(network), server.read()]).toEqual([[], [], undefined])
  })

  it('refuses it on connecting if it was queued offline, and sends the writes behind it', async () => {
    const { client, server, network, errors, settled } = kitOn('elixir-memory')
    void pipeline(client, (p) => p.set(['a'], 1).increment(['n']))
    void client.set(['b'], 2)
    await settled()
    expect(errors).toMatchObject([{ code: 'unsupported' }])
    expect(writesSent(network)).toHaveLength(1)
    expect([server.read(), client.get([])]).toEqual([{ b: 2 }, { b: 2 }])
  })
})

describe('on the reference server', () => {
  it('gives each result in order, and each step sees the earlier ones', async () => {
    const { client } = kitOn('reference', { data: { n: 5, t: { a: 1, b: 2, c: 3 } } })
    const results = await pipeline(client, (p) =>
      p
        .get(['n'])
        .increment(['n'])
        .increment(['n'], -2.5)
        .remove(['t', 'a'])
        .get(['t'], { limit: 1 })
        .get(['nothing'])
        .increment(['zero'], 0),
    )
    expect(results).toEqual([5, 6, 3.5, undefined, { b: 2 }, undefined, 0])
  })

  it('shows a pending increment on top of what others add', async () => {
    const { client, server, network, settled } = kitOn('reference', { data: { n: 1 } })
    const seen = record(client, ['n'])
    await settled()
    network.setOffline(true)
    const added = pipeline(client, (p) => p.increment(['n'], 10))
    await server.write({ merge: { n: 100 } })
    network.setOffline(false)
    expect(await added).toEqual([110])
    expect(seen).toEqual([1, 11, 110])
  })

  it('gives the first results when a lost reply makes it send again', async () => {
    const { client, server, network, settled } = kitOn('reference', { data: { n: 0 } })
    const seen = record(client, ['n'])
    await settled()
    network.loseNextReply()
    const added = pipeline(client, (p) => p.increment(['n']).get(['n']))
    await settled()
    expect(await added).toEqual([1, 1])
    expect(sent(network, 'riptide.pipeline')).toHaveLength(2)
    expect([server.read(['n']), seen]).toEqual([1, [0, 1]])
  })

  it('refuses an increment of text, with the rest', async () => {
    const { client, server } = kitOn('reference', { data: { n: 'x' } })
    const refused = pipeline(client, (p) => p.set(['a'], 1).increment(['n']))
    await expect(refused).rejects.toMatchObject({ body: ['not_a_number', ['n']] })
    expect([server.read(), client.get(['a'])]).toEqual([{ n: 'x' }, undefined])
  })

  it('expires a path for every subscriber', async () => {
    const { client, addClient, settled } = kitOn('reference')
    const seen = record(addClient().client, ['code'])
    await settled()
    await pipeline(client, (p) => p.set(['code'], 7).expire(['code'], 5))
    await expect.poll(() => seen, { timeout: 20_000 }).toEqual([7, undefined])
  })

  it('shows at once what the server then stores, for any order of steps', async () => {
    const { pick, int } = createRandom(1)
    const { client, server, settled } = kitOn('reference')
    client.watch(['t'], () => {})
    await settled()
    const path = () => ['t', ...Array.from({ length: 1 + int(2) }, () => pick(['a', 'b']))]
    const value = () => pick([int(9), { a: int(9) }, { b: int(9) }])
    const steps = [
      (p) => p.increment(path(), 1 + int(9)),
      (p) => p.increment(path(), 1 + int(9)),
      (p) => p.set(path(), value()),
      (p) => p.merge(path(), value()),
      (p) => p.remove(path()),
    ]
    let accepted = 0
    for (let round = 0; round < effort(1500); round++) {
      const before = client.get(['t'])
      const done = pipeline(client, (p) => {
        for (let count = 1 + int(4); count--;) pick(steps)(p)
      })
      const shown = client.get(['t'])
      const stored = await done.then(
        () => (accepted++, shown),
        () => before,
      )
      expect([server.read(['t']), client.get(['t'])], `round ${round}`).toEqual([stored, stored])
    }
    expect(accepted).toBeGreaterThan(effort(700))
  })

  it.each([1, 2, 3].slice(0, effort(3)))(
    'counts 3 × 1,000 increments under faults as 3,000, seed %i',
    async (seed) => {
      const { pick, chance, int } = createRandom(seed)
      const kit = kitOn('reference', { data: { n: 0 } })
      const users = [kit, kit.addClient(), kit.addClient()]
      const seen = users.map(({ client }) => record(client, ['n']))
      const faults = [
        (network) => network.drop(),
        (network) => network.loseNextReply(),
        (network) => network.refuseConnects(2),
        (network) => network.setOffline(true),
        (network) => network.setOffline(false),
        (network) => network.setLatency(pick([0, 0, 5])),
      ]
      await kit.settled()
      const results = []
      for (let round = 0; round < 1000; round++) {
        for (const { client, network } of users) {
          results.push(pipeline(client, (p) => p.increment(['n'])))
          if (chance(0.05)) pick(faults)(network)
          for (let turn = int(8); turn--;) await undefined
        }
        if (chance(0.1)) await kit.settled()
      }
      for (const { network } of users) network.setOffline(false)
      await kit.settled()

      const numbers = (await Promise.all(results)).flat().sort((a, b) => a - b)
      expect(numbers).toEqual(Array.from({ length: 3000 }, (_, at) => at + 1))
      expect(kit.server.read(['n'])).toBe(3000)
      expect(users.flatMap(({ network }) => writesSent(network)).length).toBeGreaterThan(3000)
      for (const values of seen) {
        expect(values.at(-1)).toBe(3000)
        expect(values.filter((value, at) => value < values[at - 1])).toEqual([])
      }
    },
  )
})
