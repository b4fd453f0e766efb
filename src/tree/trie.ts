import type { Path } from './path.js'

/** Those of the items whose paths lie at or under no other's. Of equal paths, the first stays. */
export function outermost<Item extends { readonly path: Path }>(items: readonly Item[]): Item[] {
  const kept = new Trie<Item>()
  for (const item of [...items].sort((a, b) => a.path.length - b.path.length)) {
    if (!kept.above(item.path).length) kept.add(item.path, item)
  }
  return kept.all()
}

/** Sets of things, kept by path. A level that holds nothing is removed. */
export class Trie<Item> {
  readonly items = new Set<Item>()
  readonly children = new Map<string, Trie<Item>>()

  add(path: Path, item: Item, depth = 0): void {
    const key = path[depth]
    if (key === undefined) return void this.items.add(item)
    let next = this.children.get(key)
    if (!next) this.children.set(key, (next = new Trie()))
    next.add(path, item, depth + 1)
  }

  remove(path: Path, item: Item, depth = 0): void {
    const key = path[depth]
    if (key === undefined) return void this.items.delete(item)
    const next = this.children.get(key)
    next?.remove(path, item, depth + 1)
    if (next && !next.items.size && !next.children.size) this.children.delete(key)
  }

  /** The level at `path`, if anything is kept at or under it. */
  at(path: Path): Trie<Item> | undefined {
    return path.reduce<Trie<Item> | undefined>((level, key) => level?.children.get(key), this)
  }

  /** The items at `path` and at its ancestors, the root's first. */
  above(path: Path, found: Item[] = [], depth = 0): Item[] {
    for (const item of this.items) found.push(item)
    if (depth < path.length) this.children.get(path[depth]!)?.above(path, found, depth + 1)
    return found
  }

  /** The items at this level and under it, parents first. */
  all(found: Item[] = []): Item[] {
    for (const item of this.items) found.push(item)
    for (const next of this.children.values()) next.all(found)
    return found
  }
}
