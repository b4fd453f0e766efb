// Every version of a wide branch has pages of its own. A history that kept them all would lengthen
// the app's garbage collections, so it keeps a few, and the changed rows in between.
import type { Trees } from '../../src/store/replica.js'
import { changedKeys, child, nodeAt, updateAt, type Node } from '../../src/tree/node.js'
import { startsWith, type Path } from '../../src/tree/path.js'
import { isWide } from '../model/branch.js'

/** One revision in this many keeps the trees that it began with. */
const RUN = 64
/** A change of more subtrees than this keeps its trees too. */
const MOST_PATCHES = 16

/** A subtree that was replaced. */
interface Patch {
  path: Path
  before: Node
  after: Node
}

const NONE: readonly Patch[] = []

/** What differs between two nodes, down to the rows of wide branches. Undefined if that is a lot. */
function patchesOf(before: Node, after: Node, path: Path = []): readonly Patch[] | undefined {
  if (Object.is(before, after)) return NONE
  if (!isWide(before) || !isWide(after)) return [{ path, before, after }]
  let found = NONE
  for (const key of changedKeys(before, after)) {
    const inner = patchesOf(child(before, key), child(after, key), path.concat(key))
    if (!inner || found.length + inner.length > MOST_PATCHES) return undefined
    found = found.concat(inner)
  }
  return found
}

const patched = (root: Node, patches: readonly Patch[]): Node =>
  patches.reduce((tree, { path, after }) => updateAt(tree, path, () => after), root)

/** What some patches make of the node at a path. */
const patchedAt = (node: Node, patches: readonly Patch[], path: Path): Node =>
  patches.reduce((inner, { path: at, after }) => {
    if (startsWith(path, at)) return nodeAt(after, path.slice(at.length))
    return startsWith(at, path) ? updateAt(inner, at.slice(path.length), () => after) : inner
  }, node)

const treesAt = ({ visible, confirmed }: Trees, path: Path): Trees => ({
  visible: nodeAt(visible, path),
  confirmed: nodeAt(confirmed, path),
})

/** One change of a client's trees. They are rebuilt when they are first asked for. */
export class Revision {
  private constructor(
    private readonly base: Revision | Trees,
    /** How many revisions lie between this one and trees that were kept. */
    private readonly distance: number,
    private readonly visible: readonly Patch[],
    /** Undefined where the confirmed tree ends up as the visible one. */
    private readonly confirmed: readonly Patch[] | undefined,
    private built?: Trees,
  ) {}

  /** A revision that keeps its trees. */
  static of(before: Trees, after = before): Revision {
    const whole = { path: [], before: before.visible, after: after.visible }
    return new Revision(before, 0, whole.before === whole.after ? NONE : [whole], undefined, after)
  }

  /** The revision after this one. `before` is the client's own copy of this one's outcome. */
  next(before: Trees, after: Trees): Revision {
    if (this.distance >= RUN) return Revision.of(before, after)
    const settled = after.confirmed === after.visible
    const visible = patchesOf(before.visible, after.visible)
    const confirmed = settled ? undefined : patchesOf(before.confirmed, after.confirmed)
    if (!visible || (!settled && !confirmed)) return Revision.of(before, after)
    return new Revision(this, this.distance + 1, visible, confirmed)
  }

  get before(): Trees {
    return this.base instanceof Revision ? this.base.after : this.base
  }

  get after(): Trees {
    if (this.built) return this.built
    const { before } = this
    const visible = patched(before.visible, this.visible)
    const confirmed = this.confirmed ? patched(before.confirmed, this.confirmed) : visible
    return (this.built = { visible, confirmed })
  }

  /** Whether the visible tree changed at or under a path. It rebuilds nothing. */
  changed(path: Path = []): boolean {
    return this.visible.some(({ path: at, before, after }) => {
      const rest = path.slice(at.length)
      if (!startsWith(path, at)) return startsWith(at, path)
      return !Object.is(nodeAt(before, rest), nodeAt(after, rest))
    })
  }

  /**
   * The nodes at a path before and after. It rebuilds nothing outside the path. `known` saves the
   * work on one path from one revision to the next.
   */
  around(path: Path, known: Map<Revision, Trees>): [before: Trees, after: Trees] {
    return [this.beforeAt(path, known), this.afterAt(path, known)]
  }

  /** The visible node at a path afterwards. One that was replaced takes no rebuilding. */
  nodeAt(path: Path): Node {
    const patch = this.visible.find((each) => startsWith(path, each.path))
    return patch
      ? nodeAt(patch.after, path.slice(patch.path.length))
      : nodeAt(this.after.visible, path)
  }

  private beforeAt(path: Path, known: Map<Revision, Trees>): Trees {
    const { base } = this
    return base instanceof Revision ? base.afterAt(path, known) : treesAt(base, path)
  }

  private afterAt(path: Path, known: Map<Revision, Trees>): Trees {
    let nodes = this.built ? treesAt(this.built, path) : known.get(this)
    if (!nodes) {
      const before = this.beforeAt(path, known)
      const visible = patchedAt(before.visible, this.visible, path)
      const confirmed = this.confirmed ? patchedAt(before.confirmed, this.confirmed, path) : visible
      known.set(this, (nodes = { visible, confirmed }))
    }
    return nodes
  }
}
