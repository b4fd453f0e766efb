// An index is no way round the read rules.
import fc from 'fast-check'
import { rule } from 'riptide-react/server'
import { describe, expect, test, vi } from 'vitest'
import { Window } from '../../src/server/lists/window.js'
import { effort } from '../support/effort.js'
import { STORE } from '../support/stores.js'
import { ANNS, BY_OWNER, head, list, setUp, todos } from './lists.js'
import { connect, drain, gate, start } from './wire.js'

const notMine = ({ where }, { user }) => where?.owner !== user && { error: 'not_yours' }

test.each([
  ['a rule', rule('todos', { queryBefore: ({ options, state }) => notMine(options, state) })],
  ['a rule on rows', rule('todos/:id', { queryBefore: (r) => notMine(r.options, r.state) })],
  ['an interceptor', { queryBefore: (_, options, state) => notMine(options, state) }],
])('%s can allow "my rows" and refuse the rest', async (_, guard) => {
  const { wire } = await setUp({ interceptors: [guard] })
  const ask = async (query) => {
    const { reply, error } = await wire.query({ todos: query })
    return error ?? Object.keys(reply.merge.todos ?? {}).join('')
  }
  expect(await ask(list(ANNS))).toBe('ca')
  expect(await ask(list({ ...ANNS, where: { owner: { in: ['ann'] } } }))).toBe('ca')
  for (const query of [
    {},
    { b: {} },
    list({ ...ANNS, where: { owner: 'bo' } }),
    list({ ...ANNS, where: { owner: 'bo' }, limit: 0 }),
    list({ ...ANNS, where: { owner: { in: ['ann', 'bo'] } } }),
  ]) {
    expect(await ask(query)).toBe('not_yours')
  }
  // No index serves this order, so the rule is not told of a `where` that nothing would apply.
  const unserved = { list: JSON.stringify({ where: ANNS.where }), limit: 9 }
  expect(await ask(unserved)).toMatch(/^(not_yours)?$/)
})

test('they see the list as the index applies it, and cannot edit it', async () => {
  const seen = []
  const queryBefore = ({ options }) => void seen.push(options)
  const { wire } = await setUp({ interceptors: [rule('todos', { queryBefore })] })
  const where = { due: { lt: 5 }, owner: { in: ['bo', 'ann', 'bo'] } }
  await wire.query({ todos: list({ where, orderBy: ['due', 'desc'], limit: 7 }) })
  const told = { due: { lt: 5 }, owner: { in: ['ann', 'bo'] } }
  expect(seen).toEqual([{ where: told, orderBy: ['due', 'desc'], limit: 7, subscribe: true }])
  expect(() => seen[0].where.owner.in.push('cy')).toThrow(TypeError)
})

test.each([
  rule('todos/:id/notes', { queryBefore: ({ options, state }) => notMine(options, state) }),
  { queryBefore: (path, options, state) => path[2] === 'notes' && notMine(options, state) },
])("a list's where does not pass for that of a branch inside its rows", async (guard) => {
  const { wire } = await setUp({
    data: { todos: { a: { ...todos.a, notes: { n: { owner: 'bo' } } } } },
    indexes: [BY_OWNER, { path: ['todos', '+', 'notes'], where: ['owner'] }],
    interceptors: [guard],
  })
  expect(await wire.query({ todos: list(ANNS) })).toEqual({ error: 'not_yours' })
})

describe.each(['todos/:id', 'todos/:id/due'])('with a rule that denies one %s', (pattern) => {
  async function guarded(...ids) {
    const denied = new Set(ids)
    const queryBefore = ({ params }) => denied.has(params.id) && { error: 'hidden' }
    return { ...(await setUp({ interceptors: [rule(pattern, { queryBefore })] })), denied }
  }
  const revoked = [{ ...head, max: '', error: 'hidden' }]

  test('a list is refused if the row shows or counts, and not otherwise', async () => {
    for (const [id, error] of [['a', 'hidden'], ['d', 'hidden'], ['b']]) {
      const { wire, server } = await guarded(id)
      expect((await wire.query({ todos: list(ANNS) })).error).toBe(error)
      expect(server.status().subscriptions).toBe(error ? 0 : 1)
    }
  })

  test.each([0, 99])('a list is revoked before the row joins it, due at %d', async (due) => {
    const { wire, server } = await guarded('b')
    await wire.query({ todos: list(ANNS) })
    await server.merge(['todos', 'b'], { owner: 'ann', due })
    await wire.sync()
    expect([wire.casts(), wire.casts('riptide.revoked')]).toEqual([[], revoked])
  })

  test('a list goes on when the row leaves it, and recheck finds one that only counts', async () => {
    const { wire, server, denied } = await guarded()
    await wire.query({ todos: list({ ...ANNS, limit: 1 }) })
    denied.add('c')
    await server.merge(['todos', 'c', 'owner'], 'bo')
    await server.recheck()
    expect([wire.casts().length, server.status().subscriptions]).toEqual([1, 1])
    denied.add('d')
    await server.recheck()
    expect(server.status().subscriptions).toBe(0)
  })
})

