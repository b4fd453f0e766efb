import type { Path } from './path.js'

/** Those of the items whose paths lie at or under no other's. Of equal paths, the first stays. */
export function outermost<Item extends { readonly path: Path }>(items: readonly Item[]): Item[] {
  const kept = new Trie<Item>()
  for (const item of [...items].sort((a, b) => a.path.length - b.path.length)) {
    if (!kept.above(item.path).length) kept.add(item.path, item)
  }
  return kept.all()
}

/** Only the trie adds to these, so that all empty ones can be the same. */
type Items<Item> = ReadonlySet<Item> & Pick<Set<Item>, 'clear' | 'delete'>
type Children<Level> = ReadonlyMap<string, Level> & Pick<Map<string, Level>, 'clear' | 'delete'>

const NO_ITEMS = /* @__PURE__ */ new Set<never>()
const NO_CHILDREN = /* @__PURE__ */ new Map<string, never>()

/** Sets of things, kept by path. A level that holds nothing is removed. */
export class Trie<Item> {
  // Most levels have either items or children, and a table costs more than the level itself.
  items: Items<Item> = NO_ITEMS
  children: Children<Trie<Item>> = NO_CHILDREN

  add(path: Path, item: Item, depth = 0): void {
    const key = path[depth]
    if (key === undefined) {
      this.items = (this.items === NO_ITEMS ? new Set<Item>() : (this.items as Set<Item>)).add(item)
      return
    }
    let next = this.children.get(key)
    if (!next) {
      if (this.children === NO_CHILDREN) this.children = new Map()
      ;(this.children as Map<string, Trie<Item>>).set(key, (next = new Trie()))
    }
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
    if (this.items.size) for (const item of this.items) found.push(item)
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
