import { isDeletion, type Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import { isLeaf } from '../tree/layers.js'
import { child, isBranch, isLeafNode, keysOf, type Node } from '../tree/node.js'
import { keyAfter } from '../tree/order.js'
import { formatPath, type Path } from '../tree/path.js'
import { below, isRecord, keysOfBoth, put, type Tree } from '../tree/record.js'

/**
 * Rewrites a mutation's deletes for stock, where deleting `ab` also deletes `abc`, and a leaf does
 * not replace a branch. It keeps only the deletes that are needed, adds one for each known branch
 * under a leaf, and throws if one would take a known sibling with it.
 *
 * The first of `trees` has the earlier writes applied. Those may yet be refused, so what only the
 * others hold counts as there too. `isCurrent` says whether they hold all of a path, and `isLocal`
 * whether a path is this client's alone.
 */
export function withSafeDeletes(
  mutation: Mutation,
  trees: Node[],
  isCurrent: (path: Path) => boolean,
  isLocal: (path: Path) => boolean,
): Mutation {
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
      // Under a replaced branch, every sibling that stays is written again.
      const sibling = (): string | undefined =>
        keysOf(replacing ? undefined : nodes[0], {
          min: keyAfter(key),
          max: key + '\u{10ffff}',
        }).find(
          (other) =>
            !isDeletion(below(remove, other)) &&
            !isLeaf(below(merge, other)) &&
            !isLocal([...path, other]),
        )
      let mark = needed(at, below(merge, key), below(remove, key), inner, replacing)
      const endangered = mark === 1 ? sibling() : undefined
      if (endangered !== undefined) {
        throw new RiptideError(
          'unsafe_delete',
          `Deleting ${formatPath(at)} would also delete ${formatPath([...path, endangered])} on this server. Use keys of one length, such as UUID's.`,
          { path: at },
        )
      }
      // A branch only hides the leaf under it, which would come back once the branch is empty.
      const buries = isRecord(below(merge, key)) && isLeafNode(inner[0])
      // What is to be removed may be there already, with its cast on the way.
      const removes = isDeletion(below(remove, key)) && below(merge, key) === undefined
      if ((buries || removes) && isCurrent(path) && sibling() === undefined) mark = 1
      if (mark) put((marks ??= {}), key, mark)
    }
    return marks
  }

  const marks = needed([], mutation.merge, mutation.delete, trees, false)
  return { merge: mutation.merge, delete: (marks ?? {}) as Tree }
}
