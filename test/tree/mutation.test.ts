import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Mutation } from 'riptide-react/core'
import { anyMutation, anyTree, canonical, check, naiveApply, prune } from './model.js'

const merges = (merge: object) => ({ merge, delete: {} })
const numbered = (key: string, from: number, to: number) =>
  Array.from({ length: to - from + 1 }, (_, at) => Mutation.putMerge([key, from + at], from + at))

describe("Riptide's documented examples", () => {
  test('create', () => {
    expect(Mutation.create()).toStrictEqual({ merge: {}, delete: {} })
    expect(Mutation.create({ a: 1 }, { b: 1 })).toStrictEqual({ merge: { a: 1 }, delete: { b: 1 } })
  })

  test('putDelete', () => {
    const deletes = (marks: object) => ({ merge: {}, delete: marks })
    expect(Mutation.putDelete(['todo:info', '001'])).toEqual(deletes({ 'todo:info': { '001': 1 } }))
    expect(Mutation.putDelete(Mutation.create(), ['c'])).toEqual(deletes({ c: 1 }))
  })

  test('putMerge', () => {
    const todo = { key: '001', text: 'Document riptide!' }
    expect(Mutation.putMerge(['todo:info', '001'], todo)).toEqual(
      merges({ 'todo:info': { '001': todo } }),
    )
    const first = Mutation.putMerge(['a', 'b'], 1)
    expect(Mutation.putMerge(first, ['a', 'c'], 2)).toEqual(merges({ a: { b: 1, c: 2 } }))
    expect(first).toEqual(merges({ a: { b: 1 } }))
  })

  test('a chain of puts', () => {
    let mutation = Mutation.putMerge(Mutation.create(), ['user:info', '001', 'name'], 'jack')
    mutation = Mutation.putMerge(mutation, ['user:info', '002', 'name'], 'john')
    expect(Mutation.putDelete(mutation, ['todo:info'])).toEqual({
      merge: { 'user:info': { '001': { name: 'jack' }, '002': { name: 'john' } } },
      delete: { 'todo:info': 1 },
    })
  })

  test('combine, of two', () => {
    expect(Mutation.combine({ merge: { a: true } }, { merge: { b: false } })).toEqual(
      merges({ a: true, b: false }),
    )
    const user = { key: '001', email: 'user@example.com' }
    const info = Mutation.putMerge(['user:info', '001'], user)
    expect(Mutation.combine(info, Mutation.putMerge(['user:passwords', '001'], 'hash'))).toEqual(
      merges({ 'user:info': { '001': user }, 'user:passwords': { '001': 'hash' } }),
    )
  })

  test('combine, of many', () => {
    expect(Mutation.combine(numbered('todo:info', 0, 3))).toEqual(
      merges({ 'todo:info': { 0: 0, 1: 1, 2: 2, 3: 3 } }),
    )
    const hundred = Object.fromEntries(Array.from({ length: 100 }, (_, at) => [at + 1, at + 1]))
    expect(Mutation.combine(numbered('todo:info', 1, 100).values())).toEqual(
      merges({ 'todo:info': hundred }),
    )
  })

  test('apply', () => {
    expect(Mutation.apply({ b: false }, { merge: { a: true } })).toEqual({ a: true, b: false })
  })

  test('chunk', () => {
    expect([...Mutation.chunk(numbered('data', 1, 10), 5)]).toEqual([
      merges({ data: { 1: 1, 2: 2, 3: 3, 4: 4, 5: 5 } }),
      merges({ data: { 6: 6, 7: 7, 8: 8, 9: 9, 10: 10 } }),
    ])
  })

  test('diff', () => {
    expect(Mutation.diff({ a: 1 }, { b: 2 })).toEqual({ merge: { b: 2 }, delete: { a: 1 } })
  })

  test('inflate', () => {
    expect(Mutation.inflate(['a', 'b'], { merge: { a: 1 }, delete: {} })).toEqual({
      merge: { a: { b: { a: 1 } } },
      delete: { a: { b: {} } },
    })
  })

  test('layers', () => {
    expect(Mutation.layers(Mutation.putMerge(['a', 'b'], true))).toEqual([
      [[], merges({ a: { b: true } })],
      [['a'], merges({ b: true })],
    ])
  })
})

