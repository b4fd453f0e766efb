import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Mutation } from '../../src/tree/mutation.js'
import { effort } from '../support/effort.js'
import { STORE } from '../support/stores.js'
import { connect, drain, start } from './wire.js'

const live = { subscribe: true }

describe('casts', () => {
  test('the writer gets its cast, with its id, before its reply; others get no id', async () => {
    const { server } = await start()
    const [a, b] = [connect(server), connect(server)]
    await Promise.all([a.query({ t: live }), b.query({ t: live })])
    await a.write({ t: { x: 1 }, other: 1 }, {}, { client: 'a', id: 1 })
    expect(a.frames.slice(1).map((frame) => frame.body)).toEqual([
      { merge: { t: { x: 1 } }, delete: {}, client: 'a', id: 1 },
      'ok',
    ])
    expect(b.casts()).toEqual([{ merge: { t: { x: 1 } }, delete: {} }])
  })

  test('overlapping and repeated subscriptions give one cast', async () => {
    const { server } = await start()
    const a = connect(server)
    for (const query of [{ t: live }, { t: live }, { t: { x: live }, u: live }])
      await a.query(query)
    await a.write({ t: { x: 1, y: 2 }, u: 3, v: 4 })
    expect(a.casts()).toEqual([{ merge: { t: { x: 1, y: 2 }, u: 3 }, delete: {} }])
  })

  test.each([
    ['a delete', {}, { t: 1 }],
    ['a leaf', { t: 5 }, {}],
  ])('%s at an ancestor arrives as deletes inside the region', async (_, merge, remove) => {
    const { server } = await start({ data: { t: { one: 1, list: { a: 1, b: 2, c: 3 }, rest: 1 } } })
    const a = connect(server)
    await a.query({ t: { one: live, none: live, list: { min: 'b', max: 'c', ...live } } })
    await a.write(merge, remove)
    expect(a.casts()).toEqual([{ merge: {}, delete: { t: { one: 1, list: { b: 1 } } } }])
  })

  test('bounds cut a cast, and a limit does not', async () => {
    const { server } = await start()
    const [a, b] = [connect(server), connect(server)]
    await a.query({ t: { min: 'b', max: 'd', ...live } })
    await b.query({ t: { limit: 0, ...live } })
    await server.merge(['t'], { a: 1, b: 2, d: 4 })
    await server.merge(['t', 'z'], 1)
    await drain()
    expect(a.casts()).toEqual([{ merge: { t: { b: 2 } }, delete: {} }])
    expect(b.casts().map((cast) => cast.merge.t)).toEqual([{ a: 1, b: 2, d: 4 }, { z: 1 }])
  })

  test('unsubscribe ends exactly the subscription named', async () => {
    const { server } = await start()
    const a = connect(server)
    await a.query({ t: live })
    await a.query({ t: { limit: 1, ...live } })
    await a.call('riptide.unsubscribe', { t: {} })
    await a.write({ t: { x: 1 } })
    a.send({ type: 'cast', action: 'riptide.unsubscribe', body: { t: { limit: 1 } } })
    await a.write({ t: { x: 2 } })
    expect(a.casts().map((cast) => cast.merge.t.x)).toEqual([1])
  })

  test('a cast is encoded once for all who see the same part', async () => {
    const { server } = await start()
    const encoded = []
    const format = {
      encode: (message) => (encoded.push(message.type), JSON.stringify(message)),
      decode: JSON.parse,
    }
    const wires = Array.from({ length: 20 }, () => connect(server, { format }))
    await Promise.all(wires.map((wire) => wire.query({ t: live })))
    await server.merge(['t', 'x'], 1)
    await drain()
    expect(wires.map((wire) => wire.casts().length)).toEqual(Array(20).fill(1))
    expect(encoded.filter((type) => type === 'cast')).toHaveLength(1)
  })

  test('a write made by a read rule is cast after the write that set it off', async () => {
    let armed = false
    const queryBefore = () => {
      if (!armed) return
      armed = false
      void server.merge(['n'], 2)
    }
    const { server } = await start({ interceptors: [{ queryBefore }] })
    const wires = [connect(server), connect(server)]
    for (const wire of wires) await wire.query({ n: live })
    armed = true
    await server.merge(['n'], 1)
    await drain()
    for (const wire of wires) expect(wire.casts().map((cast) => cast.merge.n)).toEqual([1, 2])
  })

  const key = fc.constantFrom('a', 'b', '__proto__')
  const path = (minLength) => fc.array(key, { minLength, maxLength: 3 })
  const bound = fc.option(key, { nil: undefined })
  const step = fc.record({
    op: fc.constantFrom('merge', 'set', 'remove'),
    path: path(1),
    value: fc.oneof(fc.nat(3), fc.dictionary(fc.constantFrom('a', 'b'), fc.nat(3))),
  })
  const nest = (keys, value) => keys.reduceRight((inner, name) => ({ [name]: inner }), value)

  test.each([
    ['no rules', []],
    ['slow rules', [{ async queryBefore() {}, async mutationBefore() {} }]],
  ])('replies and casts add up to exactly the subscribed data, with %s', (_, interceptors) =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.record({ path: path(0), min: bound, max: bound }), { maxLength: 3 }),
        fc.array(fc.array(step, { maxLength: 4 }), { maxLength: 10 }),
        async (regions, pipelines) => {
          const { server, errors } = await start({
            interceptors,
            data: { a: { a: 1, b: { a: 1 } }, b: 1 },
          })
          const [reader, writer] = [connect(server), connect(server)]
          const ask = (subscribe) =>
            Promise.all(
              regions.map(({ path, ...range }) =>
                reader.query(nest(path, { ...range, subscribe })),
              ),
            )
          const add = (tree, { merge, delete: marks }) =>
            Mutation.apply(tree, { merge, delete: marks })
          let model = server.get([])
          for (const { op, path, value } of pipelines.flat()) {
            if (op !== 'merge') model = add(model, Mutation.putDelete(path))
            if (op !== 'remove') model = add(model, Mutation.putMerge(path, value))
          }
          await Promise.all([ask(true), ...pipelines.map((steps) => writer.pipeline(steps))])
          await reader.sync()
          const seen = reader.frames.slice(0, -1).reduce((tree, { body }) => add(tree, body), {})
          const truth = (await ask(false)).reduce((tree, { reply }) => add(tree, reply), {})
          expect(JSON.stringify(seen)).toBe(JSON.stringify(truth))
          expect(JSON.stringify(server.get([]) ?? {})).toBe(JSON.stringify(model))
          expect(errors).toEqual([])
        },
      ),
      { seed: 1, numRuns: STORE === 'memory' ? effort(600) : 25 },
    ),
  )
})
