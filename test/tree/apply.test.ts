import fc from 'fast-check'
import { expect, test } from 'vitest'
import { applyMutation, diffNodes, reconcile } from '../../src/tree/apply.js'
import { rootOf } from '../../src/tree/layers.js'
import { child, nodeAt, toNode, toPlain, updateAt } from '../../src/tree/node.js'
import { startsWith } from '../../src/tree/path.js'
import type { Tree } from '../../src/tree/record.js'
import {
  anyMutation,
  anyTree,
  canonical,
  check,
  isObject,
  naiveApply,
  prune,
  toMap,
} from './model.js'

const own = <T>(value: T): T => JSON.parse(JSON.stringify(value))
const text = (node: unknown) => canonical(toPlain(node) ?? {})

// Half of the trees are wide at `a`, so that each rule is tried on pages too.
const padding = Object.fromEntries(Array.from({ length: 47 }, (_, at) => [`row${at}`, at]))
const tree = fc.oneof(
  anyTree,
  fc.tuple(anyTree, anyTree).map(([top, a]): Tree => ({ ...top, a: { ...a, ...padding } })),
)

function expectShared(before: unknown, after: unknown) {
  const plain = toPlain(before)
  if (canonical(plain) === canonical(toPlain(after))) expect(after === before).toBe(true)
  else for (const key of toMap(plain).keys()) expectShared(child(before, key), child(after, key))
}

const isDeepFrozen = (value: unknown): boolean =>
  Object.isFrozen(value) &&
  Object.values(isObject(value) || Array.isArray(value) ? value : []).every(isDeepFrozen)

test('mutations do what the model does, and leave earlier versions alone', () => {
  check(
    fc.property(tree, fc.array(anyMutation, { maxLength: 5 }), (start, mutations) => {
      const versions = [{ node: toNode(own(start)), model: prune(start) }]
      for (const mutation of mutations) {
        const { node, model } = versions.at(-1)!
        versions.push({
          node: applyMutation(node, own(mutation)),
          model: naiveApply(model, mutation),
        })
      }
      for (const { node, model } of versions) {
        expect(text(node)).toBe(canonical(model))
        expect(isDeepFrozen(toPlain(node))).toBe(true)
      }
    }),
  )
})

test('what a mutation leaves equal keeps its identity, also when it is echoed', () => {
  check(
    fc.property(tree, anyMutation, (start, mutation) => {
      const before = toNode(own(start))
      const after = applyMutation(before, own(mutation))
      expectShared(before, after)
      expect(applyMutation(after, own(mutation)) === after).toBe(true)
    }),
  )
})

test('a fresh snapshot reuses every equal subtree', () => {
  check(
    fc.property(tree, anyMutation, (start, mutation) => {
      const before = toNode(own(start))
      const snapshot = naiveApply(start, mutation)
      const after = reconcile(before, toNode(own(snapshot)))
      expect(text(after)).toBe(canonical(snapshot))
      expectShared(before, after)
    }),
  )
})

test('the diff of two nodes leads from one to the other', () => {
  check(
    fc.property(tree, tree, (a, b) => {
      const diff = diffNodes(toNode(own(a)), toNode(own(b)))
      expect(canonical(naiveApply(a, diff))).toBe(canonical(prune(b)))
    }),
  )
})

test('the root of a mutation holds every leaf that it writes or deletes', () => {
  const leaves = (value: unknown, path: string[] = []): string[][] =>
    isObject(value) ? [...toMap(value)].flatMap(([key, v]) => leaves(v, [...path, key])) : [path]
  check(
    fc.property(anyMutation, (mutation) => {
      const paths = [...leaves(mutation.merge), ...leaves(mutation.delete)]
      expect(paths.filter((path) => !startsWith(path, rootOf(mutation)))).toEqual([])
    }),
  )
  expect(rootOf({ merge: { a: { b: { c: 1, d: 2 } } }, delete: {} })).toEqual(['a', 'b'])
  expect(rootOf({ merge: { a: 5 }, delete: { a: { b: 1 } } })).toEqual(['a'])
})

test('with keepBranches, a leaf replaces a branch only after a delete', () => {
  const before = toNode({ a: { b: 1 } })
  expect(applyMutation(before, { merge: { a: 5 }, delete: {} }, true)).toBe(before)
  expect(applyMutation(before, { merge: { a: 5 }, delete: { a: 1 } }, true)).toEqual({ a: 5 })
})

test('updateAt makes the branches that it needs, and drops those that it empties', () => {
  const made = updateAt(toNode({ a: 1 }), ['a', 'b', 'c'], () => 2)
  expect(nodeAt(made, ['a', 'b'])).toEqual({ c: 2 })
  expect(updateAt(made, ['a', 'b', 'c'], () => undefined)).toBeUndefined()
})
