import type { Region } from '../../../store/region.js'
import { isSame, reconcile, type Mutation } from '../../../tree/apply.js'
import { isBranch, isLeafNode, nodeAt, toNode, updateAt, type Node } from '../../../tree/node.js'
import type { Path } from '../../../tree/path.js'
import { inBounds } from '../../../tree/range.js'
import { isEqual } from '../../../tree/record.js'
import { Trie } from '../../../tree/trie.js'
import { hasEffect, type Effect } from './effects.js'

/** How many of a path's earlier values are remembered: more than there are writes in flight to it. */
const MOST_EARLIER = 8

/** An effect that was cast, and that the store may not have yet. */
export interface Recent extends Effect {
  readonly stamp: number
  /** A delete that may have put a leaf in the path's place, of which no cast would tell. */
  readonly mayLeaveLeaf: boolean
  /** What the path has been seen to hold before it. */
  readonly earlier: Node[]
  /** The client had the branch that holds it, before it was cast. */
  readonly hadParent: boolean
}

const isDelete = ({ value }: Effect): boolean => value === undefined

/** Notes what a tree that lacks some effects holds in their place. */
export function noteEarlier(recents: readonly Recent[], tree: Node): void {
  for (const { path, earlier } of recents) {
    if (earlier.push(nodeAt(tree, path)) > MOST_EARLIER) earlier.shift()
  }
}

/** A leaf does not replace a branch. */
const applyEffect = (root: Node, { path, value }: Effect): Node =>
  updateAt(root, path, (node) => (value !== undefined && isBranch(node) ? node : toNode(value)))

/**
 * The casts of the last grace period. The server casts a write first and stores it afterwards, so
 * a reply may lack them, and two of them may be stored in the other order.
 */
export class RecentCasts {
  /** A path has at most a delete and then a leaf. A delete removes all that was under it. */
  private readonly byPath = new Trie<Recent>()
  readonly byAge = new Set<Recent>()

  get size(): number {
    return this.byAge.size
  }

  /** Whether a cast has touched anything at or under a path. */
  touches(path: Path): boolean {
    return this.byPath.at(path) !== undefined
  }

  /** The path whose value depends on the order in which the store takes `cast`, for one of its effects. */
  conflict({ path, value }: Effect, cast: Mutation): Path | undefined {
    const level = this.byPath.at(path)
    if (value === undefined && level?.all().some((old) => !hasEffect(cast, old))) return path
    // One write comes once for each subscription that it reaches.
    if (level && [...level.items].some((old) => isEqual(old.value, value))) return undefined
    const above = this.byPath.above(path)
    // In the other order, a leaf above would be what stands.
    const leaf = above.find((old) => !isDelete(old))
    return leaf?.path ?? (value !== undefined && (level || above.length) ? path : undefined)
  }

  /** Notes the effects of one cast, which the tree `before` does not have yet. */
  add(
    effects: Effect[],
    stamp: number,
    before: Node,
    isLeafHeard: (path: Path) => boolean,
  ): Recent[] {
    const recents = effects.map(({ path, value }): Recent => {
      const [twin] = this.byPath.at(path)?.items ?? []
      // The same delete may just have come through an ancestor, which would have told of a leaf.
      const isPlain = !!twin && isDelete(twin) && !twin.mayLeaveLeaf
      return {
        path,
        value,
        stamp,
        mayLeaveLeaf: value === undefined && !isPlain && !isLeafHeard(path),
        earlier: twin?.earlier ?? [],
        hadParent: twin?.hadParent ?? nodeAt(before, path.slice(0, -1)) !== undefined,
      }
    })
    for (const recent of recents) this.insert(recent)
    return recents
  }

  /**
   * What a region of `read` would hold with the effects after `horizon`, and those of them that
   * make a difference.
   */
  layOver(read: Node, region: Region, horizon: number): [Node, Recent[]] {
    const { path, range, end } = region
    const around = [...this.byPath.above(path.slice(0, -1)), ...(this.byPath.at(path)?.all() ?? [])]
    const due = around.filter((recent) => {
      const row = recent.path[path.length]
      if (recent.stamp <= horizon) return false
      if (range && row !== undefined && !inBounds(row, range.min, end)) return false
      return !(recent.mayLeaveLeaf && isLeafNode(nodeAt(read, recent.path)))
    })
    const tree = due.reduce(applyEffect, read)
    const node = reconcile(nodeAt(read, path), nodeAt(tree, path))
    if (node === nodeAt(read, path)) return [node, []]
    return [node, due.filter((one) => !isSame(nodeAt(read, one.path), nodeAt(tree, one.path)))]
  }

  /** Forgets the effects up to `horizon`. */
  expire(horizon: number): void {
    for (const recent of this.byAge) {
      if (recent.stamp > horizon) return
      this.remove(recent)
    }
  }

  private insert(recent: Recent): void {
    const level = this.byPath.at(recent.path)
    const replaced = isDelete(recent)
      ? level?.all()
      : [...(level?.items ?? [])].filter((old) => !isDelete(old))
    for (const old of replaced ?? []) this.remove(old)
    this.byPath.add(recent.path, recent)
    this.byAge.add(recent)
  }

  private remove(recent: Recent): void {
    this.byPath.remove(recent.path, recent)
    this.byAge.delete(recent)
  }
}
