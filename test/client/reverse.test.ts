import fc from 'fast-check'
import { pipeline, Store } from 'riptide-react/core'
import { describe, expect, it } from 'vitest'
import { BACKENDS, kitOn, record } from '../support/backends.js'

const key = (at) => `k${String(at).padStart(4, '0')}`
const rows = (count) => Object.fromEntries(Array.from({ length: count }, (_, n) => [key(n), { n }]))
const keysOf = (value) => Object.keys(value ?? {})

it('takes from the end of a narrow or a wide branch what a plain list would give', () => {
  const bound = fc.option(fc.oneof(fc.nat(3000).map(key), fc.constantFrom('', 'k', 'z')))
  const range = fc.record({ min: bound, max: bound, limit: fc.option(fc.nat(120)) })
  const property = fc.property(
    fc.constantFrom(0, 1, 48, 49, 2500),
    fc.array(range, { minLength: 10 }),
    (count, ranges) => {
      const store = new Store.Memory()
      void store.merge(['rows'], rows(count))
      const all = keysOf(rows(count))
      for (const { min, max, limit } of ranges) {
        const within = all.filter((id) => id >= (min ?? '') && id < (max ?? '~'))
        const expected = within.reverse().slice(0, limit ?? undefined)
        const options = { min, max, limit, reverse: true }
        expect(store.query_keys(['rows'], options)).toEqual(expected)
        expect(keysOf(store.query({ rows: options }).rows).reverse()).toEqual(expected)
      }
    },
  )
  fc.assert(property, { seed: 1, numRuns: 25 })
})

describe.each(BACKENDS)('on the %s server', (backend) => {
  const last = { limit: 2, reverse: true }

  it('fetches and gets the last rows, last first, and sends no reverse', async () => {
    const { client, network } = kitOn(backend, { data: { chat: rows(60) } })
    expect(keysOf(await client.fetch(['chat'], last))).toEqual([59, 58].map(key))
    expect(keysOf(client.get(['chat'], last))).toEqual([59, 58].map(key))
    const between = { ...last, min: key(9), max: key(10) }
    expect(await client.fetch(['chat'], between)).toEqual({ [key(9)]: { n: 9 } })
    expect(await client.remote.query_values(['chat'], last)).toEqual([{ n: 59 }, { n: 58 }])
    expect(keysOf((await client.remote.query({ chat: last })).chat)).toEqual([58, 59].map(key))
    expect(JSON.stringify(network.frames)).not.toContain('reverse')
  })

  it('watches the last rows, and hears of no other', async () => {
    const { client, addClient, settled } = kitOn(backend, { data: { chat: rows(5) } })
    const other = addClient().client
    const seen = record(client, ['chat'], last)
    await settled()
    for (const write of [
      () => other.merge(['chat', key(0)], { n: 'early' }),
      () => other.merge(['chat', key(5)], { n: 5 }),
      () => other.remove(['chat', key(4)]),
    ]) {
      await write()
      await settled()
    }
    expect(seen.map((value) => keysOf(value).join())).toEqual([
      'k0004,k0003',
      'k0005,k0004',
      'k0005,k0003',
    ])
  })
})

it("reverses a pipeline's read", async () => {
  const { client } = kitOn('reference', { data: { chat: rows(5) } })
  const last = { limit: 2, reverse: true }
  const [pushed, chat, none] = await pipeline(client, (pipe) =>
    pipe.push(['log'], 1).get(['chat'], last).get(['none'], last),
  )
  expect([typeof pushed, keysOf(chat), none]).toEqual(['string', [4, 3].map(key), undefined])
})

it('refuses a reverse that is no boolean', () => {
  const { client } = kitOn('reference')
  expect(() => client.get(['chat'], { reverse: 'desc' })).toThrow(/reverse must be a boolean/)
})
