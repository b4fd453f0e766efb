import fc from 'fast-check'
import { expect, it } from 'vitest'
import { applyMutation } from '../../src/tree/apply.js'
import { toCriteria } from '../../src/tree/criteria.js'
import { ListView } from '../../src/tree/list-view.js'
import { toNode } from '../../src/tree/node.js'
import { effort } from '../support/effort.js'
import { filterAndSort, VALUES } from '../support/list-model.js'

const key = (at) => `k${String(at).padStart(4, '0')}`
const rowOf = (n) => ({ n, a: VALUES[n % 17], b: VALUES[Math.floor(n / 17) % 17] })
const rowsOf = (count, seed = 0) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, at) => [key(at), rowOf((at * 7919 + seed) % 1000)]),
  )
const json = (value) => JSON.parse(JSON.stringify(value))

const some = (fields) => fc.record(fields, { requiredKeys: [] })
const scalar = fc.constantFrom(...VALUES.slice(1, -2))
const bound = fc.constantFrom(...VALUES.slice(4, -2))
const test = fc.oneof(
  scalar,
  fc.record({ in: fc.array(scalar) }),
  fc.dictionary(fc.constantFrom('gt', 'gte', 'lt', 'lte'), bound, { maxKeys: 2 }),
)
const field = fc.constantFrom('a', 'n', 'constructor')
const options = some({
  where: fc.oneof(
    some({ a: test, b: test }),
    fc.constant((row, id) => row.n % 5 || id.endsWith('3')),
  ),
  orderBy: fc.oneof(field, fc.tuple(field, fc.constantFrom('asc', 'desc'))),
  reverse: fc.boolean(),
  min: fc.nat(40).map(key),
  max: fc.nat(800).map((at) => key(1500 - at)),
})
const step = fc.record({
  kind: fc.constantFrom(
    'set',
    'set',
    'leaf',
    'remove',
    'removeTop',
    'setTop',
    'many',
    'all',
    'undo',
  ),
  at: fc.nat(1300),
  n: fc.nat(999),
  limit: fc.constantFrom(0, 1, 5, 5, 50, 50, 300, undefined),
})

it('is a plain filter and sort after any changes, and keeps its list while that stays', () => {
  const property = fc.property(
    fc.constantFrom(0, 10, 60, 1200, 1200),
    options,
    fc.array(step, { minLength: 8, maxLength: 16 }),
    (size, options, steps) => {
      const view = new ListView(toCriteria(options))
      let state = { rows: json(rowsOf(size)), node: toNode(json(rowsOf(size))) }
      let previous = state
      let shown = []
      for (const { kind, at, n, limit } of [{ kind: 'undo', limit: 5 }, ...steps]) {
        const top = filterAndSort(state.rows, options)
          .slice(0, at % 400)
          .map(([id]) => id)
        const changes = {
          set: () => ({ [key(at % (size + 5))]: rowOf(n) }),
          leaf: () => ({ [key(at % (size + 5))]: n }),
          remove: () => ({ [key(at % (size + 5))]: undefined }),
          removeTop: () => Object.fromEntries(top.map((id) => [id, undefined])),
          setTop: () => Object.fromEntries(top.slice(0, 3).map((id) => [id, rowOf(n)])),
          many: () => rowsOf(at % 600, n),
          all: () => rowsOf(at, n),
        }[kind]?.()
        if (!changes) [state, previous] = [previous, state]
        else {
          const marks = Object.fromEntries(Object.keys(changes).map((id) => [id, 1]))
          const node = applyMutation(state.node, { merge: json(changes), delete: marks })
          ;[state, previous] = [{ rows: json({ ...state.rows, ...changes }), node }, state]
        }
        view.update(state.node)
        const expected = filterAndSort(state.rows, options)
        const rows = view.first(limit)
        const text = (pairs) => pairs.map(([id, row]) => `${id} ${row.n ?? row}`).join()
        expect([view.count, text(rows)]).toEqual([expected.length, text(expected.slice(0, limit))])
        const same = (pair, index) => pair[0] === shown[index][0] && pair[1] === shown[index][1]
        if (rows.length && rows.length === shown.length && rows.every(same))
          expect(rows).toBe(shown)
        shown = rows
      }
    },
  )
  fc.assert(property, { seed: 14, numRuns: Number(process.env.RUNS ?? effort(100)) })
})

const merged = (node, merge) => applyMutation(node, { merge, delete: {} })

it('asks where only about the rows that changed, however far the list is read', () => {
  const asked = []
  const view = new ListView(toCriteria({ where: (_, id) => asked.push(id), orderBy: 'n' }))
  const node = toNode(json(rowsOf(2000)))
  view.update(node)
  view.first(5)
  expect(asked.splice(0)).toHaveLength(2000)
  view.update(merged(node, { [key(7)]: { n: -1 } }))
  expect(view.first()[0][0]).toBe(key(7))
  expect(asked).toEqual([key(7)])
})

it('stays as it was when where throws', () => {
  const view = new ListView(toCriteria({ where: (row) => row.text.trim() }))
  const node = toNode({ a: { text: 'a' } })
  view.update(node)
  expect(() => view.update(merged(node, { b: { text: 'b' }, c: { n: 1 } }))).toThrow(TypeError)
  view.update(merged(node, { d: { text: 'd' } }))
  expect(view.first().map(([id]) => id)).toEqual(['a', 'd'])
})

it('gives one text for criteria that are spelled differently', () => {
  const text = (options) => JSON.stringify(toCriteria(options))
  expect(text({ where: { a: 1, b: { in: [2, 1, 2] }, c: undefined }, orderBy: 'n' })).toBe(
    text({ where: { b: { in: [1, 2], lt: undefined }, a: { in: [1] } }, orderBy: ['n', 'asc'] }),
  )
})