test('a reply that waits for a rule is the list as it was, and the casts follow it', async () => {
  const { passed, open } = gate()
  const interceptors = [rule('todos/:id', { queryBefore: () => passed })]
  const { wire, server } = await setUp({ interceptors })
  const answer = wire.query({ todos: list(ANNS) })
  await drain()
  await server.delete(['todos', 'c'])
  open()
  expect(Object.keys((await answer).reply.merge.todos)).toEqual(['c', 'a'])
  await wire.sync()
  expect(wire.casts()).toMatchObject([{ lists: [{ left: ['c'], beyond: 0 }] }])
})

describe('a refusal', () => {
  const hidden = { error: 'hidden' }
  const outcomes = (wire, wheres) =>
    Promise.all(
      wheres.map(async (where) => {
        const { reply, error } = await wire.query({ todos: list({ ...ANNS, where, limit: 0 }) })
        return error ?? reply.lists[0].beyond
      }),
    )

  test.each([
    ['its row', rule('todos/:id', { queryBefore: ({ params }) => params.id === 'b' && hidden })],
    ['it', rule('todos/b/due', { queryBefore: () => hidden })],
    ['any field', rule('todos/b/:field', { queryBefore: () => hidden })],
    ['its path', { queryBefore: (path) => path.join() === 'todos,b,due' && hidden }],
  ])('is the same for any bound on a value, if a rule denies %s', async (_, guard) => {
    const { wire } = await setUp({ interceptors: [guard] })
    const wheres = [{ gte: 1 }, { gt: 1 }, 1, 2, { in: [] }].map((due) => ({ owner: 'bo', due }))
    expect(new Set(await outcomes(wire, wheres))).toEqual(new Set(['hidden']))
  })

  test('is the same for any guess at a field that a rule guards', async () => {
    const queryBefore = ({ params }) => params.id === 'b' && hidden
    const { wire } = await setUp({
      data: { todos: { a: { ...todos.a, mood: 'glad' }, b: { ...todos.b, mood: 'sad' } } },
      indexes: [{ ...BY_OWNER, where: ['owner', 'mood'] }],
      interceptors: [rule('todos/:id/mood', { queryBefore })],
    })
    const guesses = (owner) => ['glad', 'sad', { in: [] }].map((mood) => ({ owner, mood }))
    expect(await outcomes(wire, guesses('bo'))).toEqual(['hidden', 'hidden', 'hidden'])
    expect(await outcomes(wire, guesses('ann'))).toEqual([1, 0, 0])
  })

  test('is the same whether an owner has rows or not, under a rule on where', async () => {
    const { wire, server } = await setUp({
      interceptors: [
        rule('todos', { queryBefore: (r) => r.options.where && notMine(r.options, r.state) }),
        rule('todos/:id', {
          queryBefore: ({ path, state }) => server.get([...path, 'owner']) !== state.user && hidden,
        }),
      ],
    })
    const wheres = ['ann', 'bo', 'nobody'].map((owner) => ({ owner }))
    expect(await outcomes(wire, wheres)).toEqual([3, 'not_yours', 'not_yours'])
    expect((await wire.query({ todos: { a: {} } })).reply.merge.todos).toEqual({ a: todos.a })
    expect(await wire.query({ todos: { b: {} } })).toEqual(hidden)
  })

  test('is spared where a rule on rows accepts the bounds', async () => {
    const { wire, server } = await setUp({
      interceptors: [
        rule('todos/:id', {
          queryBefore: ({ path, options }) =>
            !(options.where?.due?.lt <= 5) && server.get([...path, 'due']) >= 5 && hidden,
        }),
      ],
    })
    const wheres = [5, 6].map((lt) => ({ owner: 'ann', due: { lt } }))
    expect(await outcomes(wire, wheres)).toEqual([2, 'hidden'])
  })

  test('comes with the write that denies a row, also one that is only counted', async () => {
    const queryBefore = ({ path }) => server.get([...path, 'private']) && hidden
    const { wire, server } = await setUp({ interceptors: [rule('todos/:id', { queryBefore })] })
    await wire.query({ todos: list(ANNS) })
    await server.merge(['todos', 'd', 'title'], 'unseen')
    await server.merge(['todos', 'b', 'private'], true)
    await wire.sync()
    expect([wire.casts(), wire.casts('riptide.revoked')]).toEqual([[], []])
    await server.merge(['todos', 'd', 'private'], true)
    await wire.sync()
    expect(wire.casts('riptide.revoked')).toEqual([{ ...head, max: '', ...hidden }])
    expect([wire.casts(), server.status().subscriptions]).toEqual([[], 0])
  })
})

