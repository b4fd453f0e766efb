import { createServer, RiptideError, rule } from 'riptide-react/server'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { connect, drain, gate, start } from './wire.js'

const live = { subscribe: true }
afterEach(() => void vi.useRealTimers())

describe('interceptors', () => {
  test('each sees every layer, in order, with the original mutation and the state', async () => {
    const calls = []
    const spy = (name) => ({
      mutationBefore(path, layer, mutation, state) {
        calls.push([name, path.join('/'), layer, mutation, state.user])
        return { merge: { [name]: 1 } }
      },
    })
    const { server } = await start({ interceptors: [spy('x'), spy('y')] })
    const mutation = { merge: { a: { n: 1 } }, delete: { b: { c: 1 } } }
    await connect(server, { state: { user: 'ann' } }).write(mutation.merge, mutation.delete)
    const layers = (name) => [
      [name, '', mutation, mutation, 'ann'],
      [name, 'a', { merge: { n: 1 }, delete: {} }, mutation, 'ann'],
      [name, 'b', { merge: {}, delete: { c: 1 } }, mutation, 'ann'],
    ]
    expect(calls).toEqual([...layers('x'), ...layers('y')])
    expect(server.get(['a'])).toEqual({ n: 1, x: 1, y: 1 })
  })

  test.each([
    [{ merge: { at: new Date(0) } }, { t: { old: 1, n: 2, at: '1970-01-01T00:00:00.000Z' } }],
    [{ delete: { old: 1, n: 1 } }, undefined],
    [{ combine: { merge: { log: 1 } } }, { log: 1, t: { old: 1, n: 2 } }],
    [{ error: null }, { t: { old: 1 } }],
  ])('the answer %j', async (answer, tree) => {
    const mutationBefore = async (path) => (path[0] === 't' ? answer : undefined)
    const { server } = await start({ data: { t: { old: 1 } }, interceptors: [{ mutationBefore }] })
    const outcome = await connect(server).write({ t: { n: 2 } })
    expect(outcome).toEqual('error' in answer ? answer : { reply: 'ok' })
    expect(server.get([])).toEqual(tree)
  })

  test('an error halts the rest, and stores and casts nothing', async () => {
    const later = { mutationBefore: vi.fn(), mutationAfter: vi.fn(), mutationEffect: vi.fn() }
    const { server } = await start({
      interceptors: [rule('b', { mutationBefore: () => ({ error: 'no' }) }), later],
    })
    const wire = connect(server)
    await wire.query(live)
    expect(await wire.write({ a: 1, b: { c: 1 } })).toEqual({ error: 'no' })
    expect([server.get([]), wire.casts()]).toEqual([undefined, []])
    for (const hook of Object.values(later)) expect(hook).not.toHaveBeenCalled()
  })

  test('a throwing rule refuses, and is reported unless it throws a refusal', async () => {
    const { server, errors } = await start({
      interceptors: [
        rule('a', { mutationBefore: () => Promise.reject(new Error('boom')) }),
        rule('b', { mutationBefore: () => ({ merge: { n: NaN } }) }),
        rule('c', {
          queryResolve() {
            throw new RiptideError('refused', 'No.', { body: 'down' })
          },
        }),
      ],
    })
    const wire = connect(server)
    expect((await wire.write({ a: 1 })).error).toEqual(['exception', expect.stringMatching(/boom/)])
    expect((await wire.write({ b: { m: 1 } })).error[0]).toBe('exception')
    expect(await wire.query({ c: {} })).toEqual({ error: 'down' })
    expect([errors.length, server.get([])]).toEqual([2, undefined])
  })

  test('mutationAfter sees the stored write before the reply, and cannot fail it', async () => {
    const seen = []
    const { server, errors } = await start({
      interceptors: [
        rule('t', { mutationBefore: () => ({ merge: { stamp: 7 } }) }),
        {
          async mutationAfter(path, layer) {
            if (path[0] !== 't') return
            await server.merge(['copy'], server.get(['t']))
            seen.push(layer.merge)
            throw new Error('late')
          },
        },
      ],
    })
    expect(await connect(server).write({ t: { n: 1 } })).toEqual({ reply: 'ok' })
    expect([seen, server.get(['copy'])]).toEqual([[{ n: 1, stamp: 7 }], { n: 1, stamp: 7 }])
    expect(errors[0].message).toMatch(/late/)
  })

  test('an effect is retried with backoff, then reported', async () => {
    vi.useFakeTimers({ now: 0 })
    const times = []
    const effect = () => Promise.reject(new Error(`down ${times.push(Date.now())}`))
    const { server, errors } = await start({
      effects: { attempts: 4, delay: 10 },
      interceptors: [{ mutationEffect: (path) => path.length === 0 && effect }],
    })
    expect(await connect(server).write({ a: 1 })).toEqual({ reply: 'ok' })
    await vi.runAllTimersAsync()
    expect(times).toEqual([0, 10, 30, 70])
    expect(errors.map((error) => error.message)).toEqual([expect.stringMatching(/down 4/)])
  })

  test('close leaves no timer, and reports the effect that it gives up', async () => {
    vi.useFakeTimers()
    const { server, errors } = await start({
      handlers: { ask: (_, peer) => void peer.call('hm').catch(() => {}) },
      interceptors: [rule('a', { mutationEffect: () => () => Promise.reject(new Error('down')) })],
    })
    const wire = connect(server)
    await wire.pipeline([
      { op: 'set', path: ['a'], value: 1 },
      { op: 'expire', path: ['a'], ms: 1000 },
    ])
    await wire.call('ask')
    await drain()
    expect(vi.getTimerCount()).toBe(3)
    await server.close()
    const late = connect(server)
    await drain()
    expect([vi.getTimerCount(), errors.length]).toEqual([0, 1])
    expect([wire.closed.code, late.closed.code]).toEqual([1001, 1001])
  })

  test('a virtual path gives the first value, ranged, and hears no stored write', async () => {
    const { server } = await start({
      interceptors: [
        { queryResolve: () => null },
        rule('v/:n', { queryResolve: async ({ params }) => ({ a: params.n, b: false }) }),
        { queryResolve: (path) => (path[0] === 'v' ? 0 : undefined) },
      ],
    })
    const wire = connect(server)
    const { reply } = await wire.query({ v: { x: { limit: 1, ...live }, y: { b: {} } } })
    expect(reply.merge).toEqual({ v: { x: { a: 'x' }, y: { b: false } } })
    expect((await wire.query({ v: {} })).reply.merge).toEqual({ v: 0 })
    await wire.write({ v: { x: { a: 'stored' } } })
    expect(wire.casts()).toEqual([])
  })

  test('a slow rule holds its own connection in order, and no other', async () => {
    const { passed, open } = gate()
    const { server } = await start({
      interceptors: [rule('slow', { mutationBefore: () => passed })],
    })
    const [a, b] = [connect(server), connect(server)]
    const answers = Promise.all([a.write({ slow: 1, n: 1 }), a.write({ n: 2 }), a.query({ n: {} })])
    await b.write({ other: 1 })
    expect([server.get([]), a.frames]).toEqual([{ other: 1 }, []])
    open()
    expect((await answers)[2].reply.merge).toEqual({ n: 2 })
    expect(a.frames.map((frame) => frame.key)).toEqual([1, 2, 3])
  })

  test('a rule gets named parts, and sees leaves and deleted rows', async () => {
    const seen = []
    const mutationAfter = ({ params, value }) => void seen.push([params, value])
    const { server } = await start({ interceptors: [rule('t/:id/:field', { mutationAfter })] })
    await server.mutation({ merge: { t: { a: { n: 1 } }, u: { a: { n: 1 } } } })
    await server.delete(['t'])
    expect(seen).toEqual([
      [{ id: 'a', field: 'n' }, 1],
      [{ id: 'a', field: 'n' }, undefined],
    ])
  })

  test('a mistake that would leave data unguarded is refused at the start', () => {
    expect(() => createServer({ interceptors: [{ mutation_before() {} }] })).toThrow(
      /mutation_before/,
    )
    expect(() => createServer({ interceptors: [() => {}] })).toThrow(/not an object/)
    for (const pattern of ['t/*', 't/+', '/t', ['t']]) {
      expect(() => rule(pattern, {})).toThrow(/not a pattern/)
    }
  })
})

