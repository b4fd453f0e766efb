// A leaf is stored whole. A mutation that reaches inside one would replace it, or do nothing.
import { isDeletion } from './apply.js'
import type { Edit } from './edit.js'
import { RiptideError } from './error.js'
import { isLeaf } from './layers.js'
import { child, isBranch, isLeafNode, type Node } from './node.js'
import { formatPath, startsWith, type Path } from './path.js'
import { below, keysOfBoth, nest, ownKeys } from './record.js'

/** Whether a key could be a place in an array. Most keys fail by their length or first character. */
export const isIndex = (key: string): boolean =>
  key.length < 10 && key < ':' && /^(0|[1-9]\d*)$/.test(key)

/** Whether a branch has a child for each item, with all of its fields: the array in another form. */
function restates(merge: unknown, items: unknown[]): boolean {
  const rows = ownKeys(merge).map((key) => below(merge, key))
  const keeps = (item: unknown, at: number): boolean =>
    ownKeys(item).every((key) => below(rows[at], key) !== undefined)
  return rows.length >= items.length && items.every(keeps)
}

/** `through` says that the caller's path leads on below the leaf. */
function reachesInside(leaf: unknown, merge: unknown, remove: unknown, through: boolean): boolean {
  const hasIndex = (tree: unknown, end: number): boolean =>
    ownKeys(tree).some((key) => isIndex(key) && Number(key) < end)
  if (typeof leaf === 'string') return through && hasIndex(merge ?? remove, leaf.length)
  // `null`, a number, a boolean and an empty array have no inside, and often stand for "no rows yet".
  if (!Array.isArray(leaf)) return through && typeof leaf === 'object' && leaf !== null
  if (!leaf.length) return false
  if (through || hasIndex(remove, leaf.length)) return true
  return hasIndex(merge, leaf.length + 1) && !restates(merge, leaf)
}

interface Search {
  readonly named: readonly Path[]
  /** Where it has got to. */
  readonly path: string[]
  readonly found: Path[]
}

function enter(node: Node, merge: unknown, remove: unknown, search: Search): void {
  if (node === undefined || isLeaf(merge) || isDeletion(remove)) return
  const { named, path, found } = search
  if (isLeafNode(node)) {
    const through = named.some((one) => one.length > path.length && startsWith(one, path))
    if (reachesInside(node, merge, remove, through)) found.push([...path])
    return
  }
  for (const key of keysOfBoth(merge, remove)) {
    path.push(key)
    enter(child(node, key), below(merge, key), below(remove, key), search)
    path.pop()
  }
}

/**
 * The paths of the leaves that an edit reaches into, as opposed to replacing them on purpose.
 * `named` are the paths that its caller gave.
 */
export function leavesEntered(root: Node, edit: Edit, named: readonly Path[] = []): Path[] {
  const { path, merge, remove } = edit
  if (merge === undefined && remove === undefined) return []
  let node = root
  let depth = 0
  while (depth < path.length && isBranch(node)) node = child(node, path[depth++]!)
  if (node === undefined || (depth === path.length && isLeaf(merge))) return []
  // If a leaf lies on the way, the rest of the path leads into it.
  const rest = path.slice(depth)
  const nested = (half: unknown): unknown => (half === undefined ? half : nest(rest, half))
  const search: Search = { named, path: path.slice(0, depth), found: [] }
  enter(node, nested(merge), nested(remove), search)
  return search.found
}

/** The refusal of a write that reaches into the leaf at `path`. */
export function insideLeaf(path: Path): RiptideError {
  const at = formatPath(path)
  let message = `Cannot write inside ${at}: an array, like any leaf, is stored whole.`
  if (process.env.NODE_ENV !== 'production') {
    message += ` Change it with update(${at}, recipe), replace it with set, or keep the list as a branch with UUID keys.`
  }
  return new RiptideError('invalid_path', message, { path })
}

/** Throws if an edit reaches into a leaf of `root`. */
export function checkLeaves(root: Node, edit: Edit): void {
  const path = leavesEntered(root, edit, [edit.path])[0]
  if (path) throw insideLeaf(path)
}
