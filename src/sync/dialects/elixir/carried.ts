import { isSame } from '../../../tree/apply.js'
import { child, keysOf, nodeAt, updateAt, type Node } from '../../../tree/node.js'
import type { Path } from '../../../tree/path.js'
import { Trie } from '../../../tree/trie.js'
import type { Known } from '../../dialect.js'
import type { GraceClock } from './clock.js'
import type { Recent } from './recent.js'

/** A path that was cast on an earlier channel, and until when, in ms since 1970, it may be unstored. */
export interface Unstored extends Recent {
  readonly until: number
}

/** A cast, if its path is known. A delete may also have taken known paths below one that is not. */
function knownParts(cast: Unstored, known: Known): Unstored[] {
  const { path, value, earlier } = cast
  if (known.isKnown(path)) return [cast]
  if (value !== undefined) return []
  return [...new Set(earlier.flatMap((node) => keysOf(node)))].flatMap((key) =>
    knownParts(
      { ...cast, path: [...path, key], earlier: earlier.map((node) => child(node, key)) },
      known,
    ),
  )
}

/**
 * What earlier channels' recent casts have put on the screen. A quick reconnect can read ahead of
 * their store. But it can also read a later write, whose cast it missed. So the screen stands only
 * where a reply holds what the path held before those casts.
 */
export class Carried {
  private readonly byPath = new Trie<Unstored>()
  private readonly shown: Node
  /** It holds for the reads whose horizon is before this stamp. */
  private readonly stamp: number

  constructor(unstored: readonly Unstored[], known: Known, clock: GraceClock) {
    const now = Date.now()
    for (const one of unstored.flatMap((cast) =>
      now < cast.until ? knownParts(cast, known) : [],
    )) {
      const { path, value } = one
      const shows = value === undefined || isSame(nodeAt(known.confirmed, path), value)
      if (shows) this.byPath.add(path, one)
    }
    const any = this.byPath.children.size > 0
    this.shown = any ? known.confirmed : undefined
    this.stamp = any ? clock.stamp() : -Infinity
  }

  all(): Unstored[] {
    return this.byPath.all()
  }

  /** A reply's node at a path, with what is shown wherever the reply is behind. */
  layOver(node: Node, asked: Path, horizon: number): Node {
    if (this.stamp <= horizon) return node
    const isBehind = ({ path, earlier }: Unstored): boolean =>
      earlier.some((old) =>
        isSame(nodeAt(old, asked.slice(path.length)), nodeAt(node, path.slice(asked.length))),
      )
    if (this.byPath.above(asked).some(isBehind)) return nodeAt(this.shown, asked)
    const behind = (this.byPath.at(asked)?.all() ?? []).filter(isBehind)
    // Those that made a row go first, since a field must not come back without its row.
    behind.sort((a, b) => Number(a.hadParent) - Number(b.hadParent))
    return behind.reduce((root, { path, hadParent }) => {
      const inner = path.slice(asked.length)
      const orphan = hadParent && nodeAt(root, inner.slice(0, -1)) === undefined
      return orphan ? root : updateAt(root, inner, () => nodeAt(this.shown, path))
    }, node)
  }

  /** A write on this channel is newer than all that was carried around its path. */
  outdate(path: Path): void {
    const around = [...this.byPath.above(path), ...(this.byPath.at(path)?.all() ?? [])]
    for (const one of around) this.byPath.remove(one.path, one)
  }
}
