// A mutation as the server sees it: a list of deletes and leaves.
import { isDeletion, type Mutation } from '../../../tree/apply.js'
import { isLeaf, walkMutation } from '../../../tree/layers.js'
import { child, isBranch, toPlain, type Node } from '../../../tree/node.js'
import type { Path } from '../../../tree/path.js'
import { below, isEqual, isRecord, nest, put, type Tree } from '../../../tree/record.js'

/** Puts a leaf at a path; or, without a value, deletes the path. */
export interface Effect {
  readonly path: Path
  readonly value: unknown
}

/** A mutation's effects, in an order in which they can be applied. */
export function effectsOf(mutation: Mutation): Effect[] {
  const effects: Effect[] = []
  walkMutation(mutation, (path, merge, remove) => {
    if (isDeletion(remove)) effects.push({ path, value: undefined })
    if (isLeaf(merge)) effects.push({ path, value: merge })
  })
  return effects
}

/** Whether a mutation deletes a path or one of its ancestors. */
export function deletesPath(mutation: Mutation, path: Path): boolean {
  let marks: unknown = mutation.delete
  return path.some((key) => isDeletion((marks = below(marks, key))))
}

/** Whether a mutation has an effect. */
export const hasEffect = (mutation: Mutation, { path, value }: Effect): boolean =>
  value === undefined
    ? deletesPath(mutation, path)
    : isEqual(path.reduce(below, mutation.merge), value)

/** The mutation that leaves exactly `node` at a path. */
export const replacement = (path: Path, node: Node): Mutation => ({
  merge: (node === undefined ? {} : nest(path, toPlain(node))) as Tree,
  delete: nest(path, 1) as Tree,
})

/** What a mutation does to a tree on this server, where a leaf merged over a branch stays hidden. */
export function withoutHiddenLeaves(mutation: Mutation, root: Node): Mutation {
  function visible(merge: unknown, remove: unknown, node: Node): unknown {
    if (!isBranch(node) || isDeletion(remove)) return merge
    if (!isRecord(merge)) return undefined
    const keys = Object.keys(merge)
    const values = keys.map((key) => visible(merge[key], below(remove, key), child(node, key)))
    if (keys.every((key, at) => merge[key] === values[at])) return merge
    const rest: Tree = {}
    keys.forEach((key, at) => values[at] !== undefined && put(rest, key, values[at]))
    return rest
  }
  const merge = visible(mutation.merge, mutation.delete, root) as Tree
  return merge === mutation.merge ? mutation : { merge, delete: mutation.delete }
}
