import { editOf } from '../../store/pending.js'
import { isDeletion } from '../../tree/apply.js'
import { applyEdit } from '../../tree/edit.js'
import { insideLeaf, isIndex, leavesEntered } from '../../tree/inside.js'
import { decides, walkMutation } from '../../tree/layers.js'
import { isBranch, nodeAt, type Node } from '../../tree/node.js'
import type { Path } from '../../tree/path.js'
import { below, ownKeys, type Tree } from '../../tree/record.js'
import { editAt } from '../../tree/value.js'
import type { Queries, Query, Write, WriteContent } from '../port.js'

function entered(root: Node, write: WriteContent): Path[] {
  const { paths, increments } = write
  const edit = editOf(write)
  if (!increments?.length) return leavesEntered(root, edit, paths)
  const written = applyEdit(root, edit)
  return leavesEntered(root, edit, paths).concat(
    increments.flatMap(({ path }) => leavesEntered(written, editAt(path, 0, 'json'), [path])),
  )
}

function hasIndexKey(tree: unknown): boolean {
  for (const key of ownKeys(tree)) if (isIndex(key) || hasIndexKey((tree as Tree)[key])) return true
  return false
}

/** Whether a write puts something else in the place of the leaf at `path`. */
const replaces = ({ mutation }: Write, path: Path): boolean =>
  decides(mutation, path) || path.reduce(below, mutation.merge) !== undefined

/** Keeps writes out of the inside of leaves: when they are made, and again when they are sent. */
export class LeafGuard {
  /** The write that last excused another. Many in a row rest on one, which is then not sought again. */
  private replacer: Write | undefined

  constructor(
    private readonly log: ReadonlySet<Write>,
    private readonly queries: Queries,
  ) {}

  /** For a new write. The visible tree has all earlier writes but those that do not show. */
  checkNew(content: WriteContent, visible: Node): void {
    for (const path of entered(visible, content)) {
      const hidden = [...this.log].some((write) => !write.optimistic && replaces(write, path))
      if (!hidden) throw insideLeaf(path)
    }
  }

  /** For a write that has waited, while its leaf may have been loaded. */
  checkQueued(write: Write, confirmed: Node): void {
    for (const path of entered(confirmed, write)) {
      if (!this.isReplacedBefore(write, path)) throw insideLeaf(path)
    }
  }

  /** Whether a write that has just passed `checkNew` must wait. Only a key like an index can make it. */
  mustWait(write: WriteContent, confirmed: Node): boolean {
    const { path, merge, remove } = editOf(write)
    const suspect =
      !!write.increments || path.some(isIndex) || hasIndexKey(merge) || hasIndexKey(remove)
    return suspect && this.awaitedBy(write, confirmed).length > 0
  }

  /** The watched queries that have yet to tell whether a write leads into an array. */
  awaitedBy(write: WriteContent, confirmed: Node): Query[] {
    const parents = entered(confirmed, write)
    const note = (path: Path): void => {
      if (!isIndex(path.at(-1) ?? '')) return
      const parent = path.slice(0, -1)
      if (parent.length && !isBranch(nodeAt(confirmed, parent))) parents.push(parent)
    }
    walkMutation(write.mutation, (path, _, remove) => (note(path), !isDeletion(remove)))
    for (const { path } of write.increments ?? [])
      path.forEach((_, at) => note(path.slice(0, at + 1)))
    return parents
      .flatMap((path) => this.queries.mayCover(path))
      .filter((query) => query.wanted && !query.fresh && !query.error)
  }

  private isReplacedBefore(write: Write, path: Path): boolean {
    const { replacer, log } = this
    if (replacer && replacer !== write && log.has(replacer) && replaces(replacer, path)) return true
    for (const earlier of log) {
      if (earlier === write) break
      if (!replaces(earlier, path)) continue
      this.replacer = earlier
      return true
    }
    return false
  }
}