describe("the server's own API", () => {
  test('writes and queries pass the rules as internal, or as the state given', async () => {
    const guard = ({ state }) => !state.internal && { error: 'no' }
    const { server } = await start({
      interceptors: [rule('t', { mutationBefore: guard, queryBefore: guard })],
    })
    const value = { a: 1, b: 2, c: 3 }
    expect(await server.merge(['t'], value)).toEqual({ merge: { t: value }, delete: {} })
    expect(Object.isFrozen(value)).toBe(false)
    await server.delete(['t', 'a'])
    expect(await server.query(['t', 'b'])).toBe(2)
    expect(await server.query({ t: { limit: 1 } })).toEqual({ t: { b: 2 } })
    const refused = { code: 'refused', body: 'no' }
    await expect(server.merge(['t'], 1, {})).rejects.toMatchObject(refused)
    await expect(server.query([], {})).rejects.toMatchObject(refused)
    await expect(server.merge(['t'], NaN)).rejects.toMatchObject({ code: 'invalid_value' })
  })

  test('a stream gives a range in order, as it was at the start', async () => {
    const rows = Array.from({ length: 1000 }, (_, n) => [String(1000 + n), { n }])
    const { server } = await start({ data: { t: Object.fromEntries(rows) } })
    const streams = [undefined, { min: 1100, max: 1700 }, { min: 1100, limit: 512 }].map((range) =>
      server.stream(['t'], range),
    )
    await server.delete(['t'])
    expect(streams.map((stream) => [...stream])).toEqual([
      rows,
      rows.slice(100, 700),
      rows.slice(100, 612),
    ])
  })
})
