import { Delta, type DeltaChange } from '../../src/tree/delta.js'
import { changedKeys, child, isBranch, keysOf, type Node } from '../../src/tree/node.js'
import { sortKeys } from '../../src/tree/order.js'
import type { Path } from '../../src/tree/path.js'
import { put, read, type Tree } from '../../src/tree/record.js'
import { sizeOf } from './branch.js'

/** The changes to the children of one branch. Their values are nodes. */
export interface DiffGroup {
  path: Path
  changes: (DeltaChange & { key: string })[]
}

/** The start of the difference between two trees. `omitted` counts the changed keys left out. */
export interface Diff {
  groups: DiffGroup[]
  omitted: number
}

const MOST_CHANGES = 60
/** An added or removed branch with more keys than this is one line. */
const MOST_FIELDS = 12

const isSmall = (node: Node): boolean => isBranch(node) && sizeOf(node) <= MOST_FIELDS

/** Runs `Delta` on each level that changed, over the changed keys only. */
export function diffTrees(beforeRoot: Node, afterRoot: Node): Diff {
  const diff: Diff = { groups: [], omitted: 0 }
  let room = MOST_CHANGES

  function visit(path: Path, before: Node, after: Node, opened: boolean): void {
    // Where a branch comes or goes as a whole, all of its keys differ.
    const whole = before === undefined || after === undefined
    const all = whole ? keysOf(before ?? after, { limit: room }) : changedKeys(before, after)
    const keys = sortKeys(all.slice(0, room))
    diff.omitted += (whole ? sizeOf(before ?? after) : all.length) - keys.length
    const [old, next] = [before, after].map((node) => {
      const children: Tree = {}
      for (const key of keys) put(children, key, child(node, key))
      return children
    })
    const delta = Delta.calculate(old, next)
    const changes: DiffGroup['changes'] = []
    const deeper: (() => void)[] = []
    for (const key of keys) {
      const change = read(delta, key) as DeltaChange | undefined
      if (!change) continue
      const { action, oldValue, value } = change
      const both = isBranch(oldValue) && isBranch(value)
      // A row that comes or goes is shown field by field, unless it is one of many.
      const open =
        action !== 'modified' && !opened && keys.length <= 3 && isSmall(oldValue ?? value)
      if (both || open) deeper.push(() => visit([...path, key], oldValue, value, open))
      else changes.push({ key, ...change })
    }
    room -= changes.length
    if (changes.length) diff.groups.push({ path, changes })
    for (const descend of deeper) descend()
  }

  if (beforeRoot !== afterRoot) visit([], beforeRoot, afterRoot, false)
  return diff
}
