// Ranges and deletes on the Elixir server's stores, for keys that are the start of one another.
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { createClient } from 'riptide-react/core'
import { describe, expect, it } from 'vitest'
import {
  createBackend,
  ELIXIR_BACKENDS,
  kitOn,
  record,
  sent,
  storeOf,
} from '../support/backends.js'
import { effort } from '../support/effort.js'

const keyOf = (characters) =>
  fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength: 3 })
const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))
const rowsOf = (keys) => Object.fromEntries(keys.map((key) => [key, { n: 1 }]))
const numRuns = Number(process.env.RUNS ?? effort(60))

describe.each(ELIXIR_BACKENDS)('on %s', (backend) => {
  const onPostgres = it.runIf(storeOf(backend) === 'postgres')

  it('gives every range as a plain sort would', async () => {
    const key = keyOf(['\x01', ' ', 'a', 'b', 'Ø', 'ÿ', '😀'])
    const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined })
    const range = fc.record({ min: maybe(key), max: maybe(key), limit: maybe(fc.nat(4)) })
    const lists = fc.uniqueArray(key, { minLength: 1, maxLength: 25, size: 'max' })
    const property = fc.asyncProperty(
      lists,
      fc.array(range, { minLength: 5 }),
      async (keys, ranges) => {
        const kit = kitOn(backend, { data: { t: { list: rowsOf(keys), lisu: rowsOf(['a']) } } })
        for (const range of ranges) {
          const { min = '', max = '\u{10ffff}', limit } = range
          const inside = keys.filter((one) => byBytes(one, min) >= 0 && byBytes(one, max) < 0)
          const rows = await kit.client.fetch(['t', 'list'], range)
          expect(rows ?? {}).toEqual(rowsOf(inside.sort(byBytes).slice(0, limit)))
        }
        await kit.close()
      },
    )
    await fc.assert(property, { seed: 11, numRuns })
  })

  it('refuses a delete exactly if it would take other loaded data', async () => {
    const key = keyOf(['a', 'b', '_', '%'])
    const paths = fc.array(fc.tuple(key, key), { minLength: 1, maxLength: 8 })
    const property = fc.asyncProperty(paths, fc.boolean(), async (leaves, wholeRow) => {
      const treeOf = (some) => {
        const tree = {}
        for (const [row, field] of some) (tree[row] ??= {})[field] = 1
        return some.length ? tree : undefined
      }
      const path = leaves[0].slice(0, wholeRow ? 1 : 2)
      const right = treeOf(leaves.filter((leaf) => path.some((one, at) => one !== leaf[at])))
      const data = { t: treeOf(leaves) }
      const unguarded = createBackend(backend, { data })
      unguarded.write({ delete: { t: path.reduceRight((mark, one) => ({ [one]: mark }), 1) } })
      const harmless = isDeepStrictEqual(unguarded.read(['t']), right)

      const { client, server, close } = kitOn(backend, { data })
      await client.fetch(['t'])
      const error = await client.remove(['t', ...path]).catch(({ code }) => code)
      expect([error, server.read(['t'])]).toEqual(
        harmless ? [undefined, right] : ['unsafe_delete', data.t],
      )
      await close()
    })
    await fc.assert(property, { seed: 11, numRuns })
  })

  it('asks for the range itself where the rules refuse a wider one', async () => {
    const rules = [
      {
        queryBefore: (path, { min }) => (path.length && min !== 'b' ? { error: 'no' } : undefined),
      },
    ]
    const { client } = kitOn(backend, { data: { t: rowsOf(['a', 'b', 'c']) }, rules })
    expect(await client.fetch(['t'], { min: 'b' })).toEqual(rowsOf(['b', 'c']))
  })

  it('fills a window where the rules allow a list but not its rows', async () => {
    const rules = [{ queryBefore: (path) => (path.length > 1 ? { error: 'no' } : undefined) }]
    const { client } = kitOn(backend, { data: { t: rowsOf(['aa', 'bb', 'cc']) }, rules })
    expect(await client.fetch(['t'], { limit: 2 })).toEqual(rowsOf(['aa', 'bb']))
  })

  it('names the option where no rule lets it ask for the store', async () => {
    const rules = [{ queryBefore: () => ({ error: 'no' }) }]
    const { client, server } = kitOn(backend, { rules })
    await expect(client.merge(['t', '2×4'], 1)).rejects.toThrow(/"2×4".*elixir\.store/)
    await client.merge(['t', 'next'], 1)
    expect(server.read(['t'])).toEqual({ next: 1 })
  })

  it('keeps later writes, reads and calls behind a write that waits to learn the store', async () => {
    const { client, network, settled } = kitOn(backend, { data: { t: rowsOf(['ab', 'abc']) } })
    record(client, ['t'])
    await settled()
    void client.remove(['t', 'ab'])
    void client.merge(['u'], { n: 1 })
    const called = client.call('app.after').catch(() => sent(network, 'riptide.mutation').at(-1))
    expect(await client.fetch(['u'])).toEqual({ n: 1 })
    expect(await called).toMatchObject({ merge: { u: { n: 1 } } })
  })

  onPostgres('reads a path that ends in the byte BF', async () => {
    const { client } = kitOn(backend, { data: { t: { ÿ: { n: 1 }, п: 2 } } })
    expect(await Promise.all(['ÿ', 'п'].map((key) => client.fetch(['t', key])))).toEqual([
      { n: 1 },
      2,
    ])
  })
})

it.each([
  [{ store: 'lmdb' }, 'elixir.store'],
  [{ grace: -1 }, 'elixir.grace'],
  [{ grace: '1s' }, 'elixir.grace'],
  [{ grace: Infinity }, 'elixir.grace'],
])('refuses the option elixir: %j', (elixir, name) => {
  expect(() => createClient({ url: 'ws://localhost/socket', elixir })).toThrow(name)
})
