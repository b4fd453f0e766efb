import fc from 'fast-check'
import { expect, test } from 'vitest'
import { applyMutation, diffNodes } from '../../src/tree/apply.js'
import { changedKeys, child, keysOf, toNode, toPlain, withChanges } from '../../src/tree/node.js'
import {
  buildPages,
  PAGE_SIZE,
  replaceAt,
  routeTo,
  writeToPages,
  type Page,
} from '../../src/tree/pages.js'
import { check, naiveRange } from './model.js'

// 48 × 48 rows fill two levels, so these branches have up to three.
const SPACE = 12_000
const name = (index: number) => String(index).padStart(5, '0')
const indexes = (from: number, count: number, step = 1) =>
  Array.from({ length: count }, (_, at) => from + at * step).filter((at) => at >= 0 && at < SPACE)

interface Run {
  from: number
  count: number
  step: number
  value: number | undefined
}

// Runs of keys, since only they fill or empty whole pages.
const index = fc.noBias(fc.nat(SPACE))
const run = fc.record({
  from: index,
  count: fc.oneof(fc.nat(3), fc.nat(100), fc.noBias(fc.nat(3000))),
  step: fc.constantFrom(1, -1, 2, -3, 17),
  value: fc.constantFrom(1, 2, 3, undefined, undefined),
})
const range = fc.record(
  { min: index.map(name), max: index.map(name), limit: fc.nat(200) },
  { requiredKeys: [] },
)

/** Plays runs on a branch and on a map, and gives both after each. */
function play(stride: number, runs: Run[]) {
  let model = new Map(indexes(0, SPACE, stride).map((at) => [name(at), 0]))
  let node = toNode(Object.fromEntries(model))
  const versions = [{ node, model }]
  for (const { from, count, step, value } of runs) {
    const keys = indexes(from, count, step).map(name)
    model = new Map(model)
    for (const key of keys) {
      if (value) model.set(key, value)
      else model.delete(key)
    }
    // Fills the cache of keys, which the next version may share.
    keysOf(node)
    node = withChanges(
      node,
      keys.map((key) => [key, value]),
    )
    versions.push({ node, model })
  }
  return versions
}

const history = fc.tuple(
  fc.constantFrom(2, 5, 250, SPACE),
  fc.array(run, { minLength: 6, maxLength: 12 }),
)

test('every version of a branch reads as a sorted map does', () => {
  check(
    fc.property(history, range, (steps, window) => {
      for (const { node, model } of play(...steps)) {
        const sorted = [...model.keys()].sort()
        expect(keysOf(node).join()).toBe(sorted.join())
        expect(keysOf(node, window).join()).toBe(naiveRange(sorted, window).join())
        const wrong = indexes(0, SPACE).filter(
          (at) => child(node, name(at)) !== model.get(name(at)),
        )
        expect(wrong).toEqual([])
      }
    }),
    15,
  )
})

test('the changes between any two versions are those of a full comparison', () => {
  check(
    fc.property(history, fc.nat(), (steps, pick) => {
      const versions = play(...steps)
      versions.forEach((b, at) => {
        for (const a of [versions.at(at - 1)!, versions[pick % versions.length]!]) {
          const changed = [...new Set([...a.model.keys(), ...b.model.keys()])]
            .filter((key) => a.model.get(key) !== b.model.get(key))
            .sort()
          expect(changedKeys(a.node, b.node).toSorted().join()).toBe(changed.join())
          const diff = diffNodes(a.node, b.node)
          const merged = (key: string) => (diff.delete[key] ? undefined : diff.merge[key])
          expect(Object.keys({ ...diff.merge, ...diff.delete }).length).toBe(changed.length)
          expect(changed.filter((key) => merged(key) !== b.model.get(key))).toEqual([])
        }
      })
    }),
    8,
  )
})

test('a key put before the first page of a subtree survives when that subtree splits', () => {
  const second = 2 * PAGE_SIZE * PAGE_SIZE
  const { node, model } = play(2, [
    { from: second, count: 2 * PAGE_SIZE + 20, step: 1, value: undefined },
    { from: second, count: 1, step: 1, value: 1 },
    { from: second + 1001, count: 500, step: 2, value: 1 },
  ]).at(-1)!
  expect(child(node, name(second))).toBe(1)
  expect(keysOf(node)).toEqual([...model.keys()].sort())
})

const pagesOf = (page: Page): Page[] =>
  page.height ? [page, ...(page.items as Page[]).flatMap(pagesOf)] : [page]

test('pages stay ordered and bounded, and none holds a key below its own lowest', () => {
  const isSound = ({ height, keys, items }: Page) =>
    keys.length <= PAGE_SIZE &&
    keys.every((key, at) => !at || keys[at - 1]! < key) &&
    (!height || keys.every((key, at) => key <= (items[at] as Page).keys[0]!))
  check(
    fc.property(history, ([stride, runs]) => {
      const keys = indexes(0, SPACE, stride).map(name)
      let root = buildPages(keys, keys)
      return runs.every(({ from, count, step, value }) => {
        for (const at of indexes(from, count, step)) root = writeToPages(root, name(at), value)
        return pagesOf(root).every(isSound)
      })
    }),
    60,
  )
})

test('a write copies one page a level', () => {
  const keys = indexes(0, SPACE).map(name)
  const before = buildPages(keys, keys)
  const old = new Set(pagesOf(before))
  for (const value of ['changed', undefined]) {
    const after = value
      ? replaceAt(before, routeTo(before, name(7000))!, value)
      : writeToPages(before, name(7000), value)
    const fresh = pagesOf(after).filter((page) => !old.has(page))
    expect(fresh.map(({ height }) => height)).toEqual([2, 1, 0])
  }
})

test('a wide branch keeps its plain value, its rows and its keys until they change', () => {
  const rows = Object.fromEntries(indexes(0, 200).map((at) => [name(at), { n: at }]))
  const before = toNode(rows)
  const keys = keysOf(before)
  const after = applyMutation(before, { merge: { [name(5)]: { n: -1 } }, delete: {} })
  const [was, is] = [toPlain(before), toPlain(after)] as (typeof rows)[]
  expect(toPlain(before)).toBe(was)
  expect(keysOf(after)).toBe(keys)
  expect(keys.filter((key) => was![key] !== is![key])).toEqual([name(5)])
})

test('a wide branch that loses every row is gone', () => {
  const { node } = play(3, [{ from: 0, count: SPACE, step: 1, value: undefined }]).at(-1)!
  expect(node).toBeUndefined()
})

test('versions that each change one key of the same branch keep their own children', () => {
  const base = toNode(Object.fromEntries(indexes(0, 100).map((at) => [name(at), 0])))
  const [one, two] = [name(1), name(2)]
  const left = withChanges(base, [[one, 1]])
  const right = withChanges(base, [[two, undefined]])
  const both = withChanges(left, [[two, undefined]])
  const read = (node) => [one, two, two, one].map((key) => child(node, key))
  expect([base, left, right, both].map(read)).toEqual([
    [0, 0, 0, 0],
    [1, 0, 0, 1],
    [0, undefined, undefined, 0],
    [1, undefined, undefined, 1],
  ])
  expect(changedKeys(base, left)).toEqual([one])
  expect(changedKeys(left, base)).toEqual([one])
  expect(changedKeys(right, both)).toEqual([one])
  expect(changedKeys(left, right).toSorted()).toEqual([one, two])
  expect(changedKeys(base, both).toSorted()).toEqual([one, two])
  expect(withChanges(left, [[one, 1]])).toBe(left)
})