test('a write asks only for the lists on its where values, and a rule on another field for none', async () => {
  for (const [pattern, expected] of [
    ['todos/:id', ['bo']],
    ['todos/:id/title', []],
  ]) {
    const asked = new Set()
    const queryBefore = ({ state }) => void asked.add(state.user)
    const { server } = await setUp({ interceptors: [rule(pattern, { queryBefore })] })
    for (const user of ['ann', 'bo', 'cy']) {
      const wire = connect(server, { state: { user } })
      await wire.query({ todos: list({ ...ANNS, where: { owner: user }, limit: 0 }) })
    }
    asked.clear()
    await server.merge(['todos', 'b', 'title'], 'edited')
    expect([...asked]).toEqual(expected)
  }
})

test('recheck refuses for the first denied key, whatever the order of the list', async () => {
  let locked = false
  const queryBefore = ({ params }) => locked && { error: params.id }
  const { wire, server } = await setUp({ interceptors: [rule('todos/:id', { queryBefore })] })
  await wire.query({ todos: list(ANNS) })
  locked = true
  await server.recheck()
  await wire.sync()
  expect(wire.casts('riptide.revoked')).toMatchObject([{ error: 'a' }])
})

test('a list that has ended is followed no more', async () => {
  const { wire, server } = await setUp({ interceptors: [{ queryBefore() {} }] })
  await wire.query({ todos: list(ANNS) })
  await wire.call('riptide.unsubscribe', { todos: list(ANNS) })
  const follow = vi.spyOn(Window.prototype, 'follow')
  await server.merge(['todos', 'a', 'title'], 'edited')
  expect(follow).not.toHaveBeenCalled()
  follow.mockRestore()
})

test('two trees that differ only in denied values send the same frames', async () => {
  const small = fc.nat(3)
  const twice = fc.tuple(small, small)
  const key = fc.constantFrom('a', 'b', 'c', 'x', 'y')
  const row = fc.record({ team: fc.nat(1), grade: twice, pay: twice })
  const rows = fc.dictionary(key, row, { maxKeys: 3 })
  const options = fc.record({
    where: fc.record(
      {
        team: fc.nat(1),
        grade: fc.oneof(small, fc.record({ in: fc.array(small) })),
        pay: fc.oneof(small, fc.record({ gte: small }), fc.record({ lt: small })),
      },
      { requiredKeys: ['team', 'grade'] },
    ),
    orderBy: fc.tuple(fc.constant('pay'), fc.constantFrom('asc', 'desc')),
    limit: fc.nat(2),
  })
  const step = fc.oneof(fc.record({ options }), fc.record({ rows }), fc.record({ gone: key }))
  // A rule that names the row would tell, by the first one refused, how denied rows are sorted.
  const queryBefore = ({ params }) => params.id >= 'x' && { error: params.id }
  const guards = fc.constantFrom(
    { pattern: ':top/:id', secret: ['pay'] },
    { pattern: ':top/:id/pay', secret: ['pay'] },
    { pattern: ':top/:id/grade', secret: ['grade'] },
  )
  const indexes = [{ path: ['+'], where: ['team', 'grade'], orderBy: 'pay' }]

  async function framesIn(world, { pattern, secret }, steps) {
    const { server } = await start({ indexes, interceptors: [rule(pattern, { queryBefore })] })
    const wire = connect(server)
    for (const { options, rows = {}, gone } of steps) {
      if (options) await wire.query({ staff: list(options) })
      if (gone) await server.delete(['staff', gone])
      const values = Object.entries(rows).map(([id, { team, ...fields }]) => {
        const pick = (name) => fields[name][id >= 'x' && secret.includes(name) ? world : 0]
        return [id, { team, grade: pick('grade'), pay: pick('pay') }]
      })
      if (values.length) await server.merge(['staff'], Object.fromEntries(values))
    }
    await wire.sync()
    await server.close()
    // The last frame answers the ping, with the time.
    return wire.frames.slice(0, -1)
  }
  await fc.assert(
    fc.asyncProperty(guards, fc.array(step, { minLength: 8, maxLength: 16 }), async (...given) => {
      expect(await framesIn(1, ...given)).toEqual(await framesIn(0, ...given))
    }),
    { seed: 1, numRuns: STORE === 'memory' ? effort(200) : 3 },
  )
}, 0)
