import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { applyMutation } from '../../src/tree/apply.js'
import { keysOf, nodeAt, toNode, toPlain } from '../../src/tree/node.js'
import { compareKeys } from '../../src/tree/order.js'
import { toPath } from '../../src/tree/path.js'
import { toRange } from '../../src/tree/range.js'
import { writeAt, type CopyMode } from '../../src/tree/value.js'
import { byBytes, canonical, check, naiveRange, prune } from './model.js'

const write = (root: unknown, path: string[], value: unknown, mode: CopyMode = 'json') =>
  applyMutation(root, writeAt(path, value, mode))
const stored = (value: unknown, mode?: CopyMode) =>
  toPlain(nodeAt(write(undefined, ['v'], value, mode), ['v']))
const branchOf = (keys: string[]) => toNode(Object.fromEntries(keys.map((key) => [key, 1])))

describe('keys', () => {
  const unit = fc.constantFrom('\0', '1', '9', 'Z', 'a', 'é', '\ud7ff', '\ue000', '～', '😀', '𐀀')
  const key = fc.string({ unit, maxLength: 3 })

  test('sort by their UTF-8 bytes, not as JavaScript lists them', () => {
    const sorted = ['', '10', '2', 'Z', 'a', 'é', '～', '😀']
    expect(keysOf(branchOf(sorted.toReversed()))).toEqual(sorted)
    check(fc.property(key, key, (a, b) => Math.sign(compareKeys(a, b)) === byBytes(a, b)))
  })

  test('fall in a range from min, before max, up to limit, in narrow and wide branches', () => {
    const keys = fc.uniqueArray(key, { maxLength: 150, size: 'max' })
    const range = fc.record({ min: key, max: key, limit: fc.nat(60) }, { requiredKeys: [] })
    check(
      fc.property(keys, range, (all, window) => {
        const expected = naiveRange(all.toSorted(byBytes), window)
        const grown = all.reduce((node: unknown, name) => write(node, [name], 1), undefined)
        for (const node of [branchOf(all), grown]) {
          expect(keysOf(node, window)).toEqual(expected)
          expect(toPlain(node, window)).toEqual(toPlain(branchOf(expected)))
        }
      }),
      200,
    )
  })

  test('are sorted when a wide branch arrives in any order', () => {
    const prefix = fc.constantFrom('', 'row-', '😀', 'long'.repeat(40))
    const tails = fc.uniqueArray(fc.string({ unit, maxLength: 8 }), {
      minLength: 1100,
      maxLength: 1500,
    })
    check(
      fc.property(prefix, tails, (start, ends) => {
        const keys = ends.map((end) => start + end)
        const node = toNode(Object.fromEntries(keys.map((key) => [key, { key }])))
        expect(keysOf(node)).toEqual(keys.toSorted(byBytes))
        expect(keys.filter((key) => nodeAt(node, [key, 'key']) !== key)).toEqual([])
      }),
      10,
    )
  })

  test('may be given as numbers', () => {
    expect(toPath(['a', 1, 2.5])).toEqual(['a', '1', '2.5'])
    expect(toRange({ min: 0, max: 10 })).toEqual({ min: '0', max: '10' })
    expect(toRange({ limit: 0 })).toEqual({ limit: 0 })
    expect(toRange({ min: undefined })).toBeUndefined()
  })

  test.each([undefined, null, NaN, true, {}, Object.create(null), Symbol('s')])(
    'cannot be %o',
    (part) => {
      const error = expect.objectContaining({ code: 'invalid_path', path: ['a'] })
      expect(() => toPath(['a', part])).toThrow(error)
    },
  )

  test.each([{ limit: -1 }, { limit: 1.5 }, { limit: '2' }, { min: {} }, { max: NaN }])(
    'cannot be asked for with %o',
    (range) => {
      const error = expect.objectContaining({ code: 'invalid_option' })
      expect(() => toRange(range as never)).toThrow(error)
    },
  )

  test.each(['__proto__', 'constructor', 'prototype', 'toJSON', 'hasOwnProperty', 'length', ''])(
    'include %j',
    (name) => {
      let root = write(undefined, ['row', 'n'], 1)
      expect(nodeAt(root, ['row', name])).toBeUndefined()
      for (const value of [null, { polluted: 1 }, { polluted: 2 }]) {
        root = write(write(root, ['row', name], value), ['row', 'n'], 2)
        expect(canonical(toPlain(root))).toBe(canonical({ row: { n: 2, [name]: value } }))
        root = write(root, ['row', 'n'], 1)
      }
      expect(Object.getPrototypeOf(toPlain(nodeAt(root, ['row'])))).toBe(Object.prototype)
      expect('polluted' in Object).toBe(false)
      root = applyMutation(root, writeAt(['row', name], undefined, 'json', true))
      expect(toPlain(root)).toEqual({ row: { n: 1 } })
    },
  )
})

