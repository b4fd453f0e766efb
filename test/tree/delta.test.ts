import { expect, test } from 'vitest'
import { Delta } from 'riptide-react/core'

test('calculate marks keys as added, modified and removed', () => {
  expect(Delta.calculate({ a: 1, b: 2, c: 3 }, { a: 1, b: 5, d: 4 })).toStrictEqual({
    b: { action: 'modified', oldValue: 2, value: 5 },
    c: { action: 'removed', oldValue: 3 },
    d: { action: 'added', value: 4 },
  })
})

test('calculate compares by content, and takes null for a value', () => {
  expect(Delta.calculate({ a: { b: [1] }, n: 0 }, { a: { b: [1] }, n: null })).toStrictEqual({
    n: { action: 'modified', oldValue: 0, value: null },
  })
})

test('calculate takes an empty branch as a query gives it', () => {
  expect(Delta.calculate(undefined, { a: 1 })).toEqual({ a: { action: 'added', value: 1 } })
  expect(Delta.calculate({ a: 1 }, undefined)).toEqual({ a: { action: 'removed', oldValue: 1 } })
})

test('merge gives one change a key', () => {
  expect(
    Delta.merge([
      { a: { action: 'added', value: 1 }, b: { action: 'modified', oldValue: 2, value: 3 } },
      { b: { action: 'removed', oldValue: 3 }, c: { action: 'added', value: 4 } },
    ]),
  ).toStrictEqual({
    a: { action: 'added', value: 1 },
    b: { action: 'removed', oldValue: 3 },
    c: { action: 'added', value: 4 },
  })
})

test.each([
  ['the first old and last new value', [1, 2, 3, 4], { action: 'modified', oldValue: 1, value: 4 }],
  ['a removal, whatever follows', [1, undefined, 2], { action: 'removed', oldValue: 1 }],
  ['the latest change otherwise', [undefined, 1, 2], { action: 'modified', oldValue: 1, value: 2 }],
])('merge keeps %s', (_, values, expected) => {
  const deltas = values.slice(1).map((a, at) => Delta.calculate({ a: values[at] }, { a }))
  const before = structuredClone(deltas)
  expect(Delta.merge(deltas)).toStrictEqual({ a: expected })
  expect(deltas).toStrictEqual(before)
})

test('format lists the changes beside the metadata, or defers to a formatter', () => {
  const delta = Delta.calculate({}, { a: 1 })
  expect(Delta.format(delta, { version: 2 })).toEqual({
    version: 2,
    changes: [{ key: 'a', action: 'added', value: 1 }],
  })
  expect(Delta.format(delta, 'v2', (changes, tag) => `${tag}:${Object.keys(changes)}`)).toBe('v2:a')
})

test.each(['__proto__', 'constructor'])('%s is a key like any other', (key) => {
  const merged = Delta.merge([Delta.calculate({}, { [key]: 1 })])
  expect(Object.entries(merged)).toEqual([[key, { action: 'added', value: 1 }]])
})
