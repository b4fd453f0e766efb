// The data rules, written the slow and obvious way, and the random inputs to compare them on.
import fc from 'fast-check'
import type { Mutation } from 'riptide-react/core'
import type { Range } from '../../src/tree/range.js'
import type { Tree } from '../../src/tree/record.js'
import { effort } from '../support/effort.js'

const { TREE_SEED = 1, TREE_EFFORT = 1 } = process.env

/** Runs a property on a fixed seed. TREE_SEED tries another; TREE_EFFORT multiplies the runs. */
export const check = <T>(property: fc.IProperty<T>, numRuns = 1000) =>
  fc.assert(property, { seed: Number(TREE_SEED), numRuns: effort(numRuns) * Number(TREE_EFFORT) })

export const isObject = (value: unknown): value is Tree =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const byBytes = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b))

export const toMap = (value: unknown) => new Map(isObject(value) ? Object.entries(value) : [])

const fromMap = (map: Map<string, unknown>) => (map.size ? Object.fromEntries(map) : undefined)

function remove(tree: unknown, marks: unknown): unknown {
  if (marks === 1) return undefined
  if (!isObject(tree)) return tree
  const map = toMap(tree)
  for (const [key, mark] of toMap(marks)) {
    map.set(key, remove(map.get(key), mark))
    if (map.get(key) === undefined) map.delete(key)
  }
  return fromMap(map)
}

function merge(tree: unknown, value: unknown): unknown {
  if (!isObject(value)) return value
  const map = toMap(tree)
  for (const [key, item] of toMap(value)) {
    map.set(key, merge(map.get(key), item))
    if (map.get(key) === undefined) map.delete(key)
  }
  return fromMap(map) ?? (isObject(tree) ? undefined : tree)
}

/** The tree without its empty branches. */
export const prune = (tree: Tree) => (merge(undefined, tree) ?? {}) as Tree

export const naiveApply = (tree: Tree, mutation: Mutation) =>
  (merge(remove(prune(tree), mutation.delete), mutation.merge) ?? {}) as Tree

export const naiveRange = (sorted: string[], { min, max, limit }: Range) =>
  sorted
    .filter((key) => min === undefined || byBytes(key, min) >= 0)
    .filter((key) => max === undefined || byBytes(key, max) < 0)
    .slice(0, limit)

/** Text that is equal for equal data. Unlike matchers, it is not misled by a `constructor` key. */
export const canonical = (value: unknown) =>
  JSON.stringify(value, (_, item) =>
    isObject(item)
      ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => byBytes(a, b)))
      : item,
  )

// Few keys, so that a leaf and a branch often meet at one path.
const key = fc.oneof(
  { arbitrary: fc.constantFrom('a', 'b'), weight: 8 },
  { arbitrary: fc.constantFrom('__proto__', 'constructor', '', '1'), weight: 1 },
)

function branch(leaf: fc.Arbitrary<unknown>, depth: number): fc.Arbitrary<Tree> {
  const value = depth ? fc.oneof(leaf, branch(leaf, depth - 1), branch(leaf, depth - 1)) : leaf
  return fc.array(fc.tuple(key, value), { maxLength: 3 }).map(Object.fromEntries)
}

const leaf = fc.constantFrom('0', '1', '""', 'null', 'false', '[]', '[{},1]').map(JSON.parse)

export const anyTree = branch(leaf, 2)
export const anyMutation: fc.Arbitrary<Mutation> = fc
  .tuple(anyTree, branch(fc.constant(1), 2))
  .map(([merge, marks]) => ({ merge, delete: marks }))
