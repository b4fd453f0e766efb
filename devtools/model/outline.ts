import type { Trees } from '../../src/store/replica.js'
import { child, isBranch, nodeAt, type Node } from '../../src/tree/node.js'
import { sortKeys } from '../../src/tree/order.js'
import type { Path } from '../../src/tree/path.js'
import { isEqual } from '../../src/tree/record.js'
import { Trie } from '../../src/tree/trie.js'
import { BranchKeys, type Keys } from './keys.js'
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

/** Lines that are made only when they are asked for. */
export type Lines = Pick<Outline, 'size' | 'rowAt' | 'lineOf'>

/** The branch whose children are an outline's top lines, and which of them. Default: all. */
export interface Scope {
  path: Path
  keys?: Keys
}

/** Some open branches, and those from the root down to a path. */
export function openTo(opened: readonly Path[], path: Path): Path[] {
  const chain = path.map((_, at) => path.slice(0, at + 1))
  return [...opened, ...chain.filter((each) => !opened.some((other) => isEqual(other, each)))]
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
    { path, keys }: Scope = { path: [] },
  ): Outline {
    const trie = new Trie<true>()
    for (const each of opened) trie.add(each, true)
    const nodes = [nodeAt(visible, path), nodeAt(confirmed, path)] as const
    return new Outline(path, ...nodes, trie.at(path) ?? new Trie(), unconfirmed, keys)
  }

  private constructor(
    private readonly path: Path,
    private readonly node: Node,
    private readonly confirmed: Node,
    opened: Trie<true>,
    unconfirmed: Unconfirmed,
    keys?: Keys,
  ) {
    const differing = !keys && isBranch(confirmed) ? unconfirmed.keys(path, node, confirmed) : []
    const deleted = differing.filter(
      (key) => child(node, key) === undefined && child(confirmed, key) !== undefined,
    )
    this.keys = keys ?? new BranchKeys(node, sortKeys(deleted))
    for (const [key, level] of opened.children) {
      const inner = child(node, key)
      const index = level.items.size && isBranch(inner) ? this.keys.indexOf(key) : -1
      if (index < 0) continue
      const outline = new Outline([...path, key], inner, child(confirmed, key), level, unconfirmed)
      this.open.push([index, outline])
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
