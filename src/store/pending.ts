import { isDeletion, reconcile, type Mutation } from '../tree/apply.js'
import { asEdit, type Edit } from '../tree/edit.js'
import { isLeaf } from '../tree/layers.js'
import { changedKeys, child, isLeafNode, mapChildren, toNode, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { below, keysOfBoth } from '../tree/record.js'
import { Operations, type Operation } from './operations.js'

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
export const editOf = ({ edit, mutation }: Overlay): Edit => edit ?? asEdit(mutation)

/**
 * When more writes than this leave and none stays, as on closing, they are dropped in one go. That
 * may give equal values a new identity, but taking them apart would hold up the page.
 */
const MANY = 1000

const NO_OPERATIONS = /* @__PURE__ */ new Operations()

class Level {
  /** Most levels only lead further down, and share the empty list. */
  operations = NO_OPERATIONS
  children: Map<string, Level> | undefined = undefined
  /** The children under which an operation was just removed; `stale` if one was removed here. */
  dirty: Set<string> | undefined = undefined
  stale = false
  /** How many operations, here or below, can make this path exist. */
  makers = 0

  constructor(
    readonly parent?: Level,
    readonly key = '',
  ) {}

  add(operation: Operation): void {
    if (this.operations === NO_OPERATIONS) this.operations = new Operations()
    this.operations.add(operation)
  }

  descend(key: string): Level {
    let level = (this.children ??= new Map()).get(key)
    if (!level) this.children.set(key, (level = new Level(this, key)))
    return level
  }
}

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

/** Counts an operation in or out, at the levels that it can bring into being. */
function countMaker(level: Level, { value, by, within }: Operation, step: 1 | -1): void {
  if (value === undefined && by === undefined) return
  for (let at = level; at.parent && at !== within; at = at.parent) at.makers += step
}

/** The deepest level, at or above this one, that lies on the way to one of the paths. */
function deepestOn(paths: readonly Path[], level: Level): Level | undefined {
  const way: Level[] = []
  for (let at = level; at.parent; at = at.parent) way.unshift(at)
  const isOn = (path: Path, depth: number): boolean =>
    way.every(({ key }, at) => at > depth || key === path[at])
  return way.findLast((_, depth) => paths.some((path) => isOn(path, depth)))
}

/** Whether all that is pending at a level needs something there that is missing. */
const isGhost = (level: Level | undefined, confirmed: Node): boolean =>
  confirmed === undefined && !!level?.parent && !level.makers

function writesBelow(level: Level, floor: number): boolean {
  for (const next of level.children?.values() ?? []) {
    if (next.operations.writesAfter(floor) || writesBelow(next, floor)) return true
  }
  return false
}

/** The confirmed node under all the pending operations at and below a level. */
function overlay(level: Level | undefined, confirmed: Node, above: number): Node {
  if (!level || isGhost(level, confirmed)) return confirmed
  const [node, floor] = level.operations.apply(confirmed, above)
  // A write below a leaf replaces the leaf, even if a later one deletes what was written.
  const base = isLeafNode(node) && writesBelow(level, floor) ? undefined : node
  return mapChildren(base, level.children?.keys() ?? [], (under, key) =>
    overlay(level.children!.get(key), under, floor),
  )
}

function refresh(
  level: Level | undefined,
  visible: Node,
  before: Node,
  after: Node,
  above: number,
): Node {
  if (!level && visible === before) return after
  if (before === after && !level?.dirty && !level?.stale) return visible
  const [old] = level && !level.stale ? level.operations.apply(before, above) : [before]
  const [next, floor] = level ? level.operations.apply(after, above) : [after, above]
  const ghostly = isGhost(level, before) || isGhost(level, after)
  if (level?.stale || ghostly || isLeafNode(old) || isLeafNode(next) || isLeafNode(visible)) {
    return reconcile(visible, overlay(level, after, above))
  }
  const changed = old === next ? [] : changedKeys(old, next)
  const keys = level?.dirty ? new Set([...changed, ...level.dirty]) : changed
  return mapChildren(visible, keys, (node, key) =>
    refresh(level?.children?.get(key), node, child(old, key), child(next, key), floor),
  )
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
    const order = (this.order += 3)
    this.unindexed = undefined
    // A level without operations would never be removed.
    if (merge !== undefined || remove) breakUp(this.levelAt(path), merge, remove, order, placed)
    for (const { path, by } of increments ?? []) {
      placed.push({ level: this.levelAt(path), operation: { order: order + 2, by } })
    }
    for (const one of placed) {
      if (requires) one.operation = { ...one.operation, within: deepestOn(requires, one.level) }
      countMaker(one.level, one.operation, 1)
      one.level.add(one.operation)
    }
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
        if (level.operations.remove(operation)) level.stale = true
        countMaker(level, operation, -1)
        emptied.push(level)
        for (let at = level; at.parent; at = at.parent) (at.parent.dirty ??= new Set()).add(at.key)
      }
      this.writes.delete(write)
    }
    const next = refresh(this.root, visible, before, after, 0)
    for (const level of emptied) {
      for (let at: Level | undefined = level; at; at = at.parent) {
        at.stale = false
        at.dirty = undefined
        if (!at.operations.size && !at.children?.size) at.parent?.children!.delete(at.key)
      }
    }
    return next
  }

  private levelAt(path: Path): Level {
    return path.reduce((parent, key) => parent.descend(key), this.root)
  }
}
