import { holdsEmptied, isDeletion, type Mutation } from '../tree/apply.js'
import { Mutation as Mutations } from '../tree/mutation.js'
import { child, isBranch, type Node } from '../tree/node.js'
import { below, isRecord, keysOfBoth, put, type Tree } from '../tree/record.js'
import { timeAt, type TimedMutation } from '../tree/timed.js'

/** Whether a mutation names no path. */
export const isEmpty = ({ merge, delete: marks }: Mutation): boolean =>
  !keysOfBoth(merge, marks).length

/** Drops empty branches. One that stands for a leaf's removal becomes a delete, which JSON can say. */
function tidy(merge: unknown, remove: unknown, node: Node): [merge: unknown, remove: unknown] {
  let values: unknown = isRecord(merge) ? undefined : merge
  let marks: unknown = isRecord(remove) ? undefined : remove
  for (const key of keysOfBoth(merge, remove)) {
    const inner = isDeletion(remove) ? undefined : child(node, key)
    const [value, mark] = tidy(below(merge, key), below(remove, key), inner)
    if (value !== undefined) put((values ??= {}) as Tree, key, value)
    if (mark !== undefined) put((marks ??= {}) as Tree, key, mark)
  }
  const leaf = node !== undefined && !isBranch(node)
  return [values, leaf && values === undefined && holdsEmptied(merge) ? 1 : marks]
}

/** One mutation, fit for the wire, that does to `root` what the given ones do in order. */
export function combineOver(root: Node, mutations: Mutation[]): Mutation {
  if (mutations.length === 1) return mutations[0]!
  const combined = Mutations.combine(mutations)
  const [merge = {}, marks = {}] = tidy(combined.merge, combined.delete, root)
  return { merge, delete: marks } as Mutation
}

/** A mutation that was kept for later, with the present time at the paths that ask for it. */
export const asOfNow = (root: Node, { times, ...mutation }: TimedMutation): Mutation =>
  times ? combineOver(root, [mutation, timeAt(times, Date.now())]) : mutation
