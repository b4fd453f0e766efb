import { rule } from 'riptide-react/server'
import { describe, expect, test } from 'vitest'
import { connect, drain, gate, start } from './wire.js'

const live = { subscribe: true }
const isSecret = (path) => path[0] === 'a' && path[2] === 'secret'
const deny = (state) => (state.user ? undefined : { error: 'denied' })

const plain = {
  queryBefore: (path, _options, state) => isSecret(path) && deny(state),
  mutationBefore: (path, _layer, _mutation, state) => isSecret(path) && deny(state),
}
const slow = {
  queryBefore: async (...args) => plain.queryBefore(...args),
  mutationBefore: async (...args) => plain.mutationBefore(...args),
}
const pattern = rule('a/:id/secret', {
  queryBefore: ({ state }) => deny(state),
  mutationBefore: ({ state }) => deny(state),
})
const data = { a: { x: { secret: { pin: 'hidden' }, name: 'X' }, y: { name: 'Y' } } }
const handlers = { logout: (_, { state }) => void delete state.user }
const ann = { state: { user: 'ann' } }

describe.each([
  ['an interceptor', plain],
  ['an asynchronous interceptor', slow],
  ['a rule', pattern],
])('%s cannot be sidestepped', (_, interceptor) => {
  const setUp = async () => (await start({ data, handlers, interceptors: [interceptor] })).server

  test('by reading or subscribing above or under the path', async () => {
    const server = await setUp()
    const wire = connect(server)
    for (const query of [{}, live, { a: live }, { a: { x: { secret: { pin: {} } } } }]) {
      expect(await wire.query(query)).toEqual({ error: 'denied' })
    }
    expect(await wire.pipeline([{ op: 'get', path: ['a'] }])).toEqual({ error: 'denied' })
    expect((await wire.query({ a: { min: 'y' } })).reply.merge).toEqual({ a: { y: data.a.y } })
    await server.merge(['a', 'y', 'name'], 'Z')
    await wire.sync()
    expect(wire.casts()).toEqual([])
  })

  test('by subscribing above the path before it exists', async () => {
    const server = await setUp()
    const [wire, allowed] = [connect(server), connect(server, ann)]
    for (const one of [wire, allowed]) await one.query({ a: { min: 'y', limit: 5, ...live } })
    await allowed.write({ a: { y: { secret: { pin: 'hidden' } } } })
    await allowed.write({ a: { y: { name: 'Z' } } })
    await wire.sync()
    expect(wire.casts('riptide.revoked')).toEqual([
      { path: ['a'], min: 'y', limit: 5, error: 'denied' },
    ])
    expect([wire.casts().length, allowed.casts().length]).toEqual([0, 2])
  })

  test.each([
    ['deleting an ancestor', {}, { a: 1 }],
    ['deleting the path', {}, { a: { x: { secret: 1 } } }],
    ['a leaf over an ancestor', { a: { x: null } }, {}],
    ['a leaf over the path', { a: { x: { secret: [] } } }, {}],
    ['replacing an ancestor', { a: { x: { name: 'N' } } }, { a: { x: 1 } }],
  ])('by %s', async (_, merge, remove) => {
    const server = await setUp()
    expect(await connect(server).write(merge, remove)).toEqual({ error: 'denied' })
    expect(server.get([])).toEqual(data)
    expect(await connect(server, ann).write(merge, remove)).toEqual({ reply: 'ok' })
  })

  test('by a pipeline, an expiry or a disconnect write', async () => {
    const wire = connect(await setUp())
    const answers = await Promise.all([
      wire.pipeline([{ op: 'remove', path: ['a'] }]),
      wire.pipeline([{ op: 'expire', path: ['a'], ms: 1 }]),
      wire.pipeline([{ op: 'increment', path: ['a', 'x', 'secret', 'pin'], by: 0 }]),
      wire.call('riptide.on_disconnect', { key: 'k', mutation: { delete: { a: 1 } } }),
    ])
    expect(answers).toEqual(Array(4).fill({ error: 'denied' }))
  })

  test('by a subscription that outlives a logout', async () => {
    const server = await setUp()
    const wire = connect(server, ann)
    await wire.query({ a: { x: live, y: live } })
    await wire.call('logout')
    expect(wire.frames.at(-2).body).toEqual({ path: ['a', 'x'], error: 'denied' })
    await server.merge(['a'], { x: { secret: { pin: 2 } }, y: { name: 'Z' } }, ann.state)
    await wire.sync()
    expect(wire.casts()).toEqual([{ merge: { a: { y: { name: 'Z' } } }, delete: {} }])
  })
})

test('a change of state from outside stops the next cast, or at once on recheck', async () => {
  const states = []
  const { server } = await start({
    data,
    interceptors: [pattern],
    handlers: { note: (_, { state }) => void states.push(state) },
  })
  const [a, b] = [connect(server, ann), connect(server, ann)]
  await a.query({ a: { x: { secret: live } } })
  await b.query({ a: { y: { secret: live } } })
  await Promise.all([a.call('note'), b.call('note')])
  for (const state of states) state.user = undefined
  await server.merge(['a', 'x', 'secret', 'pin'], 2, ann.state)
  await drain()
  const revoked = () => [a, b].map((wire) => wire.casts('riptide.revoked').length)
  expect([a.casts(), revoked()]).toEqual([[], [1, 0]])
  await server.recheck()
  await drain()
  expect(revoked()).toEqual([1, 1])
})

test.each([
  ['an interceptor', plain],
  ['a rule', pattern],
])('%s stops a waiting delete when its path appears meanwhile', async (_, guard) => {
  const { passed, open } = gate()
  const waits = { mutationBefore: (_path, _layer, _mutation, state) => !state.user && passed }
  const { server } = await start({ data: { a: { y: 1 } }, interceptors: [guard, waits] })
  const answer = connect(server).write({}, { a: 1 })
  await drain()
  await server.merge(['a', 'x'], data.a.x, ann.state)
  open()
  expect(await answer).toEqual({ error: 'denied' })
})

test('a rule guards a leaf, also one that does not exist yet', async () => {
  const wire = connect((await start({ interceptors: [pattern] })).server)
  expect(await wire.write({ a: { z: { secret: 1 } } })).toEqual({ error: 'denied' })
})

test('a stamp does not bring back a deleted row, and is made once for a replaced one', async () => {
  let stamps = 0
  const mutationBefore = (path) => path.length === 2 && { merge: { stamp: ++stamps } }
  const { server } = await start({
    data: { t: { a: { n: 1 }, b: { n: 1 } } },
    interceptors: [{ mutationBefore }],
  })
  await connect(server).write({ t: { a: { m: 2 } } }, { t: 1 })
  expect([server.get(['t']), stamps]).toEqual([{ a: { m: 2, stamp: 1 } }, 2])
})

test('a reply that waits for a rule stays in step with the casts around it', async () => {
  const { passed, open } = gate()
  const { server } = await start({
    data: { t: { n: 1 } },
    interceptors: [rule('t/n', { queryBefore: () => passed })],
  })
  const wire = connect(server)
  const answer = wire.query({ t: live })
  await drain()
  await server.merge(['t', 'n'], 2)
  await server.merge(['t', 'm'], 3)
  open()
  await answer
  await wire.sync()
  expect(wire.frames.slice(0, 3).map((frame) => [frame.type, frame.body.merge.t])).toEqual([
    ['reply', { n: 1 }],
    ['cast', { n: 2 }],
    ['cast', { m: 3 }],
  ])
})