describe('a value bound for the server', () => {
  class Point {
    x = 1
  }

  test.each([
    ['an empty array', [], []],
    ['an empty object', {}, undefined],
    ['nested empty objects', { a: { b: {} }, n: null }, { n: null }],
    ['an undefined field', { a: undefined, b: { c: undefined }, d: 0 }, { d: 0 }],
    ['an array with gaps', [undefined, {}, { a: undefined }], [null, {}, {}]],
    ['a date', { at: new Date(0) }, { at: '1970-01-01T00:00:00.000Z' }],
    ['an invalid date', new Date(NaN), null],
    ['negative zero', -0, 0],
    ['a class instance', new Point(), { x: 1 }],
    ['a boxed string', Object('a'), 'a'],
    ['an object of another realm', runInNewContext('({ a: [1] })'), { a: [1] }],
  ])('is stored as JSON has it: %s', (_, value, expected) => {
    expect(stored(value)).toStrictEqual(expected)
  })

  test('equals what comes back over the wire', () => {
    const values = [fc.constantFrom(undefined, null, -0, 1.5, 'a', true), fc.date()]
    check(
      fc.property(fc.anything({ values, withNullPrototype: true, maxDepth: 3 }), (value) => {
        const confirmed = prune(JSON.parse(JSON.stringify({ v: value })))
        expect(canonical(stored(value))).toBe(canonical(confirmed.v))
      }),
    )
  })

  test.each([NaN, Infinity, 1n, () => 1, Symbol('s'), new Map(), new Set()])(
    'cannot hold %o, and the error says where it is',
    (bad) => {
      const error = expect.objectContaining({ code: 'invalid_value', path: ['v', 'a', '1'] })
      expect(() => stored({ a: [0, bad] })).toThrow(error)
    },
  )

  test('may hold one object twice, but not itself', () => {
    const row: Record<string, unknown> = { n: 1 }
    expect(stored({ a: row, b: row })).toEqual({ a: { n: 1 }, b: { n: 1 } })
    row.self = row
    const error = expect.objectContaining({ code: 'invalid_value', path: ['v', 'self'] })
    expect(() => stored(row)).toThrow(error)
  })

  test('is refused before its depth overflows the stack', () => {
    const deep = Array.from({ length: 50_000 }).reduce((inner) => ({ inner }), 1)
    expect(() => stored(deep)).toThrow(expect.objectContaining({ code: 'invalid_value' }))
  })
})

test('a local write keeps class instances as they are, also in place of a leaf', () => {
  const loop = new Map<string, unknown>()
  for (const value of [new Date(0), loop.set('self', loop), new Set([{}]), () => 1, NaN]) {
    const root = write(toNode({ a: 1, b: 1 }), ['a'], value, 'local')
    expect(nodeAt(write(root, ['b'], 2), ['a'])).toBe(value)
    expect(write(root, ['a'], value, 'local')).toBe(root)
    if (typeof value !== 'number') expect(Object.isFrozen(value)).toBe(false)
  }
})

test.each(['json', 'local'] as const)("the caller's object stays theirs in %s mode", (mode) => {
  const form = { name: 'a', tags: [{ id: 1 }] }
  const value = stored(form, mode)
  form.name = 'b'
  form.tags[0]!.id = 2
  form.tags.push({ id: 3 })
  expect(value).toEqual({ name: 'a', tags: [{ id: 1 }] })
})

test('an array is a leaf: it is replaced whole, and has no children', () => {
  const root = write(toNode({ a: [1, 2, 3] }), ['a'], [9])
  expect(root).toEqual({ a: [9] })
  expect(nodeAt(root, ['a', '0'])).toBeUndefined()
})
