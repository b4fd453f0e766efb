// The index of the pending operations: a level for each path that has some, or leads to some.
import { reconcile } from '../tree/apply.js'
import { changedKeys, child, isLeafNode, mapChildren, type Node } from '../tree/node.js'
import { makes, Operations, ORDERS_IN_A_WRITE, type Operation } from './operations.js'

const NO_OPERATIONS = /* @__PURE__ */ new Operations()

export class Level {
  readonly depth: number
  /** Most levels only lead further down, and share the empty list. */
  operations = NO_OPERATIONS
  children: Map<string, Level> | undefined = undefined
  /** The children under which an operation was just removed; `stale` if one was removed here. */
  dirty: Set<string> | undefined = undefined
  stale = false
  /** How many operations, here or below, can make this path exist, and how many need it to. */
  makers = 0
  dependents = 0

  constructor(
    readonly parent?: Level,
    readonly key = '',
  ) {
    this.depth = parent ? parent.depth + 1 : 0
  }

  add(operation: Operation): void {
    if (this.operations === NO_OPERATIONS) this.operations = new Operations()
    this.operations.add(operation)
    count(this, operation, 1)
  }

  /** Leaves the marks that the next `refresh` follows. */
  remove(operation: Operation): void {
    if (this.operations.remove(operation) || this.dependents) this.stale = true
    count(this, operation, -1)
    markDirty(this)
  }

  descend(key: string): Level {
    let level = (this.children ??= new Map()).get(key)
    if (!level) this.children.set(key, (level = new Level(this, key)))
    return level
  }
}

function count(level: Level, operation: Operation, step: 1 | -1): void {
  for (let at = level; at.parent; at = at.parent) {
    if (makes(operation, at.depth)) at.makers += step
    else if (operation.within === at.depth) at.dependents += step
  }
}

function markDirty(level: Level): void {
  for (let at = level; at.parent; at = at.parent) (at.parent.dirty ??= new Set()).add(at.key)
}

/** Clears the marks from a level up, and removes the levels that are left empty. */
export function tidy(level: Level): void {
  for (let at: Level | undefined = level; at; at = at.parent) {
    at.stale = false
    at.dirty = undefined
    if (!at.operations.size && !at.children?.size) at.parent?.children!.delete(at.key)
  }
}

/** The order of the first operation after `floor`, under a level, that can create a node at `depth`. */
function firstMakerUnder(level: Level, floor: number, depth: number): number {
  let first = Infinity
  for (const next of level.children?.values() ?? []) {
    if (next.makers) first = Math.min(first, firstMaker(next, floor, depth))
  }
  return first
}

const firstMaker = (level: Level, floor: number, depth: number): number =>
  Math.min(level.operations.firstMaker(floor, depth), firstMakerUnder(level, floor, depth))

/** Where a level is missing, the operations that need it count only from the first that creates it. */
const floorWhileMissing = (level: Level, floor: number): number =>
  level.makers ? firstMaker(level, floor, level.depth) - 1 : Infinity

/** The confirmed node under the pending operations at and below a level that follow `above`. */
function overlay(level: Level | undefined, confirmed: Node, above: number): Node {
  if (!level) return confirmed
  const { dependents, depth } = level
  const start = dependents && confirmed === undefined ? floorWhileMissing(level, above) : above
  const [node, overwritten] = level.operations.apply(confirmed, start)
  // A write that deletes a level and fills it again has found it there.
  const isDeleted =
    dependents &&
    node === undefined &&
    overwritten > start &&
    firstMaker(level, overwritten, depth + 1) >= overwritten + ORDERS_IN_A_WRITE
  const floor = isDeleted ? floorWhileMissing(level, overwritten) : overwritten
  // A write below a leaf replaces the leaf, even if a later one deletes what was written.
  const isReplaced = isLeafNode(node) && firstMakerUnder(level, floor, depth + 1) < Infinity
  return mapChildren(isReplaced ? undefined : node, level.children?.keys() ?? [], (under, key) =>
    overlay(level.children!.get(key), under, floor),
  )
}

/** The visible node, once the confirmed one has gone from `before` to `after` and the marked operations left. */
export function refresh(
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
  const isMissed = !!level?.dependents && [before, after, old, next].includes(undefined)
  if (level?.stale || isMissed || isLeafNode(old) || isLeafNode(next) || isLeafNode(visible)) {
    return reconcile(visible, overlay(level, after, above))
  }
  const changed = old === next ? [] : changedKeys(old, next)
  const keys = level?.dirty ? new Set([...changed, ...level.dirty]) : changed
  return mapChildren(visible, keys, (node, key) =>
    refresh(level?.children?.get(key), node, child(old, key), child(next, key), floor),
  )
}
