import type { Write } from '../sync/port.js'
import { applyMutation, isDeletion, isSame } from '../tree/apply.js'
import {
  changedKeys,
  child,
  isBranch,
  isLeafNode,
  keysOf,
  nodeAt,
  toPlain,
  updateAt,
  type Node,
} from '../tree/node.js'
import { formatPath, startsWith, type Path } from '../tree/path.js'
import { below, isRecord } from '../tree/record.js'
import type { Step } from './pipeline-steps.js'

/** What a write did at one path. It is undone whole or, if someone else has been there, not at all. */
export interface Change {
  readonly write: Write
  readonly path: Path
  before: Node
  after: Node
  /** Set for an increment, which is undone by its opposite and so spares those of others. */
  readonly by?: number
  /** It removed one field of a row. If the row has gone since, the field must not come back alone. */
  readonly field?: boolean
}

/** Whether a change deleted a branch. Undoing that fills in around what others have put there. */
export const isBranchRemoval = ({ before, after }: Change): boolean =>
  after === undefined && isBranch(before)

/** How many children are looked at to tell a row from a list of rows. */
const SAMPLE = 64

/** A row has fields; a list has only rows. */
const hasFields = (node: Node): boolean =>
  keysOf(node, { limit: SAMPLE }).some((key) => isLeafNode(child(node, key)))

/** Whether a new branch was written as one thing, and not just as the way to something below. */
const isNewRow = (node: Node, remove: unknown): boolean =>
  hasFields(node) &&
  (isDeletion(remove) || (!isRecord(remove) && keysOf(node, { limit: 2 }).length > 1))

/** The changes that a write makes to `root`, at the paths that `accepts` and under them. */
export function changesOf(write: Write, root: Node, accepts: (path: Path) => boolean): Change[] {
  const changes: Change[] = []
  const written = applyMutation(root, write.mutation)

  function walk(path: Path, before: Node, after: Node, remove: unknown): void {
    const whole =
      isLeafNode(before) ||
      isLeafNode(after) ||
      (before === undefined ? isNewRow(after, remove) : after === undefined && isDeletion(remove))
    if (whole && path.length && accepts(path)) {
      const parent = path.slice(0, -1)
      const field = after === undefined && hasFields(nodeAt(written, parent)) && accepts(parent)
      changes.push({ write, path, before, after, field })
      return
    }
    for (const key of changedKeys(before, after)) {
      const marks = isDeletion(remove) ? remove : below(remove, key)
      walk([...path, key], child(before, key), child(after, key), marks)
    }
  }

  walk([], root, written, write.mutation.delete)
  for (const { path, by } of write.increments ?? []) {
    if (by && accepts(path)) changes.push({ write, path, by, before: undefined, after: undefined })
  }
  return changes
}

/** What a change needed to be there, taking it back needs too: it must not leave a ghost either. */
function conditionsOf(changes: readonly Change[], root: Node): Step[] {
  const steps = new Map<string, Step>()
  for (const change of changes) {
    for (const path of change.write.requires ?? []) {
      if (!startsWith(change.path, path) || nodeAt(root, path) === undefined) continue
      steps.set(formatPath(path), { op: 'if_exists', path })
    }
  }
  return [...steps.values()]
}

/** The steps that take the changes back from `start`, last first. */
export function revert(changes: readonly Change[], start: Node): Step[] {
  const steps: Step[] = []
  let root = start

  function restore(path: Path, target: Node, onlyFill: boolean): void {
    const current = nodeAt(root, path)
    if (isBranch(current) && isBranch(target)) {
      for (const key of changedKeys(current, target)) {
        restore([...path, key], child(target, key), onlyFill)
      }
    } else if (onlyFill ? current === undefined : !isSame(current, target)) {
      const op = Array.isArray(current) && isBranch(target) ? 'set' : 'merge'
      steps.push({ op: target === undefined ? 'remove' : op, path, value: toPlain(target) })
      root = updateAt(root, path, () => target)
    }
  }

  for (const change of [...changes].reverse()) {
    const { path, by, field } = change
    const current = nodeAt(root, path)
    if (by === undefined) {
      const orphan =
        field && [start, root].every((tree) => nodeAt(tree, path.slice(0, -1)) === undefined)
      // Someone has put an array where its branch was.
      const buried = path.some((_, at) => Array.isArray(nodeAt(root, path.slice(0, at))))
      if (!orphan && !buried) restore(path, change.before, isBranchRemoval(change))
    } else if (typeof current === 'number') {
      steps.push({ op: 'increment', path, by: -by })
      root = updateAt(root, path, () => current - by)
    }
  }
  return steps.length ? [...conditionsOf(changes, start), ...steps] : []
}
