import type { Write } from '../sync/port.js'
import { isDeletion, isSame, type Mutation } from '../tree/apply.js'
import { isLeaf, walkMutation } from '../tree/layers.js'
import { changedKeys, child, isBranch, keysOf, nodeAt, type Node } from '../tree/node.js'
import { startsWith, type Path } from '../tree/path.js'
import { below, isEqual } from '../tree/record.js'
import type { Change } from './undo-changes.js'

const mergedAt = ({ merge }: Mutation, path: Path): unknown => path.reduce(below, merge)

/** Whether a cast does what a change did. Rules may have stamped some of a row's fields anew. */
export function repeats(cast: Mutation, { path, after }: Change): boolean {
  const agrees = (merged: unknown, written: Node): boolean =>
    isBranch(written)
      ? keysOf(written).some((key) => agrees(below(merged, key), child(written, key)))
      : isSame(merged, written)
  return after === undefined
    ? isDeletion(path.reduce(below, cast.delete))
    : agrees(mergedAt(cast, path), after)
}

/**
 * Tells this client's writes from others' where the server does not: in a snapshot, and on the Elixir server.
 * In doubt it says "another's", which costs an undo step and never another's work.
 */
export class Echoes {
  /** The names of the fields that rules have been seen to add to this client's writes. */
  private readonly stamps = new Set<string>()

  /** Notes what the cast of one of `writes` has that none of them wrote. */
  learn(cast: Mutation, writes: readonly Write[]): void {
    if (writes.some(({ increments }) => increments)) return
    walkMutation(cast, (path, merge) => {
      const added = isLeaf(merge) && writes.every((w) => mergedAt(w.mutation, path) === undefined)
      if (added) this.stamps.add(path.at(-1)!)
    })
  }

  /** Whether the `sent` changes and their stamps account for all that differs at `path`. */
  explain(sent: readonly Change[], path: Path, before: Node, after: Node): boolean {
    if (isSame(before, after)) return true
    const wrote = (change: Change): boolean =>
      startsWith(path, change.path) &&
      (Boolean(change.by) || isSame(nodeAt(change.after, path.slice(change.path.length)), after))
    const timed = ({ write }: Change): boolean => !!write.times?.some((time) => isEqual(time, path))
    if (sent.some((change) => wrote(change) || timed(change))) return true
    if (!isBranch(after) && !(after === undefined && isBranch(before))) {
      return sent.length > 0 && this.stamps.has(path.at(-1)!)
    }
    return changedKeys(before, after).every((key) =>
      this.explain(sent, [...path, key], child(before, key), child(after, key)),
    )
  }
}
