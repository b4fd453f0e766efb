import fc from 'fast-check'
import { createServer } from 'riptide-react/server'
import { describe, expect, test, vi } from 'vitest'
import { effort } from '../support/effort.js'
import { STORE } from '../support/stores.js'
import { connect, drain, start } from './wire.js'

const live = { subscribe: true }
const deep = (levels, leaf = 1) => (levels ? { a: deep(levels - 1, leaf) } : leaf)
const over = (name, limit) => ({ error: ['limit_exceeded', name, limit] })

describe('limits', () => {
  test('an oversized frame ends its connection, counted in bytes', async () => {
    const { server, errors } = await start({ limits: { frameBytes: 200 } })
    const wire = connect(server)
    await wire.write({ a: 'e'.repeat(100) })
    void wire.write({ a: 'é'.repeat(100) })
    await drain()
    expect(wire.closed).toEqual({ code: 1009, reason: 'A frame is over the limit of 200 bytes.' })
    expect([server.get(['a'])[0], errors.length]).toEqual(['e', 1])
  })

  test('64 levels can be written and read, and no more', async () => {
    const wire = connect((await start()).server)
    expect(await wire.write(deep(64))).toEqual({ reply: 'ok' })
    expect((await wire.query(deep(64, {}))).reply.merge).toEqual(deep(64))
    const answers = await Promise.all([
      wire.write(deep(65)),
      wire.write({}, deep(65)),
      wire.query(deep(65, {})),
      wire.call('app', deep(65)),
      wire.pipeline([{ op: 'set', path: ['a'], value: deep(64) }]),
      wire.pipeline([{ op: 'remove', path: Array(65).fill('a') }]),
    ])
    expect(answers).toEqual(Array(6).fill(over('depth', 64)))
    const abyss = '['.repeat(500_000) + ']'.repeat(500_000)
    wire.send(`{"type":"call","key":"k","action":"riptide.mutation","body":{"merge":${abyss}}}`)
    await wire.sync()
    expect(wire.frames.at(-2).body).toEqual(over('depth', 64).error)
  })

  test('a query past the subscription limit is refused whole', async () => {
    const wire = connect((await start({ limits: { subscriptions: 2 } })).server)
    await wire.query({ a: live })
    expect(await wire.query({ b: live, c: live })).toEqual(over('subscriptions', 2))
    expect(await wire.query({ a: live, c: live, d: {} })).toHaveProperty('reply')
    await wire.write({ a: 1, b: 1, c: 1 })
    expect(wire.casts()[0].merge).toEqual({ a: 1, c: 1 })
  })

  test('pipelines and disconnect writes are bounded', async () => {
    const limits = { pipelineSteps: 3, disconnectWrites: 1, backlogBytes: 1000 }
    const wire = connect((await start({ limits, data: { a: 'x'.repeat(400) } })).server)
    const gets = (count) => wire.pipeline(Array(count).fill({ op: 'get', path: ['a'] }))
    expect(await gets(4)).toEqual(over('pipelineSteps', 3))
    expect(await gets(3)).toEqual(over('backlogBytes', 1000))
    const leave = (key) => wire.call('riptide.on_disconnect', { key, mutation: {} })
    expect([await leave('a'), await leave('a')]).toEqual(Array(2).fill({ reply: 'ok' }))
    expect(await leave('b')).toEqual(over('disconnectWrites', 1))
  })

  test('a connection whose frames or casts pile up is ended', async () => {
    const hang = () => new Promise(() => {})
    const { server } = await start({
      limits: { backlogBytes: 5000 },
      handlers: { hang },
      interceptors: [{ queryBefore: (_path, options) => options.within && hang() }],
    })
    const [sender, reader] = [connect(server), connect(server)]
    await reader.query({ t: live })
    for (let n = 0; n < 200; n++) void sender.call('hang')
    for (let n = 0; n < 20; n++) await server.merge(['t', 'n'], n)
    await drain()
    expect([sender.closed.code, reader.closed.code]).toEqual([1013, 1013])
  })

  test('one reply larger than the backlog limit does not end a connection', async () => {
    const { server } = await start({ limits: { backlogBytes: 100 }, data: { a: 'x'.repeat(1000) } })
    let unread = 0
    const close = vi.fn()
    const channel = { send: (frame) => (unread += frame.length), close, backlog: () => unread }
    const { message } = server.accept(channel)
    await drain()
    const call = (action) => message(JSON.stringify({ type: 'call', key: 1, action, body: {} }))
    for (const action of ['riptide.query', 'riptide.ping', 'riptide.query']) call(action)
    expect(close).not.toHaveBeenCalled()
    call('riptide.ping')
    expect(close).toHaveBeenCalledWith(expect.objectContaining({ code: 1013 }))
  })

  test('a wrong limit is named', () => {
    expect(() => createServer({ limits: { frameSize: 1 } })).toThrow(/no limit "frameSize"/)
    expect(() => createServer({ limits: { depth: 0 } })).toThrow(/limits.depth/)
  })
})

