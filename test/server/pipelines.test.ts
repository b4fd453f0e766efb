import { rule } from 'riptide-react/server'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { connect, drain, start } from './wire.js'

const step = (op, path, rest = {}) => ({ op, path: path.split('/'), ...rest })
const set = (path, value) => step('set', path, { value })
const merge = (path, value) => step('merge', path, { value })
const increment = (path, by = 1) => step('increment', path, { by })
const expire = (path, ms = 100) => step('expire', path, { ms })
afterEach(() => void vi.useRealTimers())

describe('a pipeline', () => {
  test('gives a result for each step, and one cast of absolute values', async () => {
    const { server } = await start({ data: { n: 5, t: { old: 1 }, gone: 1 } })
    const wire = connect(server)
    await wire.query({ subscribe: true })
    const { reply } = await wire.pipeline(
      [
        step('get', 't'),
        set('t', { a: 1 }),
        merge('t', { b: 2 }),
        increment('n', 2),
        increment('t/c', -0.5),
        step('remove', 'gone'),
        step('get', 't', { min: 'b', limit: 1 }),
        step('get', 'gone'),
      ],
      { client: 'a', id: 1 },
    )
    expect(reply).toEqual([{ old: 1 }, null, null, 7, -0.5, null, { b: 2 }, null])
    const tree = { n: 7, t: { a: 1, b: 2, c: -0.5 } }
    expect(server.get([])).toEqual(tree)
    expect(wire.casts()).toEqual([{ merge: tree, delete: { t: 1, gone: 1 }, client: 'a', id: 1 }])
  })

  test.each(['1', null, { a: 1 }, Number.MAX_VALUE])(
    'is refused whole when it increments %j past a number',
    async (n) => {
      const { server } = await start({ data: { n } })
      const outcome = await connect(server).pipeline([set('x', 1), increment('n', 1e308)])
      expect([outcome, server.get([])]).toEqual([{ error: ['not_a_number', ['n']] }, { n }])
    },
  )

  test('loses no increment among slow rules and plain writes', async () => {
    const seen = []
    const pause = () => new Promise((resolve) => setImmediate(resolve))
    const { server } = await start({
      interceptors: [
        { queryBefore: pause },
        rule('n', { mutationBefore: pause, mutationAfter: ({ value }) => void seen.push(value) }),
      ],
    })
    const many = (send) => Promise.all(Array.from({ length: 100 }, (_, at) => send(at)))
    const adders = [1, 2, 3].map(() => connect(server))
    const writer = connect(server)
    await Promise.all([
      ...adders.map((wire) => many(() => wire.pipeline([increment('n'), step('get', 'other')]))),
      many((at) => pause().then(() => writer.write({ other: at }))),
    ])
    expect(seen).toEqual(Array.from({ length: 300 }, (_, at) => at + 1))
  })

  test('is planned again when its number changes while a rule waits', async () => {
    const mutationBefore = async ({ value }) =>
      void (value === 1 && (await server.merge(['n'], 10)))
    const { server } = await start({ interceptors: [rule('n', { mutationBefore })] })
    expect(await connect(server).pipeline([increment('n')])).toEqual({ reply: [11] })
  })

  test('is refused when its number never holds still', async () => {
    const mutationBefore = async ({ value, state }) =>
      void (state.internal || (await server.merge(['n'], value)))
    const { server } = await start({ interceptors: [rule('n', { mutationBefore })] })
    expect((await connect(server).pipeline([increment('n')])).error[0]).toBe('conflict')
  })
})

describe('an expiry', () => {
  test('deletes the path, and is cast', async () => {
    vi.useFakeTimers()
    const { server } = await start()
    const wire = connect(server)
    await wire.query({ t: { subscribe: true } })
    await wire.pipeline([set('t/a', 1), expire('t/a', 2 ** 32)])
    await vi.advanceTimersByTimeAsync(2 ** 32 - 1)
    await drain()
    expect(server.get(['t', 'a'])).toBe(1)
    await vi.advanceTimersByTimeAsync(1)
    await drain()
    expect(wire.casts()[1]).toEqual({ merge: {}, delete: { t: { a: 1 } } })
  })

  describe.each(['a later pipeline', 'the same pipeline'])('after steps of %s', (where) => {
    test.each([
      ['stands through a merge', [merge('t/a', { m: 1 })], false],
      ['stands through an increment', [increment('t/a/n')], false],
      ['stands through a set below it', [merge('t/a/m', 1), set('t/a/n', 2)], false],
      ['is cancelled by a set', [set('t/a', 2)], true],
      ['is cancelled by a set above it', [set('t', { a: 2 })], true],
      ['is cancelled by a remove', [step('remove', 't/a'), merge('t/a', 2)], true],
      ['is replaced by another', [expire('t/a', 500)], true],
    ])('%s', async (_, steps, survives) => {
      vi.useFakeTimers()
      const { server } = await start({ data: { t: { a: { n: 1 } } } })
      const wire = connect(server)
      if (where === 'the same pipeline') await wire.pipeline([expire('t/a'), ...steps])
      else await Promise.all([wire.pipeline([expire('t/a')]), wire.pipeline(steps)])
      await vi.advanceTimersByTimeAsync(100)
      await drain()
      expect(server.get(['t', 'a']) !== undefined).toBe(survives)
    })
  })

  test('of a path that holds nothing, or has been emptied, is none', async () => {
    vi.useFakeTimers()
    const { server } = await start({ data: { b: { n: 1 } } })
    await connect(server).pipeline([expire('a'), expire('b'), merge('a', 1)])
    await server.delete(['b', 'n'])
    expect(vi.getTimerCount()).toBe(0)
  })
})
