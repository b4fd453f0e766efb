import { isSorted, orderOf, sortKeys } from './order.js'
import {
  buildPages,
  diffPages,
  PAGE_SIZE,
  replaceAt,
  routeTo,
  scanPages,
  valueAt,
  writeToPages,
  type Page,
  type Route,
} from './pages.js'
import type { Path } from './path.js'
import { inBounds, type Slice } from './range.js'
import { below, isRecord, put, type Tree } from './record.js'

/**
 * An immutable subtree: nothing (undefined), a leaf, a frozen plain object, or a paged branch.
 * A plain object has only plain descendants, so it can be handed out as it is. Code outside
 * `tree/` treats a node as opaque, and uses the functions of this file.
 */
export type Node = unknown

/** A child's new node; undefined removes it. */
export type Change = readonly [key: string, node: Node]

let versions = 0

/** How many routes a branch remembers. */
const ROUTES = 2000

/** What all versions of a branch share for as long as they have the same keys. */
class Layout {
  keys: readonly string[] | undefined = undefined
  /** To the keys that were looked up lately. The rows on a screen are read and written again and again. */
  private routes: Map<string, Route> | undefined = undefined

  find(root: Page, key: string): Route | undefined {
    let route = this.routes?.get(key)
    if (route === undefined && (route = routeTo(root, key)) !== undefined) {
      if (!this.routes || this.routes.size >= ROUTES) this.routes = new Map()
      this.routes.set(key, route)
    }
    return route
  }
}

class Paged {
  readonly version = ++versions
  plain: Tree | undefined = undefined
  /** The latest lookup: a write, its watchers and their renders all ask for the same child. */
  key: string | undefined

  constructor(
    readonly root: Page,
    readonly layout = new Layout(),
    /** The version that differs from this one only at `changed`. A reference would keep it alive. */
    readonly base?: number,
    readonly changed?: string,
    /** The child under `key`. */
    public node?: Node,
  ) {
    this.key = changed
  }
}

/** Whether a node has children. */
export const isBranch = (node: Node): boolean => node instanceof Paged || isRecord(node)

/** Whether a node is a value without children. */
export const isLeafNode = (node: Node): boolean => node !== undefined && !isBranch(node)

/** The node under `key`. */
export function child(node: Node, key: string): Node {
  if (!(node instanceof Paged)) return below(node, key)
  if (node.key !== key) {
    const route = node.layout.find(node.root, (node.key = key))
    node.node = route === undefined ? undefined : valueAt(node.root, route)
  }
  return node.node
}

/** `child`, for one key of many rows. A plain object can inherit few keys, so most need no check. */
export function fieldReader(key: string): (row: Node) => Node {
  if (key in Object.prototype) return (row) => child(row, key)
  return (row) =>
    row && Object.getPrototypeOf(row) === Object.prototype ? (row as Tree)[key] : child(row, key)
}

/** The node at `path`. */
export function nodeAt(node: Node, path: Path): Node {
  for (const key of path) node = child(node, key)
  return node
}

/** Visits the children in a range, in key order or its reverse. */
export function eachChild(
  node: Node,
  range: Slice | undefined,
  visit: (key: string, node: Node) => void,
): void {
  const { min, max, reverse } = range ?? {}
  let left = range?.limit ?? Infinity
  const stepOfAll = (key: string, value: Node): boolean => (visit(key, value), true)
  const stepInRange = (key: string, value: Node): boolean => {
    if (!inBounds(key, min)) return !reverse
    if (!inBounds(key, undefined, max)) return !!reverse
    if (left-- <= 0) return false
    visit(key, value)
    return true
  }
  const step = (min ?? max ?? range?.limit) === undefined ? stepOfAll : stepInRange
  if (node instanceof Paged) scanPages(node.root, reverse ? max : min, step, reverse ? -1 : 1)
  else if (isRecord(node)) {
    const keys = sortKeys(Object.keys(node))
    if (reverse) keys.reverse()
    keys.every((key) => step(key, node[key]))
  }
}

/** The ordered keys in a range. A wide branch's full list is built once for each set of keys. */
export function keysOf(node: Node, range?: Slice): readonly string[] {
  const list = (): readonly string[] => {
    const keys: string[] = []
    eachChild(node, range, (key) => keys.push(key))
    return Object.freeze(keys)
  }
  return !range && node instanceof Paged ? (node.layout.keys ??= list()) : list()
}

/** For `tree/` alone: a branch's top page. A narrow branch counts as one page of its keys. */
export const pagesOf = (node: Node): Page =>
  node instanceof Paged ? node.root : { height: 0, keys: keysOf(node), items: [] }

/** The frozen plain value of a node, or of a range of its children. */
export function toPlain(node: Node, range?: Slice): unknown {
  if (!range && !(node instanceof Paged)) return node
  let plain = range ? undefined : (node as Paged).plain
  if (!plain) {
    eachChild(node, range, (key, value) => put((plain ??= {}), key, toPlain(value)))
    Object.freeze(plain)
    if (!range) (node as Paged).plain = plain
  }
  return plain
}

/** The keys under which two nodes differ by identity, in no order. */
export function changedKeys(a: Node, b: Node): readonly string[] {
  if (!isBranch(a)) return keysOf(b)
  const found: string[] = []
  if (a instanceof Paged && b instanceof Paged) {
    if (b.base === a.version) return [b.changed!]
    diffPages(a.root, b.root, found)
  } else {
    const keys = (node: Node): readonly string[] =>
      isRecord(node) ? Object.keys(node) : keysOf(node)
    for (const key of keys(a)) if (child(a, key) !== child(b, key)) found.push(key)
    for (const key of keys(b)) if (child(a, key) === undefined) found.push(key)
  }
  return found
}

