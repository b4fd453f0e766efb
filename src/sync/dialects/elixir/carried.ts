import { isSame } from '../../../tree/apply.js'
import { nodeAt, updateAt, type Node } from '../../../tree/node.js'
import type { Path } from '../../../tree/path.js'
import { Trie } from '../../../tree/trie.js'
import type { Known } from '../../dialect.js'
import type { GraceClock } from './clock.js'
import type { Recent } from './recent.js'

/**
 * What the last channel's recent casts have put on the screen. A quick reconnect can read ahead of
 * their store. But it can also read a later write, whose cast it missed. So the screen stands only
 * where a reply has what the client had before those casts.
 */
export class Carried {
  private readonly byPath = new Trie<Recent>()
  private readonly shown: Node
  /** It holds for the reads whose horizon is before this stamp. */
  readonly stamp: number

  constructor(recents: Iterable<Recent>, known: Known, clock: GraceClock) {
    for (const recent of recents) {
      const { path, value } = recent
      const shows = value === undefined || isSame(nodeAt(known.confirmed, path), value)
      if (shows && known.isKnown(path)) this.byPath.add(path, recent)
    }
    const any = this.byPath.children.size > 0
    this.shown = any ? known.confirmed : undefined
    this.stamp = any ? clock.stamp() : -Infinity
  }

  /** A reply's node at a path, with what is shown wherever the reply is behind. */
  layOver(node: Node, asked: Path): Node {
    const inner = (path: Path): Node => nodeAt(node, path.slice(asked.length))
    const isBehind = ({ path, earlier, hadParent }: Recent): boolean => {
      // A field must not come back without the row that it was added to.
      const orphan =
        hadParent && path.length > asked.length && inner(path.slice(0, -1)) === undefined
      return !orphan && earlier.some((old) => isSame(old, inner(path)))
    }
    const replaced = this.byPath.above(asked.slice(0, -1)).map(({ path, earlier, ...rest }) => ({
      ...rest,
      path: asked,
      earlier: earlier.map((old) => nodeAt(old, asked.slice(path.length))),
    }))
    return [...replaced, ...(this.byPath.at(asked)?.all() ?? [])]
      .filter(isBehind)
      .reduce(
        (root, { path }) =>
          updateAt(root, path.slice(asked.length), () => nodeAt(this.shown, path)),
        node,
      )
  }

  /** A write on this channel is newer than all that was carried around its path. */
  outdate(path: Path): void {
    const around = [...this.byPath.above(path), ...(this.byPath.at(path)?.all() ?? [])]
    for (const recent of around) this.byPath.remove(recent.path, recent)
  }
}
