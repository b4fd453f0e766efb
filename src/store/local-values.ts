import { isDeletion } from '../tree/apply.js'
import type { Edit } from '../tree/edit.js'
import { isLeaf } from '../tree/layers.js'
import { child, isBranch, keysOf, mapChildren, nodeAt, type Node } from '../tree/node.js'
import { below, isEqual, keysOfBoth } from '../tree/record.js'

/** The leaves of `written` that `current` still has. */
const surviving = (written: Node, current: Node): Node =>
  isBranch(written)
    ? mapChildren(written, keysOf(written), (node, key) => surviving(node, child(current, key)))
    : isEqual(written, current)
      ? written
      : undefined

/** The local values after a local write, which took the tree from `before` to `after`. */
const withWritten = (
  local: Node,
  before: Node,
  after: Node,
  merge: unknown,
  remove: unknown,
): Node =>
  local === before || isLeaf(merge) || isDeletion(remove)
    ? after
    : mapChildren(local, keysOfBoth(merge, remove), (node, key) =>
        withWritten(
          node,
          child(before, key),
          child(after, key),
          below(merge, key),
          below(remove, key),
        ),
      )

/** A node, and the drafts of those of its children that have been written since. */
interface Draft {
  node: Node
  children: Map<string, Draft> | undefined
}

/** Takes a draft's children into its node. */
function finish(draft: Draft): Node {
  const { node, children } = draft
  if (!children) return node
  draft.children = undefined
  return (draft.node = mapChildren(node, children.keys(), (_, key) => finish(children.get(key)!)))
}

/** How many drafts may gather. Keys that come and go would otherwise leave theirs for good. */
const DRAFTS = 10_000

/**
 * What local writes have put in the tree, so that eviction can spare it. It is written often and
 * read seldom, so a write changes a draft in place, and only a read makes a new tree.
 */
export class LocalValues {
  private readonly root: Draft = { node: undefined, children: undefined }
  private drafts = 0

  /** Also those that the server has overwritten since. */
  get written(): Node {
    this.drafts = 0
    return finish(this.root)
  }

  /** Those that the confirmed tree still has. The others are forgotten. */
  within(confirmed: Node): Node {
    return (this.root.node = surviving(this.written, confirmed))
  }

  /** Notes an edit that took the confirmed tree from `before` to `after`. */
  add({ path, merge, remove }: Edit, before: Node, after: Node): void {
    let draft = this.root
    // While all of the tree is local, the two are one.
    if (draft.node === before && !draft.children) return void (draft.node = after)
    for (const key of path) draft = draft.children?.get(key) ?? this.open(draft, key)
    draft.node = withWritten(
      finish(draft),
      nodeAt(before, path),
      nodeAt(after, path),
      merge,
      remove,
    )
    if (this.drafts > DRAFTS) this.root.node = this.written
  }

  private open(parent: Draft, key: string): Draft {
    const draft = { node: child(parent.node, key), children: undefined }
    parent.children ??= new Map()
    parent.children.set(key, draft)
    this.drafts++
    return draft
  }
}
