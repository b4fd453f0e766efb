import { isDeletion, type Mutation } from '../../../tree/apply.js'
import { RiptideError } from '../../../tree/error.js'
import { isLeaf } from '../../../tree/layers.js'
import { child, isBranch, isLeafNode, keysOf, type Node } from '../../../tree/node.js'
import { formatPath, type Path } from '../../../tree/path.js'
import { below, isRecord, keysOfBoth, put, type Tree } from '../../../tree/record.js'
import { deletesPath } from './effects.js'
import { takenWith, whyMissed } from './siblings.js'
import type { Store } from './store.js'

/** What the client knows of the data that a write will meet. */
export interface Surroundings {
  /**
   * The first has the earlier writes applied. Those may yet be refused, so what only the others
   * hold counts as there too.
   */
  trees: Node[]
  /** Whether the trees hold all of a path. */
  isCurrent(path: Path): boolean
  /** Whether what is at a path is this client's alone. */
  isLocal(path: Path): boolean
}

/**
 * Rewrites a mutation's deletes for a server on which a delete can take other paths with it, and a
 * leaf does not replace a branch. It keeps only the deletes that are needed, adds one for each
 * known branch under a leaf, and throws if one would take known data that is to stay.
 */
export function withSafeDeletes(
  mutation: Mutation,
  { trees, isCurrent, isLocal }: Surroundings,
  stores: readonly Store[],
): Mutation {
  /** Why a path cannot be deleted, if it cannot. */
  function danger(path: Path): string | undefined {
    const missed = whyMissed(path, stores)
    if (missed)
      return `This server cannot delete ${missed}, such as ${formatPath(path)}. Use other keys.`
    for (const other of takenWith(trees[0], path, stores)) {
      const rewritten = deletesPath(mutation, other) || isLeaf(other.reduce(below, mutation.merge))
      if (rewritten || isLocal(other)) continue
      return `Deleting ${formatPath(path)} would also delete ${formatPath(other)} on this server. Use keys of one length, without _ or %, such as UUID's.`
    }
    return undefined
  }

  function needed(
    path: Path,
    merge: unknown,
    remove: unknown,
    nodes: Node[],
    replacing: boolean,
  ): Tree | 1 | undefined {
    if (isLeaf(merge)) return nodes.some(isBranch) ? 1 : undefined
    if (isDeletion(remove) && !replacing && !isCurrent(path)) return 1
    replacing ||= isDeletion(remove)
    if (replacing && merge === undefined) return nodes.some((n) => n !== undefined) ? 1 : undefined
    let marks: Tree | undefined
    const keys = keysOfBoth(merge, remove)
    for (const key of replacing ? new Set(keys.concat(...nodes.map((n) => keysOf(n)))) : keys) {
      const at = [...path, key]
      const inner = nodes.map((node) => child(node, key))
      let mark = needed(at, below(merge, key), below(remove, key), inner, replacing)
      const reason = mark === 1 && danger(at)
      if (reason) throw new RiptideError('unsafe_delete', reason, { path: at })
      // A branch only hides the leaf under it, which would come back once the branch is empty.
      const buries = isRecord(below(merge, key)) && isLeafNode(inner[0])
      // What is to be removed may be there already, with its cast on the way.
      const removes = isDeletion(below(remove, key)) && below(merge, key) === undefined
      if (mark !== 1 && (buries || removes) && isCurrent(path) && !danger(at)) mark = 1
      if (mark) put((marks ??= {}), key, mark)
    }
    return marks
  }

  const marks = needed([], mutation.merge, mutation.delete, trees, false)
  return { merge: mutation.merge, delete: (marks ?? {}) as Tree }
}
