import { expect, test } from 'vitest'
import { buildQuery, parseQuery } from '../../src/tree/query.js'

test('a query survives the wire, with keys named like options or prototypes', () => {
  const parts = [
    { path: ['a', 'limit'], range: { min: 'b', limit: 0 }, subscribe: true },
    { path: ['a', '__proto__'], range: undefined, subscribe: false },
    { path: ['constructor', 'subscribe'], range: { max: 'c' }, subscribe: true },
  ]
  expect(parseQuery(JSON.parse(JSON.stringify(buildQuery(parts))))).toEqual(parts)
})

test('the root is asked for with an option, as the Elixir server needs', () => {
  const root = { path: [], range: undefined, subscribe: false }
  expect(buildQuery([root])).toEqual({ subscribe: false })
  expect(parseQuery({})).toEqual([root])
})

test('options beside child paths are refused with their path', () => {
  const error = expect.objectContaining({ code: 'invalid_option', path: ['a'] })
  expect(() => parseQuery({ a: { subscribe: true, b: {} } })).toThrow(error)
})
