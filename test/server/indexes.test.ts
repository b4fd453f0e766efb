import fc from 'fast-check'
import { Mutation } from 'riptide-react/core'
import { createServer, rule } from 'riptide-react/server'
import { describe, expect, test, vi } from 'vitest'
import { IndexedBranch } from '../../src/server/lists/indexed-branch.js'
import { Window } from '../../src/server/lists/window.js'
import { effort } from '../support/effort.js'
import { filterAndSort, VALUES } from '../support/list-model.js'
import { STORE } from '../support/stores.js'
import { ANNS, BY_OWNER, head, list, setUp, todos } from './lists.js'
import { connect, start } from './wire.js'

describe('on the wire', () => {
  test('the hello lists the indexes, and a list is its window and what that leaves out', async () => {
    const { server, wire } = await setUp()
    expect((await wire.call('riptide.hello', {})).reply.indexes).toEqual([BY_OWNER])
    expect((await wire.query({ todos: list(ANNS) })).reply).toEqual({
      merge: { todos: { c: todos.c, a: todos.a } },
      delete: {},
      lists: [{ ...head, beyond: 1, last: ['a', 3] }],
    })
    await server.merge(['todos', 'c', 'title'], 'edited')
    await server.merge(['todos', 'd'], { title: 'unseen', due: 8 })
    await server.merge(['todos', 'b', 'due'], 0)
    await server.merge(['todos', 'e'], { owner: 'ann', due: 10 })
    await server.merge(['todos', 'c'], { owner: 'bo', title: 'private' })
    await wire.call('riptide.unsubscribe', { todos: list(ANNS) })
    await server.delete(['todos'])
    await wire.sync()
    const none = { merge: {}, delete: {} }
    const d = { owner: 'ann', due: 8, title: 'unseen' }
    expect(wire.casts()).toEqual([
      { merge: { todos: { c: { title: 'edited' } } }, delete: {} },
      { ...none, lists: [{ ...head, beyond: 2, last: ['a', 3], merge: {}, left: [] }] },
      {
        ...none,
        lists: [{ ...head, beyond: 1, last: ['d', 8], merge: { todos: { d } }, left: ['c'] }],
      },
    ])
    expect(server.status().subscriptions).toBe(0)
  })

  test('a write is one cast for all of a connection’s windows and ranges, with its id', async () => {
    const { wire } = await setUp()
    await wire.query({ todos: list(ANNS), n: { subscribe: true } })
    await wire.query({ todos: list({ ...ANNS, where: { owner: 'bo' } }) })
    await wire.write({ todos: { a: { owner: 'bo' } }, n: 1 }, {}, { client: 'c', id: 1 })
    const [cast, ...more] = wire.casts()
    expect([cast.merge, cast.id, cast.lists.map(({ left }) => left), more]).toEqual([
      { n: 1 },
      1,
      [['a'], []],
      [],
    ])
  })

  test('a list that no index serves gets nothing, and a malformed one an error', async () => {
    const { wire } = await setUp()
    for (const options of [{ orderBy: 'due' }, { ...ANNS, where: { owner: { gt: 'a' } } }]) {
      const { reply } = await wire.query({ todos: list(options) })
      expect(reply).toEqual({ merge: {}, delete: {} })
    }
    for (const [text, message] of [
      [7, /list must be the JSON text/],
      ['{', /list must be the JSON text/],
      ['{"where":{"due":{"near":1}}}', /where.due.near is no operator/],
      ['{"limit":-1}', /limit must be a whole number/],
    ]) {
      const { error } = await wire.query({ todos: { list: text } })
      expect(error).toEqual(['invalid', expect.stringMatching(message)])
    }
  })

  test('a virtual path is listed from what its rule resolves', async () => {
    const queryResolve = () => ({ x: { owner: 'ann', due: 1 }, y: { owner: 'bo', due: 1 } })
    const { wire } = await setUp({ interceptors: [rule('todos', { queryResolve })] })
    const { reply } = await wire.query({ todos: list(ANNS) })
    expect([Object.keys(reply.merge.todos), reply.lists[0].beyond]).toEqual([['x'], 0])
  })
})

