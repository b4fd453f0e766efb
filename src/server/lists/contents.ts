// What a list's reply and casts hold, and what the read rules are shown of them.
import { isDeletion } from '../../tree/apply.js'
import { child, toPlain } from '../../tree/node.js'
import type { Path } from '../../tree/path.js'
import { below, nest, put, type Tree } from '../../tree/record.js'
import type { Cut } from '../cut.js'
import type { IndexedBranch } from './indexed-branch.js'
import type { ListRequest } from './request.js'
import { fieldsOf } from './scope.js'
import type { Extent, Shift, Window } from './window.js'

/** A window, and the rows that it looks at. */
export interface View {
  path: Path
  branch: IndexedBranch
  window: Window
}

/** A window, as a reply names it. */
export interface WindowHead extends Extent {
  path: Path
  list: string
}

/** What a list shows at one moment. */
export interface ListRead {
  head: WindowHead
  rows: Tree | undefined
  /** The rows of its scope, each with the fields that the index reads. It is never sent. */
  consulted: Tree | undefined
}

/** What a write does to a window. As a cut, it holds the changes of the rows that stay in it. */
export interface WindowCut extends Cut {
  /** The rows that have entered. */
  rows: Tree | undefined
  /** For the cast's `lists`, unless the window has the same rows and extent as before. */
  news: (WindowHead & { merge: unknown; left: string[] }) | undefined
}

/** The rows of a scope that a write has added or changed. The rules may now refuse them. */
export type ScopeCut = Pick<ListRead, 'consulted'>

/** The values that exist for some keys, as a tree; nothing if there are none. */
function gather(keys: readonly string[], valueOf: (key: string) => unknown): Tree | undefined {
  let tree: Tree | undefined
  for (const key of keys) {
    const value = valueOf(key)
    if (value !== undefined) put((tree ??= {}), key, value)
  }
  return tree
}

const rowsOf = ({ node }: IndexedBranch, keys: readonly string[]): Tree | undefined =>
  gather(keys, (key) => toPlain(child(node, key)))

/** The paths that a list's index reads of some rows. Their values do not matter. */
function pathsRead({ index }: ListRequest, keys: readonly string[]): Tree | undefined {
  const fields = gather(fieldsOf(index), () => 1) ?? 1
  return gather(keys, () => fields)
}

export const readOf = (list: ListRequest, shown: View, scope: View | undefined): ListRead => ({
  head: { path: shown.path, list: list.text, ...shown.window.extent },
  rows: rowsOf(shown.branch, shown.window.keys()),
  consulted: scope && pathsRead(list, scope.window.keys()),
})

/** `write` is what was merged and deleted at the branch. */
export function windowCut(
  list: ListRequest,
  { path, branch, window }: View,
  { entered, left, edited, resized }: Shift,
  write: Cut,
): WindowCut | undefined {
  const moved = resized || entered.length + left.length > 0
  if (!moved && !edited.length) return undefined
  const rows = rowsOf(branch, entered)
  const arrivals = rows ? nest(path, rows) : {}
  return {
    path,
    merge: gather(edited, (key) => below(write.merge, key)),
    remove: gather(edited, (key) => (isDeletion(write.remove) ? 1 : below(write.remove, key))),
    rows,
    news: moved ? { path, list: list.text, ...window.extent, merge: arrivals, left } : undefined,
  }
}

/** A row that has left is not asked about: it may be gone, or be another user's by now. */
export function scopeCut(list: ListRequest, { entered, edited }: Shift): ScopeCut | undefined {
  const consulted = pathsRead(list, [...entered, ...edited])
  return consulted && { consulted }
}
