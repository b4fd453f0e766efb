import { rule } from 'riptide-react/server'
import { describe, expect, test, vi } from 'vitest'
import { connect, drain, gate, start } from './wire.js'

const as = (id, client = 'a') => ({ client, id })
const add = [{ op: 'increment', path: ['n'], by: 1 }]

describe('a resent write', () => {
  test('applies once, with no second cast, so a later write stands', async () => {
    const { server } = await start()
    const watcher = connect(server)
    await watcher.query({ subscribe: true })
    await connect(server).write({ x: 'a' }, {}, as(1))
    await connect(server).write({ x: 'b' }, {}, as(1, 'b'))
    expect(await connect(server).write({ x: 'a' }, {}, as(1))).toEqual({ reply: 'ok' })
    await watcher.sync()
    expect([server.get(['x']), watcher.casts().length]).toEqual(['b', 2])
  })

  test('gets its first refusal, though it would pass now', async () => {
    const mutationBefore = vi.fn().mockReturnValueOnce({ error: { why: 'no' } })
    const { server } = await start({ interceptors: [{ mutationBefore }] })
    const wire = connect(server)
    for (const id of [1, 1]) {
      expect(await wire.write({ x: 1 }, {}, as(id))).toEqual({ error: { why: 'no' } })
    }
    expect(server.get([])).toBeUndefined()
  })

  test('waits for the first, still running on a dying connection, and keeps the order', async () => {
    const { passed, open } = gate()
    const { server } = await start({ interceptors: [rule('n', { mutationBefore: () => passed })] })
    const [old, fresh] = [connect(server), connect(server)]
    const send = (wire) => Promise.all([1, 2].map((id) => wire.pipeline(add, as(id))))
    void send(old)
    old.close()
    const answers = send(fresh)
    await drain()
    open()
    expect(await answers).toEqual([{ reply: [1] }, { reply: [2] }])
    await drain()
    expect(server.get(['n'])).toBe(2)
  })

  test('is known among 20,000 in flight with gaps between their ids', async () => {
    const { server } = await start()
    const send = (wire) =>
      Promise.all(Array.from({ length: 20_000 }, (_, at) => wire.pipeline(add, as(at * 2 + 1))))
    const first = await send(connect(server))
    expect(await send(connect(server))).toEqual(first)
    expect(server.get(['n'])).toBe(20_000)
  })

  test('is told apart from one that fills a gap late', async () => {
    const { server } = await start()
    const wire = connect(server)
    for (const id of [3, 1, 2, 1, 2, 3]) await wire.pipeline(add, as(id))
    expect(server.get(['n'])).toBe(3)
  })

  test('is not applied again when its outcome has been dropped', async () => {
    const { server } = await start({ limits: { outcomeBytes: 200, clients: 1 } })
    const wire = connect(server)
    for (let id = 1; id <= 10; id++) await wire.pipeline(add, as(id))
    expect(await wire.pipeline(add, as(10))).toEqual({ reply: [10] })
    expect(await wire.pipeline(add, as(1))).toEqual({ error: ['outcome_forgotten', 1] })
    await wire.write({ x: 1 }, {}, as(1, 'b'))
    expect(await wire.pipeline(add, as(10))).toEqual({ error: ['outcome_forgotten', 10] })
    expect(await wire.pipeline(add, as(11))).toEqual({ reply: [11] })
  })
})

describe('disconnect writes', () => {
  const leave = (wire, key, merge) =>
    wire.call('riptide.on_disconnect', { key, mutation: merge && { merge, delete: {} } })
  const hello = (wire) => wire.call('riptide.hello', { client: 'a' })

  test('are replaced and cancelled by key, and run when the connection ends', async () => {
    const { server } = await start()
    const wire = connect(server)
    for (const [key, merge] of [
      ['a', { a: 1 }],
      ['b', { b: 1 }],
      ['a', { a: 2 }],
      ['b', null],
    ]) {
      expect(await leave(wire, key, merge)).toEqual({ reply: 'ok' })
    }
    expect(server.get([])).toBeUndefined()
    void wire.write({ a: 0, last: 1 })
    wire.close()
    await drain()
    expect(server.get([])).toEqual({ a: 2, last: 1 })
  })

  test('pass the rules with the state at the end; a refusal is reported', async () => {
    const { server, errors } = await start({
      handlers: { logout: (_, { state }) => void delete state.user },
      interceptors: [rule('a', { mutationBefore: ({ state }) => !state.user && { error: 'no' } })],
    })
    const wire = connect(server, { state: { user: 'ann' } })
    await Promise.all([leave(wire, 'a', { a: 1 }), leave(wire, 'b', { b: 1 }), wire.call('logout')])
    await server.close()
    expect(server.get([])).toEqual({ b: 1 })
    expect(errors).toMatchObject([{ code: 'refused', body: 'no' }])
  })

  test.each(['open', 'closed', 'stuck in a handler'])(
    'of an old connection that is %s run before the new one writes',
    async (condition) => {
      const { passed, open } = gate()
      let held = false
      const { server } = await start({
        handlers: { hang: () => new Promise(() => {}) },
        interceptors: [rule('on', { mutationBefore: ({ value }) => held && !value && passed })],
      })
      const [old, fresh] = [connect(server), connect(server)]
      await Promise.all([hello(old), leave(old, 'k', { on: false, ran: true })])
      held = true
      if (condition === 'closed') old.close()
      else if (condition !== 'open') void old.call('hang')
      const done = Promise.all([hello(fresh), fresh.write({ on: true })])
      await drain()
      open()
      await done
      await drain()
      expect(server.get([])).toEqual({ on: true, ran: true })
      expect(old.closed).toBeDefined()
    },
  )

  test("an old connection's late hello ends itself, not the new one", async () => {
    const { server } = await start()
    const [old, fresh] = [connect(server), connect(server)]
    expect((await hello(fresh)).reply).toMatchObject({
      features: [
        'unsubscribe',
        'write_ids',
        'cast_first',
        'pipeline',
        'on_disconnect',
        'pin_state',
        'lists',
        'conditions',
        'server_time',
      ],
      limits: { frameBytes: 8 * 1024 * 1024, depth: 64 },
    })
    void hello(old)
    await drain()
    expect([old.closed?.code, fresh.closed]).toEqual([1000, undefined])
  })
})
