// Why a value is in the tree. The visible tree is the confirmed one under the pending writes, so
// the answer has those two parts. Each claims only what the recording shows.
import type { Overlay } from '../../src/store/pending.js'
import type { Trees } from '../../src/store/replica.js'
import type { Port, Query } from '../../src/sync/port.js'
import { isDeletion } from '../../src/tree/apply.js'
import { isLeaf } from '../../src/tree/layers.js'
import { changedKeys, child, isBranch, nodeAt, type Node } from '../../src/tree/node.js'
import { startsWith, type Path } from '../../src/tree/path.js'
import { below, isEqual, isRecord } from '../../src/tree/record.js'
import type { Revision } from '../record/revision.js'
import type { Entry, Origin } from '../record/timeline.js'
import { eachKey, plainKeys } from './branch.js'
import { Unconfirmed } from './unconfirmed.js'

/** A client at one moment, with what was recorded up to it, oldest first. */
export interface Present {
  trees: Trees
  writes: readonly Overlay[]
  entries: readonly Entry[]
  origins: readonly Origin[]
}

/** What a write does to the value at a path. 'inside' changes parts of a branch. */
export type Effect =
  { kind: 'set'; value: unknown } | { kind: 'add'; by: number } | { kind: 'delete' | 'inside' }

/**
 * 'pending' differs from the server's value, 'local' is never sent, and 'cached' has not been
 * confirmed on this connection. Of an 'unknown' one, it is only certain that it is not pending.
 */
export type Standing = 'pending' | 'local' | 'confirmed' | 'cached' | 'unknown'

/** Why the value at a path is what it is now. */
export interface Why {
  standing: Standing
  /** The pending writes that reach it, the latest first. */
  writes: { write: Overlay; effect: Effect }[]
  /** What last changed the confirmed value. Undefined if the recording does not have that. */
  origin: Origin | undefined
  /** The origin is the answer to a write, and the value is not what that write asked for. */
  amended: boolean
  /** The rollback that last changed what is visible, if one did. */
  rollback: Entry | undefined
  /** The queries that hold all of it, and those that hold parts of it. */
  covering: Query[]
  inside: Query[]
}

/** Whether two nodes hold different data. Equal ones are not always one object. */
export const differs = (a: Node, b: Node): boolean =>
  isBranch(a) && isBranch(b)
    ? a !== b && changedKeys(a, b).some((key) => differs(child(a, key), child(b, key)))
    : !isEqual(a, b)

/** The last of some changes that left another value at a path in one of the two trees. */
function lastChange<Change extends { revision: Revision }>(
  changes: readonly Change[],
  path: Path,
  tree: 'visible' | 'confirmed',
): Change | undefined {
  const known = new Map<Revision, Trees>()
  return changes.findLast(({ revision }) => {
    if (tree === 'visible' && !revision.changed(path)) return false
    const [before, after] = revision.around(path, known)
    return differs(before[tree], after[tree])
  })
}

/** The entry that last changed what is visible at a path, as of `moment`. It never looks past a gap. */
export function lastEntry(entries: readonly Entry[], moment: Entry, path: Path): Entry | undefined {
  const last = entries.lastIndexOf(moment)
  let first = last
  while (first > 0 && entries[first - 1]!.id === entries[first]!.id - 1) first--
  return lastChange(last < 0 ? [moment] : entries.slice(first, last + 1), path, 'visible')
}

const holdsAny = (layer: unknown, test: (value: unknown) => boolean): boolean =>
  isRecord(layer) ? plainKeys(layer).some((key) => holdsAny(layer[key], test)) : test(layer)

/** What a write does at a path that holds `node`, if anything. */
function effectOf(
  { mutation, increments = [] }: Overlay,
  path: Path,
  node: Node,
): Effect | undefined {
  const counters = increments.filter((counter) => startsWith(counter.path, path))
  const own = counters.filter((counter) => counter.path.length === path.length)
  let [merge, remove]: unknown[] = [mutation.merge, mutation.delete]
  let emptied = false
  for (const key of path) {
    emptied ||= isDeletion(remove) || isLeaf(merge)
    merge = below(merge, key)
    remove = below(remove, key)
  }
  emptied ||= isDeletion(remove)
  const by = own.reduce((sum, counter) => sum + counter.by, 0)
  if (own.length && typeof merge === 'number') return { kind: 'set', value: merge + by }
  if (isLeaf(merge)) return { kind: 'set', value: merge }
  if (own.length) return emptied ? { kind: 'set', value: by } : { kind: 'add', by }
  if (counters.length || holdsAny(merge, isLeaf)) return { kind: 'inside' }
  if (emptied) return { kind: 'delete' }
  // A delete below a leaf leaves the leaf alone.
  const removes = (isBranch(node) || node === undefined) && holdsAny(remove, isDeletion)
  return removes ? { kind: 'inside' } : undefined
}

/** Whether the server made something else of a write than it asked for, where `node` now stands. */
function isAmended(write: Entry | undefined, path: Path, node: Node): boolean {
  if (!write) return false
  const effect = effectOf(write.write!, path, node)
  if (effect?.kind === 'set') return !isEqual(effect.value, node)
  if (effect?.kind === 'inside') return !isBranch(node) && node !== undefined
  return !effect || (effect.kind === 'delete' && node !== undefined)
}

/** Whether any of what local writes have put at a path is still there. */
function holdsLocal(local: Node, node: Node): boolean {
  if (!isBranch(local)) return local !== undefined && isEqual(local, node)
  for (const key of eachKey(local)) if (holdsLocal(child(local, key), child(node, key))) return true
  return false
}

function standingOf(node: Node, local: Node, origin: Origin | undefined, fresh: boolean): Standing {
  // A branch's latest change says nothing about the rest of it.
  const source = isBranch(node) ? undefined : origin?.source
  if (source ? source === 'local' : holdsLocal(local, node)) return 'local'
  if (fresh || (source && source !== 'cache')) return 'confirmed'
  return source ? 'cached' : 'unknown'
}

/** Explains the value at a path. */
export function explain({ queries, replica }: Port, present: Present, path: Path): Why {
  const { trees, entries } = present
  const [node, confirmed] = [nodeAt(trees.visible, path), nodeAt(trees.confirmed, path)]
  const writes = present.writes.flatMap((write) => {
    const effect = effectOf(write, path, node)
    return effect ? { write, effect } : []
  })
  const origin = lastChange(present.origins, path, 'confirmed')
  const changed = entries.length ? lastEntry(entries, entries.at(-1)!, path) : undefined
  const covering = queries.covering(path)
  const under = isBranch(node) ? (queries.byPath.at(path)?.all() ?? []) : []
  const fresh = covering.some((query) => query.fresh)
  return {
    standing: new Unconfirmed(present.writes).differs(path, node, confirmed)
      ? 'pending'
      : standingOf(confirmed, nodeAt(replica.local.written, path), origin, fresh),
    writes: writes.reverse(),
    origin,
    amended: isAmended(origin?.write, path, confirmed),
    rollback: changed?.source === 'rollback' ? changed : undefined,
    covering,
    inside: under.filter((query) => !covering.includes(query)),
  }
}
