import { changedKeys, child, isBranch, mapChildren, toNode, toPlain, type Node } from './node.js'
import { below, isEqual, isRecord, keysOfBoth, put, type Tree } from './record.js'

/** A change to the tree. Each path marked 1 in `delete` goes first; then `merge` is written. */
export interface Mutation {
  merge: Tree
  delete: Tree
}

/**
 * Stands in a combined merge for a branch that was written and then emptied. Unlike any other
 * empty object it replaces a leaf, as the two mutations would have. JSON has no way to say so.
 */
export const EMPTIED: Tree = /* @__PURE__ */ Object.freeze({})

/** Whether a value of a `delete` tree removes its path. A branch only leads further down. */
export const isDeletion = (mark: unknown): boolean => Boolean(mark) && !isRecord(mark)

/** `next`, made of the parts of `old` wherever the two are equal. */
export function reconcile(old: Node, next: Node): Node {
  if (old === next || !isBranch(old) || !isBranch(next)) return isEqual(old, next) ? old : next
  return mapChildren(old, changedKeys(old, next), (node, key) => reconcile(node, child(next, key)))
}

/** Whether two nodes have equal content. */
export const isSame = (a: Node, b: Node): boolean => reconcile(a, b) === a

/** A node after what a mutation merges and deletes at its path. */
export function applyLayer(
  node: Node,
  merge: unknown,
  remove: unknown,
  keepBranches: boolean,
): Node {
  if (isDeletion(remove) || node === undefined) return reconcile(node, toNode(merge))
  if (merge !== undefined && !isRecord(merge)) {
    return keepBranches && isBranch(node) ? node : reconcile(node, toNode(merge))
  }
  if (!isBranch(node)) return toNode(merge) ?? (holdsEmptied(merge) ? undefined : node)
  return mapChildren(node, keysOfBoth(merge, remove), (before, key) =>
    applyLayer(before, below(merge, key), below(remove, key), keepBranches),
  )
}

/** Whether a value of a `merge` tree is `EMPTIED`, or has one under it. */
export const holdsEmptied = (merge: unknown): boolean =>
  merge === EMPTIED || (isRecord(merge) && Object.values(merge).some(holdsEmptied))

/**
 * Applies a mutation that the library owns: parts of it are frozen and kept. What does not change
 * keeps its identity. With `keepBranches`, a leaf merged over a branch is ignored.
 */
export const applyMutation = (root: Node, mutation: Mutation, keepBranches = false): Node =>
  applyLayer(root, mutation.merge, mutation.delete, keepBranches)

/** The smallest mutation that turns one branch into another. Shared pages cost nothing. */
export function diffNodes(old: Node, next: Node): Mutation {
  const mutation: Mutation = { merge: {}, delete: {} }
  for (const key of changedKeys(old, next)) {
    const before = child(old, key)
    const after = child(next, key)
    if (after === undefined) put(mutation.delete, key, 1)
    else if (isBranch(before) && isBranch(after)) {
      const inner = diffNodes(before, after)
      for (const side of ['merge', 'delete'] as const) {
        if (Object.keys(inner[side]).length) put(mutation[side], key, inner[side])
      }
    } else if (!isEqual(before, after)) put(mutation.merge, key, toPlain(after))
  }
  return mutation
}
