import type { Overlay } from '../../src/store/pending.js'
import { isDeletion } from '../../src/tree/apply.js'
import { changedKeys, child, isBranch, type Node } from '../../src/tree/node.js'
import { startsWith, type Path } from '../../src/tree/path.js'
import { below, isEqual } from '../../src/tree/record.js'
import { plainKeys, sizeOf } from './branch.js'

/** Up to this many keys, two branches are simply compared. */
const COMPARED = 2000

/**
 * Tells where the visible tree departs from the confirmed one. Under a stream of writes the two
 * share few pages, so for a wide branch it asks the pending writes where to look.
 */
export class Unconfirmed {
  /** The past has no list of writes: its wide branches are not marked, though their rows are. */
  constructor(private readonly writes: readonly Overlay[]) {}

  /** The keys under which two branches at a path may differ. */
  keys(path: Path, node: Node, confirmed: Node): readonly string[] {
    if (node === confirmed) return []
    if (sizeOf(confirmed) <= COMPARED) return changedKeys(node, confirmed)
    const keys = new Set<string>()
    for (const { mutation, increments = [] } of this.writes) {
      let [merge, remove]: unknown[] = [mutation.merge, mutation.delete]
      for (const key of path) {
        ;[merge, remove] = [below(merge, key), below(remove, key)]
        if (isDeletion(remove)) return changedKeys(node, confirmed)
      }
      for (const key of plainKeys(merge)) keys.add(key)
      for (const key of plainKeys(remove)) keys.add(key)
      for (const { path: counter } of increments) {
        if (counter.length > path.length && startsWith(counter, path))
          keys.add(counter[path.length]!)
      }
    }
    return [...keys]
  }

  /** Whether the two nodes at a path hold different data. Equal ones are not always one object. */
  differs(path: Path, node: Node, confirmed: Node): boolean {
    if (!isBranch(node) || !isBranch(confirmed)) return !isEqual(node, confirmed)
    return this.keys(path, node, confirmed).some((key) =>
      this.differs([...path, key], child(node, key), child(confirmed, key)),
    )
  }
}