// Assigning `__proto__` makes no key; a page keeps its keys in an array, where any string is safe.
const needsPages = (key: string, node: Node): boolean =>
  node instanceof Paged || key === '__proto__'

/** A branch of the children that exist, from keys in any order and their nodes. */
function build(all: string[], children: Node[]): Node {
  const keys: string[] = []
  const nodes: Node[] = []
  for (const at of orderOf(all)) {
    if (children[at] === undefined) continue
    keys.push(all[at]!)
    nodes.push(children[at])
  }
  return fromSorted(keys, nodes)
}

function fromSorted(keys: string[], nodes: Node[]): Node {
  if (keys.length > PAGE_SIZE || keys.some((key, at) => needsPages(key, nodes[at]))) {
    return new Paged(buildPages(keys, nodes))
  }
  const record: Tree = {}
  keys.forEach((key, at) => (record[key] = nodes[at]))
  return keys.length ? Object.freeze(record) : undefined
}

/** A branch of those children in a range that pass a test. */
export function filterChildren(
  node: Node,
  range: Pick<Slice, 'min' | 'max'>,
  passes: (node: Node, key: string) => unknown,
): Node {
  const keys: string[] = []
  const nodes: Node[] = []
  eachChild(node, range, (key, one) => {
    if (!passes(one, key)) return
    keys.push(key)
    nodes.push(one)
  })
  return fromSorted(keys, nodes)
}

function freezeLeaf(value: unknown): unknown {
  if (Array.isArray(value) || isRecord(value)) {
    Object.values(Object.freeze(value)).forEach(freezeLeaf)
  }
  return value
}

/** The keys of the wide objects that became nodes. Listing 100,000 again takes tens of milliseconds. */
export const wideKeys = /* @__PURE__ */ new WeakMap<object, readonly string[]>()

/**
 * Makes a node of plain data that the library owns. A narrow, ordered object without empty
 * branches is frozen and kept, so a snapshot's rows are not copied.
 */
export function toNode(value: unknown): Node {
  if (typeof value !== 'object') return value
  if (!isRecord(value)) return freezeLeaf(value)
  const keys = Object.keys(value)
  const narrow = keys.length <= PAGE_SIZE
  if (!narrow) wideKeys.set(value, keys)
  // For a wide object, `Object.values` would list the keys all over again.
  const nodes = narrow ? Object.values(value) : keys.map((key) => value[key])
  let reusable = narrow && keys.length > 0 && isSorted(keys)
  for (let at = 0; at < keys.length; at++) {
    const node = toNode(nodes[at])
    if (node !== nodes[at] || node === undefined || needsPages(keys[at]!, node)) reusable = false
    nodes[at] = node
  }
  return reusable ? Object.freeze(value) : build(keys, nodes)
}

function changePage(paged: Paged, key: string, node: Node): Paged {
  const { root, layout, version } = paged
  const before = child(paged, key)
  if (Object.is(before, node)) return paged
  return before === undefined || node === undefined
    ? new Paged(writeToPages(root, key, node), new Layout(), version, key, node)
    : new Paged(replaceAt(root, layout.find(root, key)!, node), layout, version, key, node)
}

/** A branch with some children changed, each key at most once. Changes replace a leaf. */
export function withChanges(node: Node, changes: readonly Change[]): Node {
  if (!changes.length) return node
  if (node instanceof Paged) {
    const paged = changes.reduce((before, [key, next]) => changePage(before, key, next), node)
    return paged.root.keys.length ? paged : undefined
  }
  const inPlace = ([key, next]: Change): boolean =>
    next !== undefined && !needsPages(key, next) && below(node, key) !== undefined
  if (changes.every(inPlace)) {
    const copy = { ...(node as Tree) }
    for (const [key, next] of changes) copy[key] = next
    return Object.freeze(copy)
  }
  // Keys come or go. Rebuilding keeps them in order, so every client lists them alike.
  const all = new Map<string, Node>([...Object.entries(isRecord(node) ? node : {}), ...changes])
  return build([...all.keys()], [...all.values()])
}

/** A branch with one child changed from `before`. Most writes change one child at each level. */
function withChild(node: Node, key: string, before: Node, after: Node): Node {
  if (Object.is(before, after)) return node
  if (after === undefined) return withChanges(node, [[key, after]])
  if (node instanceof Paged) return changePage(node, key, after)
  if (before === undefined || needsPages(key, after)) return withChanges(node, [[key, after]])
  const record = { ...(node as Tree) }
  record[key] = after
  return Object.freeze(record)
}

/** A branch whose children under `keys` are what `next` makes of them. */
export function mapChildren(
  node: Node,
  keys: Iterable<string>,
  next: (before: Node, key: string) => Node,
): Node {
  if (Array.isArray(keys) && keys.length === 1) {
    const key = keys[0] as string
    const before = child(node, key)
    return withChild(node, key, before, next(before, key))
  }
  const changes: Change[] = []
  for (const key of keys) {
    const before = child(node, key)
    const after = next(before, key)
    if (!Object.is(before, after)) changes.push([key, after])
  }
  return withChanges(node, changes)
}

/** A tree whose node at `path` is what `next` makes of it. */
export function updateAt(root: Node, path: Path, next: (node: Node) => Node, depth = 0): Node {
  const key = path[depth]
  if (key === undefined) return next(root)
  const before = child(root, key)
  return withChild(root, key, before, updateAt(before, path, next, depth + 1))
}
