import { applyLayer, type Mutation } from './apply.js'
import { updateAt, type Node } from './node.js'
import type { Path } from './path.js'
import { nest, type Tree } from './record.js'

/**
 * A mutation, as what it merges and deletes at one path. Most writes name their path, and following
 * it is several times quicker than searching a mutation for the way down.
 */
export interface Edit {
  readonly path: Path
  readonly merge: unknown
  readonly remove: unknown
}

/** Any mutation is an edit of the root. */
export const asEdit = (mutation: Mutation): Edit => ({
  path: [],
  merge: mutation.merge,
  remove: mutation.delete,
})

const wrap = (path: Path, half: unknown): Tree =>
  half === undefined ? {} : (nest(path, half) as Tree)

/** The mutation that does what an edit does. It shares the edit's values. */
export const asMutation = ({ path, merge, remove }: Edit): Mutation => ({
  merge: wrap(path, merge),
  delete: wrap(path, remove),
})

/** Like `applyMutation`. */
export const applyEdit = (root: Node, { path, merge, remove }: Edit): Node =>
  updateAt(root, path, (node) => applyLayer(node, merge, remove, false))
