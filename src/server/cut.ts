import { isDeletion, type Mutation } from '../tree/apply.js'
import { isLeaf } from '../tree/layers.js'
import { child, eachChild, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { inBounds } from '../tree/range.js'
import { below, isRecord, keysOfBoth, nest, ownKeys, put, type Tree } from '../tree/record.js'
import type { Trie } from '../tree/trie.js'

/** A path, or those of its children that lie between two bounds. */
export interface Region {
  path: Path
  min: string | undefined
  max: string | undefined
}

/** What a write merges and deletes at a region's path, inside its bounds. */
export interface Cut {
  path: Path
  merge: unknown
  remove: unknown
}

/**
 * Visits the items of a trie on whose paths a write changes something, with what it does there and
 * the node that was there before. A delete or a leaf at an ancestor arrives as a delete of the path.
 */
export function eachTouched<Item>(
  trie: Trie<Item>,
  mutation: Mutation,
  before: Node,
  visit: (item: Item, merge: unknown, remove: unknown, node: Node) => void,
): void {
  function walk(level: Trie<Item>, merge: unknown, remove: unknown, node: Node): void {
    for (const item of level.items) visit(item, merge, remove, node)
    if (!level.children.size) return
    const wiped = isDeletion(remove) || isLeaf(merge)
    for (const key of wiped ? level.children.keys() : keysOfBoth(merge, remove)) {
      const next = level.children.get(key)
      if (!next) continue
      const old = child(node, key)
      const value = below(merge, key)
      const mark = !wiped ? below(remove, key) : old === undefined ? undefined : 1
      if (value !== undefined || mark !== undefined) walk(next, value, mark, old)
    }
  }
  walk(trie, mutation.merge, mutation.delete, before)
}

function within(tree: unknown, { min, max }: Region): Tree | undefined {
  let kept: Tree | undefined
  for (const key of ownKeys(tree)) {
    if (inBounds(key, min, max)) put((kept ??= {}), key, below(tree, key))
  }
  return kept
}

/** The part of a write that a region sees, if any. `node` is what its path held before. */
export function cutTo(
  region: Region,
  merge: unknown,
  remove: unknown,
  node: Node,
): Cut | undefined {
  const { path, min, max } = region
  if (min === undefined && max === undefined) return { path, merge, remove }
  let marks: Tree | undefined
  if (isDeletion(remove) || isLeaf(merge)) {
    eachChild(node, { min, max }, (key) => put((marks ??= {}), key, 1))
  } else marks = within(remove, region)
  const values = within(merge, region)
  return values || marks ? { path, merge: values, remove: marks } : undefined
}

/** One tree for parts of one write. Where a part has a leaf or a mark, that covers the others. */
function unite(trees: unknown[]): unknown {
  if (trees.length === 1) return trees[0]
  const groups = new Map<string, unknown[]>()
  for (const tree of trees) {
    if (!isRecord(tree)) return tree
    for (const key of Object.keys(tree)) {
      const group = groups.get(key)
      if (!group) groups.set(key, [tree[key]])
      else if (group[0] !== tree[key]) group.push(tree[key])
    }
  }
  const united: Tree = {}
  for (const [key, group] of groups) put(united, key, unite(group))
  return united
}

/** The one mutation that carries several cuts of a write. */
export function joinCuts(cuts: readonly Cut[]): Mutation {
  const half = (side: 'merge' | 'remove'): Tree =>
    unite(
      cuts.flatMap((cut) => (cut[side] === undefined ? [] : [nest(cut.path, cut[side])])),
    ) as Tree
  return { merge: half('merge'), delete: half('remove') }
}
