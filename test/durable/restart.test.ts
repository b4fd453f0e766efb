// What a store keeps from one server to the next.
import fc from 'fast-check'
import { rule } from 'riptide-react/server'
import { afterEach, expect, test, vi } from 'vitest'
import { restoreState, saveState } from '../../src/node/store/saved-state.js'
import { connect, drain, start } from '../server/wire.js'
import { checkpoint, rowsOf, scratchStore } from '../support/stores.js'

const add = [{ op: 'increment', path: ['n'], by: 1 }]
afterEach(() => void vi.useRealTimers())

const AWKWARD = ['\0', 'a\0b', '×', 'a×b', '_', '%', '\\', "'", '$t$', '\ud83d', '\ude00\ud83d', '']
AWKWARD.push('__proto__', 'toJSON', '😀', '\uffff', 'k'.repeat(10_000))

test.each(['its log', 'a checkpoint'])('any key and any value comes back from %s', async (from) => {
  const store = await scratchStore()
  const texts = Object.fromEntries(AWKWARD.map((text) => [text, text]))
  const values = { nothing: null, list: [[], {}, '\0'], tiny: 5e-324, huge: 1.7e308, no: false }
  const tree = { ...Object.fromEntries(AWKWARD.map((key) => [key, texts])), ...values }
  const first = await start({ store })
  const wire = connect(first.server)
  expect(await wire.write({ ...tree, a_b: 1, 'a-b': 2, 'a%': 3 })).toEqual({ reply: 'ok' })
  await wire.write({}, { a_b: 1, 'a%': 1 })
  if (from === 'a checkpoint') await checkpoint(first.server, store)
  await first.server.close()
  const { server } = await start({ store })
  expect(JSON.stringify(server.get([]))).toBe(JSON.stringify(first.server.get([])))
  expect(server.get([])).toEqual({ ...tree, 'a-b': 2 })
})

test('a seed fills only a store that is new, not one that has been emptied', async () => {
  const store = await scratchStore()
  const first = await start({ store, data: { a: 1 } })
  expect(first.server.get([])).toEqual({ a: 1 })
  await first.server.delete(['a'])
  await first.server.close()
  expect((await start({ store, data: { b: 2 } })).server.get([])).toBeUndefined()
})

test.each(['its log', 'a checkpoint'])(
  'write ids and their outcomes come back from %s',
  async (from) => {
    const store = await scratchStore()
    const send = (wire) =>
      Promise.all([
        wire.pipeline(add, { client: 'a', id: 1 }),
        wire.write({ locked: 1 }, {}, { client: 'a', id: 2 }),
        wire.write({ x: 'old' }, {}, { client: 'a', id: 4 }),
      ])
    const interceptors = [rule('locked', { mutationBefore: () => ({ error: 'no' }) })]
    const first = await start({ store, interceptors })
    const outcomes = await send(connect(first.server))
    await first.server.merge(['x'], 'new')
    if (from === 'a checkpoint') await checkpoint(first.server, store)
    await first.server.close()
    const { server } = await start({ store })
    expect(await send(connect(server))).toEqual(outcomes)
    expect([outcomes[1], server.get([])]).toEqual([{ error: 'no' }, { n: 1, x: 'new' }])
    expect(await connect(server).pipeline(add, { client: 'a', id: 3 })).toEqual({ reply: [2] })
  },
)

test.each(['its log', 'a checkpoint'])(
  'an expiry comes back from %s, with its time and its state',
  async (from) => {
    const store = await scratchStore()
    const state = { roles: new Set(['admin']) }
    const mutationBefore = ({ state }) => !state.roles.has('admin') && { error: 'no' }
    const options = { store, interceptors: [rule('t', { mutationBefore })] }
    const first = await start({ ...options, data: { t: { soon: 1, late: 1, kept: 1 } } })
    const expire = (key, ms) => ({ op: 'expire', path: ['t', key], ms })
    const wire = connect(first.server, { state })
    await wire.pipeline([expire('soon', 1e6), expire('late', 3e6), expire('kept', 1e6)])
    await wire.pipeline([{ op: 'set', path: ['t', 'kept'], value: 2 }])
    if (from === 'a checkpoint') await checkpoint(first.server, store)
    await first.server.close()

    vi.useFakeTimers({ now: Date.now() + 2e6 })
    const { server, errors } = await start(options)
    const after = async (ms) => (
      await vi.advanceTimersByTimeAsync(ms),
      await drain(),
      server.get(['t'])
    )
    expect([await after(1), await after(1e6), errors]).toEqual([
      { late: 1, kept: 2 },
      { kept: 2 },
      [],
    ])
  },
)

test('checkpoints keep the log short, and a wide, deep tree whole, under writes', async () => {
  const store = await scratchStore()
  const row = (n) => [`r${n}`, { n, text: 'x'.repeat(100), tags: { a: [n] } }]
  const rows = (count) => Object.fromEntries(Array.from({ length: count }, (_, n) => row(n)))
  const narrow = { a: { long: 'x'.repeat(300_000), b: 1 }, c: 'y'.repeat(300_000) }
  const first = await start({ store, data: { wide: rows(5000), narrow, groups: { g: rows(60) } } })
  for (let n = 0; n < 60; n++) {
    await first.server.merge(['wide', `r${n}`], { n: -n })
    await first.server.merge(['pad'], String(n).padEnd(300_000))
  }
  const logged = async () =>
    Number((await rowsOf(store, 'SELECT count(*) AS n FROM riptide_log'))[0].n)
  await expect.poll(logged, { timeout: 20_000 }).toBeLessThan(90)
  await first.server.close()
  const { server } = await start({ store })
  expect(JSON.stringify(server.get([])) === JSON.stringify(first.server.get([]))).toBe(true)
  expect([first.logged, server.status().treeBytes]).toEqual([
    [],
    JSON.stringify(server.get([])).length,
  ])
})

test('any writes leave the same tree, and its right size, after a restart', async () => {
  const path = fc.array(fc.constantFrom('a', 'b', '__proto__', ''), { minLength: 1, maxLength: 3 })
  const value = fc.oneof(fc.nat(), fc.dictionary(fc.constantFrom('a', 'b'), fc.array(fc.nat())))
  const step = fc.record({ op: fc.constantFrom('merge', 'set', 'remove'), path, value })
  const store = await scratchStore()
  let { server } = await start({ store })
  for (const pipelines of fc.sample(fc.array(fc.array(step)), { seed: 1, numRuns: 12 })) {
    const wire = connect(server)
    await Promise.all(pipelines.map((steps) => wire.pipeline(steps)))
    const text = JSON.stringify(server.get([])) ?? ''
    expect(server.status().treeBytes).toBe(text.length)
    await server.close()
    ;({ server } = await start({ store }))
    expect(JSON.stringify(server.get([])) ?? '').toBe(text)
  }
})

test("a state's data is stored, and nothing else in it gets in the way", () => {
  class User {
    id = 'ann'
    friend = this
  }
  const data = {
    at: new Date(5),
    n: 1n,
    far: Infinity,
    by: new Map([[1, new Set([2])]]),
    $: { $: 'set' },
  }
  const odd = { user: new User(), log() {}, bad: { toJSON: () => expect.unreachable() } }
  const stored = restoreState(JSON.parse(JSON.stringify(saveState({ ...odd, ...data }))))
  expect(stored).toEqual({ ...data, user: { id: 'ann' } })
})