test('a write visits only the windows that it changes', async () => {
  const rows = Object.fromEntries(
    Array.from({ length: 400 }, (_, n) => [`k${n}`, { owner: n % 2 ? 'ann' : `u${n}`, due: n }]),
  )
  const { server, wire } = await setUp({ data: { todos: rows } })
  for (let n = 0; n < 100; n++) {
    await wire.query({ todos: list({ ...ANNS, where: { owner: `u${2 * n}` } }) })
    await wire.query({ todos: list({ ...ANNS, where: { owner: 'ann', due: { gte: 2 * n } } }) })
  }
  const follow = vi.spyOn(Window.prototype, 'follow')
  const visits = async (key, fields) => {
    follow.mockClear()
    await server.merge(['todos', key], fields)
    return follow.mock.calls.length
  }
  expect(await visits('k8', { title: 'x' })).toBe(1)
  expect(await visits('k51', { title: 'x' })).toBe(2)
  expect(await visits('k399', { title: 'x' })).toBe(0)
  expect(await visits('k399', { due: 300 })).toBe(0)
  expect(await visits('k399', { due: 196.5 })).toBe(3)
  follow.mockRestore()
})

test('an index is built once for a branch, and not kept for one that does not exist', async () => {
  const indexes = [{ ...BY_OWNER, path: ['+'] }]
  const { server, wire } = await setUp({ indexes })
  const update = vi.spyOn(IndexedBranch.prototype, 'update')
  for (const name of ['todos', 'todos', 'absent']) await wire.query({ [name]: list(ANNS, false) })
  await server.mutation({ merge: { todos: { a: { due: 0 } }, absent: { a: todos.a } } })
  expect(update).toHaveBeenCalledTimes(1)
  update.mockRestore()
  const { reply } = await wire.query({ todos: list({ ...ANNS, limit: 1 }), absent: list(ANNS) })
  expect(reply.merge).toEqual({ todos: { a: { owner: 'ann', due: 0 } }, absent: { a: todos.a } })
})

test.each([
  [BY_OWNER, /indexes must be an array/],
  [['todos'], /indexes\[0\] is "todos"/],
  [[BY_OWNER, { path: 'todos' }], /indexes\[1\].path must be an array of keys, not "todos"/],
  [[{ path: ['a', undefined] }], /path has undefined for a key/],
  [[{ path: ['users', ':id'] }], /path has ":id". Write '\+'/],
  [[{ path: [], where: { open: true } }], /where must be an array of the names of fields/],
  [[{ path: [], orderBy: ['due', 'desc'] }], /serves both directions/],
  [[{ path: [], orderby: 'due' }], /has no option "orderby"/],
])('the indexes %j are refused', (indexes, message) => {
  expect(() => createServer({ indexes })).toThrow(message)
})

