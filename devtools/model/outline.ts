import type { Trees } from '../../src/store/replica.js'
import { child, isBranch, type Node } from '../../src/tree/node.js'
import { floorIndex, sortKeys } from '../../src/tree/order.js'
import type { Path } from '../../src/tree/path.js'
import { Trie } from '../../src/tree/trie.js'
import { keyAt, rankOf } from '../../src/tree/positions.js'
import { sizeOf } from './branch.js'
import type { Unconfirmed } from './unconfirmed.js'

/** One line of the tree view. A key whose delete is pending has a `confirmed` and no `node`. */
export interface OutlineRow {
  path: Path
  node: Node
  confirmed: Node
  open: boolean
  /** Its place among its siblings, from 1. */
  position: number
  siblings: number
}

/** A branch's keys in order, with those that only the confirmed tree still has. */
class Keys {
  readonly size: number

  constructor(
    private readonly node: Node,
    private readonly deleted: readonly string[],
  ) {
    this.size = sizeOf(node) + this.deleted.length
  }

  /** The index of a key, or -1. */
  indexOf(key: string): number {
    const before = floorIndex(this.deleted, key)
    if (this.deleted[before] === key) return rankOf(this.node, key) + before
    return child(this.node, key) === undefined ? -1 : rankOf(this.node, key) + before + 1
  }

  at(index: number): string {
    const { node, deleted } = this
    let [low, high] = [0, deleted.length]
    while (low < high) {
      const middle = (low + high) >> 1
      const place = rankOf(node, deleted[middle]!) + middle
      if (place === index) return deleted[middle]!
      if (place < index) low = middle + 1
      else high = middle
    }
    return keyAt(node, index - low)
  }
}

/** The lines of a tree with some branches open. A line is made only when it is asked for. */
export class Outline {
  readonly size: number
  private readonly keys: Keys
  /** The open children, by their index among `keys`, in order. */
  private readonly open: [index: number, outline: Outline][] = []

  static of(
    { visible, confirmed }: Trees,
    opened: readonly Path[],
    unconfirmed: Unconfirmed,
  ): Outline {
    const trie = new Trie<true>()
    for (const path of opened) trie.add(path, true)
    return new Outline([], visible, confirmed, trie, unconfirmed)
  }

  private constructor(
    private readonly path: Path,
    private readonly node: Node,
    private readonly confirmed: Node,
    opened: Trie<true>,
    unconfirmed: Unconfirmed,
  ) {
    const deleted = (isBranch(confirmed) ? unconfirmed.keys(path, node, confirmed) : []).filter(
      (key) => child(node, key) === undefined && child(confirmed, key) !== undefined,
    )
    this.keys = new Keys(node, sortKeys(deleted))
    for (const [key, level] of opened.children) {
      const inner = child(node, key)
      if (!level.items.size || !isBranch(inner)) continue
      const outline = new Outline([...path, key], inner, child(confirmed, key), level, unconfirmed)
      this.open.push([this.keys.indexOf(key), outline])
    }
    this.open.sort(([a], [b]) => a - b)
    this.size = this.open.reduce((sum, [, { size }]) => sum + size, this.keys.size)
  }

  rowAt(line: number): OutlineRow {
    let open = false
    for (const [index, outline] of this.open) {
      open = line === index
      if (line <= index) break
      if (line <= index + outline.size) return outline.rowAt(line - index - 1)
      line -= outline.size
    }
    const key = this.keys.at(line)
    return {
      path: [...this.path, key],
      node: child(this.node, key),
      confirmed: child(this.confirmed, key),
      open,
      position: line + 1,
      siblings: this.keys.size,
    }
  }

  /** The line of a path, or -1 if it is not shown. */
  lineOf(path: Path): number {
    const key = path[this.path.length]
    const own = key === undefined ? -1 : this.keys.indexOf(key)
    if (own < 0) return -1
    const above = this.open.filter(([index]) => index < own)
    const line = above.reduce((sum, [, { size }]) => sum + size, own)
    if (path.length === this.path.length + 1) return line
    const below = this.open.find(([index]) => index === own)?.[1].lineOf(path) ?? -1
    return below < 0 ? -1 : line + 1 + below
  }
}