describe('bad input', () => {
  test('a frame that is no message is reported and skipped', async () => {
    const { server, errors } = await start()
    const wire = connect(server)
    for (const frame of ['', '{', 'null', '[]', '{"type":"call"}']) wire.send(frame)
    wire.send({ type: 'reply', key: 99 })
    expect((await wire.sync()).reply).toBeTypeOf('number')
    expect(errors.map((error) => error.code)).toEqual(Array(5).fill('protocol'))
  })

  test.each([
    ['riptide.mutation', null],
    ['riptide.mutation', { merge: 5 }],
    ['riptide.mutation', { delete: 1 }],
    ['riptide.mutation', { merge: { a: 1 }, client: 'a', id: 0.5 }],
    ['riptide.query', { a: { limit: -1 } }],
    ['riptide.pipeline', { steps: [{ op: 'pop', path: [] }] }],
    ['riptide.pipeline', { steps: [{ op: 'set', path: [], value: {} }] }],
    ['riptide.on_disconnect', { key: 'a' }],
    ['riptide.hello', { client: 5 }],
  ])('%s with %j is answered as invalid', async (action, body) => {
    const { server, errors } = await start()
    expect(await connect(server).call(action, body)).toEqual({
      error: ['invalid', expect.any(String)],
    })
    expect(errors).toEqual([])
  })

  test('any body gets an answer that is no exception, and pollutes nothing', async () => {
    const { server, errors } = await start({
      interceptors: [{ queryBefore() {}, mutationBefore() {} }],
    })
    const wire = connect(server)
    const words = 'merge delete min max limit subscribe client id key mutation'
    const name = fc.constantFrom(
      ...`${words} __proto__ constructor toString toJSON then`.split(' '),
    )
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(1, 0, true, null, 'a'),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.array(fc.tuple(name, tie('value')), { maxLength: 3 }).map(Object.fromEntries),
      ),
    }))
    const op = fc.constantFrom('get', 'set', 'merge', 'remove', 'increment')
    const path = fc.oneof(fc.array(name, { maxLength: 3 }), value)
    const steps = fc.array(fc.record({ op, path, value, by: value, min: value }), { maxLength: 2 })
    const body = fc.oneof(value, fc.record({ merge: value }), fc.record({ steps }))
    const action = fc.constantFrom('mutation', 'query', 'unsubscribe', 'pipeline', 'on_disconnect')
    const numRuns = STORE === 'memory' ? effort(20_000) : 1000
    for (const [kind, sent] of fc.sample(fc.tuple(action, body), { seed: 1, numRuns })) {
      await wire.call(`riptide.${kind}`, sent)
    }
    expect(errors.map((error) => error.message)).toEqual([])
    expect(Object.keys(Object.prototype)).toEqual([])
  })
})