test('every window stays what a plain filter and sort gives', async () => {
  const some = (fields) => fc.record(fields, { requiredKeys: [] })
  const few = fc.constantFrom(null, true, 2, '2')
  const oneOf = (value) => fc.oneof(value, fc.record({ in: fc.array(value, { maxLength: 3 }) }))
  const bounds = fc.dictionary(
    fc.constantFrom('gt', 'gte', 'lt', 'lte'),
    fc.constantFrom(...VALUES.slice(4, -2)),
    { maxKeys: 2 },
  )
  const rest = { limit: fc.option(fc.nat(6), { nil: undefined }), reverse: fc.boolean() }
  const orderBy = fc.tuple(fc.constant('a'), fc.constantFrom('asc', 'desc'))
  const onOrder = fc.oneof(bounds, bounds, oneOf(fc.constantFrom(...VALUES.slice(1, -2))))
  const options = fc.oneof(
    fc.record({ ...rest, orderBy, where: some({ a: onOrder }) }),
    fc.record({
      ...rest,
      orderBy,
      where: fc.record({ b: oneOf(few), a: onOrder }, { requiredKeys: ['b'] }),
    }),
    fc.record({ ...rest, where: fc.record({ b: oneOf(few), c: oneOf(fc.boolean()) }) }),
  )
  const row = fc.record({
    a: fc.oneof(fc.constantFrom(...VALUES), fc.constantFrom(0, 2)),
    b: fc.oneof(few, few, few, fc.constantFrom(undefined, [1])),
    c: fc.boolean(),
  })
  const key = fc.nat(30).map((n) => `k${n}`)
  const rows = fc.dictionary(key, row, { size: 'medium' })
  const edits = fc.dictionary(
    key,
    fc.oneof(row, some({ a: fc.constantFrom(...VALUES), n: fc.nat() }), fc.constant(7)),
    { maxKeys: 3 },
  )
  const marks = fc.dictionary(key, fc.constantFrom(1, { a: 1 }, { b: 1 }), { maxKeys: 2 })
  const write = fc.oneof(
    { weight: 12, arbitrary: fc.record({ merge: edits, delete: marks }) },
    fc.record({ merge: fc.oneof(rows, fc.constant(7)), delete: fc.constantFrom(1, {}) }),
  )
  const indexes = [
    { path: ['+', 't'], orderBy: 'a' },
    { path: ['+', 't'], where: ['a', 'b'], orderBy: 'a' },
    { path: ['+', 't'], where: ['c', 'b'] },
  ]
  const json = (value) => JSON.parse(JSON.stringify(value))
  const { server } = await start({ indexes })
  let runs = 0

  async function check(data, lists, writes) {
    const top = `run${++runs}`
    const inTop = (t) => json({ [top]: { t } })
    await server.mutation({ merge: inTop(data) })
    const readers = lists.map((given) => ({ given, wire: connect(server), tree: {}, extent: {} }))
    const take = (reader, { merge, delete: remove = {}, lists = [] }) => {
      reader.tree = Mutation.apply(reader.tree, { merge, delete: remove })
      for (const { merge = {}, left = [], beyond, last } of lists) {
        const gone = inTop(Object.fromEntries(left.map((key) => [key, 1])))
        reader.tree = Mutation.apply(reader.tree, { merge, delete: gone })
        reader.extent = { beyond, last }
      }
    }
    for (const one of readers) take(one, (await one.wire.query(inTop(list(one.given)))).reply)
    for (const { merge, delete: remove } of [{}, ...writes]) {
      await server.mutation({ merge: inTop(merge), delete: inTop(remove) })
      const branch = server.get([top, 't'])
      for (const reader of readers) {
        await reader.wire.sync()
        for (const cast of reader.wire.casts()) take(reader, cast)
        reader.wire.frames.length = 0
        const { limit, orderBy } = reader.given
        const all = filterAndSort(typeof branch === 'object' ? branch : {}, reader.given)
        const shown = all.slice(0, limit)
        const [key, row] = (all.length > shown.length && shown.at(-1)) || []
        const by = orderBy && row?.a
        const last =
          key && (by === undefined ? [key] : [key, by && typeof by === 'object' ? [] : by])
        expect(reader.tree[top]?.t ?? {}).toEqual(Object.fromEntries(shown))
        expect(reader.extent).toEqual({ beyond: all.length - shown.length, last })
      }
    }
    for (const { wire } of readers) wire.close()
  }
  const many = (item, maxLength) => fc.array(item, { minLength: 1, maxLength, size: 'max' })
  const numRuns = Number(process.env.RUNS ?? (STORE === 'memory' ? effort(150) : 10))
  await fc.assert(fc.asyncProperty(rows, many(options, 6), many(write, 12), check), {
    seed: 1,
    numRuns,
  })
}, 0)
