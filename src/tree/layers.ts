import { isDeletion, type Mutation } from './apply.js'
import type { Path } from './path.js'
import { below, isRecord, keysOfBoth } from './record.js'

/** The part of a mutation that lies under a path, with that path. */
export type Layer = [path: string[], layer: Mutation]

/**
 * Visits every path that a mutation names, parents first, with what it merges and deletes there.
 * A visit that returns false skips what lies below.
 */
export function walkMutation(
  mutation: Mutation,
  visit: (path: string[], merge: unknown, remove: unknown) => boolean | void,
): void {
  const walk = (path: string[], merge: unknown, remove: unknown): void => {
    if (visit(path, merge, remove) === false) return
    for (const key of keysOfBoth(merge, remove)) {
      walk([...path, key], below(merge, key), below(remove, key))
    }
  }
  walk([], mutation.merge, mutation.delete)
}

/** Whether a value of a `merge` tree is a leaf. */
export const isLeaf = (merge: unknown): boolean => merge !== undefined && !isRecord(merge)

/** Whether a mutation settles all that is at a path, whatever was there. */
export function decides(mutation: Mutation, path: Path): boolean {
  let merge: unknown = mutation.merge
  let remove: unknown = mutation.delete
  return path.some((key) => {
    merge = below(merge, key)
    remove = below(remove, key)
    return isLeaf(merge) || isDeletion(remove)
  })
}

/** Every branch of a mutation, parents first. The layers share the mutation's objects. */
export function layersOf(mutation: Mutation): Layer[] {
  const layers: Layer[] = []
  walkMutation(mutation, (path, merge, remove) => {
    if (!isRecord(merge) && !isRecord(remove)) return
    layers.push([
      path,
      { merge: isRecord(merge) ? merge : {}, delete: isRecord(remove) ? remove : {} },
    ])
  })
  return layers
}

/** The longest path that holds all of a mutation. */
export function rootOf(mutation: Mutation): Path {
  let root: Path = []
  walkMutation(mutation, (path, merge, remove) => {
    root = path
    return !isDeletion(remove) && !isLeaf(merge) && keysOfBoth(merge, remove).length === 1
  })
  return root
}