describe('properties', () => {
  const { apply, combine, diff } = Mutation

  test('apply agrees with the model', () => {
    check(
      fc.property(anyTree, anyMutation, (tree, mutation) => {
        expect(canonical(apply(tree, mutation))).toBe(canonical(naiveApply(tree, mutation)))
      }),
    )
  })

  test('a combined mutation does what its parts do in order', () => {
    check(
      fc.property(anyTree, fc.array(anyMutation, { maxLength: 5 }), (tree, parts) => {
        const expected = parts.reduce(naiveApply, prune(tree))
        expect(canonical(apply(tree, combine(parts)))).toBe(canonical(expected))
      }),
      3000,
    )
  })

  test('combine is associative in effect', () => {
    check(
      fc.property(anyTree, anyMutation, anyMutation, anyMutation, (tree, a, b, c) => {
        const expected = canonical([a, b, c].reduce(naiveApply, tree))
        expect(canonical(apply(tree, combine(combine(a, b), c)))).toBe(expected)
        expect(canonical(apply(tree, combine(a, combine(b, c))))).toBe(expected)
      }),
      3000,
    )
  })

  test('a diff leads from one tree to the other, and is empty between equal trees', () => {
    check(
      fc.property(anyTree, anyTree, (a, b) => {
        expect(canonical(apply(a, diff(a, b)))).toBe(canonical(prune(b)))
        expect(diff(a, prune(a))).toEqual(merges({}))
      }),
    )
  })

  test('no function changes, freezes or keeps its arguments', () => {
    const objectsOf = (value: unknown): unknown[] =>
      typeof value === 'object' && value ? [value, ...Object.values(value).flatMap(objectsOf)] : []
    check(
      fc.property(anyTree, anyMutation, anyMutation, (tree, a, b) => {
        const before = JSON.stringify([tree, a, b])
        const results = [
          Mutation.create(a.merge, a.delete),
          Mutation.putMerge(a, ['a'], tree),
          Mutation.putDelete(a, ['a', 'b']),
          Mutation.inflate(['a'], a),
          Mutation.layers(a),
          [...Mutation.chunk([a, b], 1)],
          [combine(a, b), apply(tree, a), diff(tree, a.merge)],
        ]
        const given = objectsOf([tree, a, b])
        expect(JSON.stringify([tree, a, b])).toBe(before)
        expect(given.some(Object.isFrozen)).toBe(false)
        expect(objectsOf(results).some((object) => given.includes(object))).toBe(false)
      }),
      300,
    )
  })
})

test('a branch that follows a leaf does not bring back what the leaf replaced', () => {
  const both = Mutation.combine({ merge: { a: 5 } }, { merge: { a: { fresh: 1 } } })
  expect(both).toEqual({ merge: { a: { fresh: 1 } }, delete: { a: 1 } })
})

test('a diff names only what changed', () => {
  const next = { a: { same: [1], n: 2 } }
  expect(Mutation.diff({ a: { same: [1], n: 1, gone: { x: 1 } } }, next)).toEqual({
    merge: { a: { n: 2 } },
    delete: { a: { gone: 1 } },
  })
})

test('chunk reads no further than it must, and keeps a short last batch', () => {
  const source = numbered('n', 1, 3).values()
  Mutation.chunk(source, 2).next()
  expect([...Mutation.chunk(source, 2)]).toEqual([merges({ n: { 3: 3 } })])
})

test.each([
  ['a chunk size of 0', () => [...Mutation.chunk([], 0)], 'invalid_option'],
  ['a delete marked 0', () => Mutation.create({}, { a: 0 }), 'invalid_value'],
  ['a misspelt half', () => Mutation.apply({}, { merges: {} } as never), 'invalid_value'],
  ['a missing second mutation', () => Mutation.combine({}, undefined as never), 'invalid_value'],
  ['a leaf at the root', () => Mutation.putMerge([], 5), 'invalid_value'],
  ['a delete of the root', () => Mutation.putDelete([]), 'invalid_path'],
  ['a path as text', () => Mutation.putMerge('a/b' as never, 1), 'invalid_path'],
  ['a path with a hole', () => Mutation.putDelete(['a', undefined as never]), 'invalid_path'],
])('%s is refused', (_, run, code) => {
  expect(run).toThrow(expect.objectContaining({ name: 'RiptideError', code }))
})
