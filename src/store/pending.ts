import { isDeletion, type Mutation } from '../tree/apply.js'
import { asEdit, type Edit } from '../tree/edit.js'
import { isLeaf } from '../tree/layers.js'
import { toNode, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { below, keysOfBoth } from '../tree/record.js'
import { Level, refresh, tidy } from './levels.js'
import { ORDERS_IN_A_WRITE, type Operation } from './operations.js'

/** What a pending write does to the tree. Increments apply after the mutation. */
export interface Overlay {
  readonly mutation: Mutation
  /** The same, if it was made at a path. */
  readonly edit?: Edit | undefined
  /** `step` is the index of the increment's result in the server's reply. */
  readonly increments?: readonly { path: Path; by: number; step: number }[] | undefined
  /** Paths at which the server must find something. The write creates neither them nor their parents. */
  readonly requires?: readonly Path[] | undefined
}

/** What a write's mutation does. */
export const editOf = (write: Overlay): Edit => write.edit ?? asEdit(write.mutation)

/**
 * When more writes than this leave and none stays, as on closing, they are dropped in one go. That
 * may give equal values a new identity, but taking them apart would hold up the page.
 */
const MANY = 1000

/** An operation, and the level that it is at. */
interface Placed {
  readonly level: Level
  operation: Operation
}

interface Unindexed extends Pick<Overlay, 'increments' | 'requires'> {
  readonly edit: Edit
  /** Receives its operations. */
  readonly placed: Placed[]
}

/** Adds to `placed` the deletes and leaves of one layer of a mutation. */
function breakUp(
  level: Level,
  merge: unknown,
  remove: unknown,
  order: number,
  placed: Placed[],
): void {
  if (isDeletion(remove)) placed.push({ level, operation: { order } })
  if (isLeaf(merge)) placed.push({ level, operation: { order: order + 1, value: toNode(merge) } })
  else {
    for (const key of keysOfBoth(merge, remove)) {
      breakUp(level.descend(key), below(merge, key), below(remove, key), order, placed)
    }
  }
}

/** How far the way to a level follows one of the required paths. What the write itself clears ends it. */
function depthRequired(
  level: Level,
  requires: readonly Path[],
  cleared: ReadonlySet<Level>,
): number {
  const way: Level[] = []
  for (let at = level; at.parent; at = at.parent) way.unshift(at)
  for (const [depth, at] of way.entries()) {
    requires = requires.filter((path) => path[depth] === at.key)
    if (!requires.length) return depth
    if (cleared.has(at)) return depth + 1
  }
  return way.length
}

/**
 * The pending writes, broken into operations and indexed by path. A rebase visits only the paths
 * that changed, so its cost does not depend on how many writes are pending.
 */
export class Pending {
  /** In the order in which they apply. */
  readonly writes = new Map<Overlay, Placed[]>()
  private root = new Level()
  private order = 0
  /** The latest write, as it was added. Showing it needs no index, so that waits until it is used. */
  private unindexed: Unindexed | undefined = undefined

  add(write: Overlay): void {
    const { increments, requires } = write
    const placed: Placed[] = []
    this.index()
    this.unindexed = { edit: editOf(write), increments, requires, placed }
    this.writes.set(write, placed)
  }

  private index(): void {
    if (!this.unindexed) return
    const { edit, increments, requires, placed } = this.unindexed
    const { path, merge, remove } = edit
    const order = (this.order += ORDERS_IN_A_WRITE)
    this.unindexed = undefined
    // A level without operations would never be removed.
    if (merge !== undefined || remove) breakUp(this.levelAt(path), merge, remove, order, placed)
    for (const { path, by } of increments ?? []) {
      placed.push({ level: this.levelAt(path), operation: { order: order + 2, by } })
    }
    if (requires) {
      const deletes = placed.filter(({ operation }) => operation.order === order)
      const cleared = new Set(deletes.map(({ level }) => level))
      for (const one of placed) {
        one.operation = { ...one.operation, within: depthRequired(one.level, requires, cleared) }
      }
    }
    for (const { level, operation } of placed) level.add(operation)
  }

  /** Whether a pending write changes anything at, above or under `path`. */
  touches(path: Path): boolean {
    this.index()
    let level: Level | undefined = this.root
    for (const key of path) {
      if (!level || level.operations.size) break
      level = level.children?.get(key)
    }
    return Boolean(level?.operations.size || level?.children?.size)
  }

  /** Whether a pending write settles all that is at `path`, whatever was there. */
  replaces(path: Path): boolean {
    this.index()
    let level: Level | undefined = this.root
    return path.some((key) => (level = level?.children?.get(key))?.operations.overwrite)
  }

  /** The visible tree once the confirmed tree has gone from `before` to `after` and `gone` left. */
  rebase(visible: Node, before: Node, after: Node, gone: readonly Overlay[]): Node {
    if (!this.writes.size && visible === before) return after
    this.index()
    if (
      gone.length > MANY &&
      gone.filter((write) => this.writes.has(write)).length === this.writes.size
    ) {
      this.writes.clear()
      this.root = new Level()
      return after
    }
    const emptied: Level[] = []
    for (const write of gone) {
      for (const { level, operation } of this.writes.get(write) ?? []) {
        level.remove(operation)
        emptied.push(level)
      }
      this.writes.delete(write)
    }
    const next = refresh(this.root, visible, before, after, 0)
    for (const level of emptied) tidy(level)
    return next
  }

  private levelAt(path: Path): Level {
    return path.reduce((parent, key) => parent.descend(key), this.root)
  }
}
