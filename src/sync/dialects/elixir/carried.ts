import { isSame } from '../../../tree/apply.js'
import { child, isLeafNode, keysOf, nodeAt, updateAt, type Node } from '../../../tree/node.js'
import type { Path } from '../../../tree/path.js'
import { Trie } from '../../../tree/trie.js'
import type { Known } from '../../dialect.js'
import type { GraceClock } from './clock.js'
import type { Recent } from './recent.js'

/** A path that was cast on an earlier channel, and until when, in ms since 1970, it may be unstored. */
export interface Unstored extends Recent {
  readonly until: number
  /** An earlier channel has listed the paths that it took. */
  readonly split?: boolean
}

/**
 * A cast, if its path is known, and for a delete each known path that it took. A reply may be behind
 * on one of those, and yet differ from the whole that the client had.
 */
function knownParts(cast: Unstored, known: Known): Unstored[] {
  const { path, value, earlier } = cast
  const keys =
    value === undefined && !cast.split ? new Set(earlier.flatMap((node) => keysOf(node))) : []
  const inner = [...keys].flatMap((key) =>
    knownParts(
      { ...cast, path: [...path, key], earlier: earlier.map((node) => child(node, key)) },
      known,
    ),
  )
  return known.isKnown(path) ? [{ ...cast, split: true }, ...inner] : inner
}

/** Whether a delete has left what it was to take, as it does outside the live regions. */
function isPassedOver({ path, value, earlier }: Unstored, tree: Node): boolean {
  const node = nodeAt(tree, path)
  return value === undefined && node !== undefined && earlier.some((old) => isSame(old, node))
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
    for (const cast of unstored) {
      const { path, value, until } = cast
      const shows = value === undefined || isSame(nodeAt(known.confirmed, path), value)
      if (now >= until || !shows) continue
      for (const part of knownParts(cast, known)) {
        if (!isPassedOver(part, known.confirmed)) this.add(part)
      }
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
    const shown = nodeAt(this.shown, asked)
    // A cast further up can only have taken the path away. What is there has casts of its own.
    const whole = shown === undefined ? this.byPath.above(asked) : this.byPath.at(asked)?.items
    if ([...(whole ?? [])].some(isBehind)) return shown
    const behind: Unstored[] = []
    for (const one of this.byPath.at(asked)?.all() ?? []) {
      const replied = nodeAt(node, one.path.slice(asked.length))
      if (isBehind(one)) behind.push(one)
      // The store has moved on. If a later reply holds an earlier value, that was written anew.
      else if (isLeafNode(replied)) this.outdateUnder(one.path)
      else if (replied !== undefined) this.byPath.remove(one.path, one)
    }
    // A field must not come back without its row. So what made a row goes first, and what may empty one last.
    const turnOf = ({ path, hadParent }: Unstored): number =>
      nodeAt(this.shown, path) === undefined ? 2 : Number(hadParent)
    behind.sort((a, b) => turnOf(a) - turnOf(b))
    for (const one of behind) {
      const inner = one.path.slice(asked.length)
      const orphan = one.hadParent && nodeAt(node, inner.slice(0, -1)) === undefined
      if (!orphan) node = updateAt(node, inner, () => nodeAt(this.shown, one.path))
      // A read of the field alone must not bring it back either.
      else if (one.value !== undefined && inner.length === 1) this.byPath.remove(one.path, one)
    }
    return node
  }

  /** A leaf that this channel has brought is newer than what was carried at and under its path. */
  outdateUnder(path: Path): void {
    for (const one of this.byPath.at(path)?.all() ?? []) this.byPath.remove(one.path, one)
  }

  /** A write on this channel is newer than all that was carried around its path. */
  outdate(path: Path): void {
    for (const one of this.byPath.above(path)) this.byPath.remove(one.path, one)
    this.outdateUnder(path)
  }

  /** A path has one entry, so that a reply is behind on it or not. `next` is the later cast. */
  private add(next: Unstored): void {
    const { path } = next
    const [former] = this.byPath.at(path)?.items ?? []
    if (!former) return this.byPath.add(path, next)
    this.byPath.remove(path, former)
    const earlier = [...new Set([...former.earlier, ...next.earlier])]
    this.byPath.add(path, { ...next, earlier, hadParent: former.hadParent && next.hadParent })
  }
}
