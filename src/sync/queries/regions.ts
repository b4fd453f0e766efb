import { blend } from '../../store/region.js'
import type { Cause } from '../../store/replica.js'
import type { Replicas, Step } from '../../store/replicas.js'
import { endOfReply, withSnapshot } from '../../store/snapshot.js'
import { eachChanged } from '../../store/watchers.js'
import type { Mutation } from '../../tree/apply.js'
import { keysOf, nodeAt, toPlain, updateAt, type Node } from '../../tree/node.js'
import type { Path } from '../../tree/path.js'
import { nest, type Tree } from '../../tree/record.js'
import { Trie } from '../../tree/trie.js'
import type { Known, Snapshot } from '../dialect.js'
import type { Query, Seed } from '../port.js'
import type { QueryState } from './query.js'
import type { QueryTable } from './table.js'

const isLive = (query: Query): boolean => query.live
const isLiveList = (query: Query): boolean => query.live && !!query.listed
const isKnown = (query: Query): boolean => query.known

/** The step that makes each region hold what its seed says. */
export const replacing =
  (seeds: readonly Seed[]): Step =>
  (root, replica) =>
    seeds.reduce(
      (tree, seed) =>
        withSnapshot(tree, seed, seed.node, seed.path.length ? undefined : replica.localValues()),
      root,
    )

/** A snapshot, with the region for which it is the truth. */
export const toSeed = ({ read: { path, range }, node }: Snapshot): Seed => ({
  path,
  range,
  end: endOfReply(node, range),
  node,
})

/** A snapshot as the mutation that would make it. */
export function toMutation({ read: { path, range }, node, listed }: Snapshot): Mutation {
  const value = toPlain(node, listed ? undefined : range)
  return {
    merge: (value === undefined ? {} : nest(path, value)) as Tree,
    delete: (range || !path.length ? {} : nest(path, 1)) as Tree,
  }
}

/** The paths of the rows that are in a list's window, and not in the one that a snapshot brings. */
export const rowsLeaving = ({ query, listed }: Snapshot & { query: Query }): Path[] =>
  [...(query.listed?.keys ?? [])].flatMap((key) =>
    listed?.keys.has(key) ? [] : [[...query.path, key]],
  )

/** The confirmed trees, seen through the queries' regions. */
export class Regions implements Known {
  constructor(
    private readonly replicas: Replicas,
    private readonly table: QueryTable,
    /** Hears of a live window that a change has left short of rows. */
    private readonly refill: (query: QueryState) => void,
  ) {}

  get confirmed(): Node {
    return this.replicas.main.confirmed
  }

  isKnown(path: Path): boolean {
    return this.table.covering(path).some(isKnown)
  }

  isLive(path: Path): boolean {
    return this.table.covering(path).some(isLive)
  }

  isLocal(path: Path): boolean {
    const { table, replicas } = this
    return (
      nodeAt(replicas.main.localValues(), path) !== undefined &&
      ![...table.byPath.above(path), ...table.under(path)].some(isKnown)
    )
  }

  holds(snapshot: Snapshot): boolean {
    const seed = toSeed(snapshot)
    const query = this.table.byKey.get(snapshot.read.key)
    const same = replacing([seed])(this.confirmed, this.replicas.main) === this.confirmed
    return same && query?.end === seed.end
  }

  /** A tree that is `inside` within the live regions, and `outside` elsewhere. */
  whereLive(inside: Node, outside: Node): Node {
    return blend(this.table.byPath, isLive, inside, outside)
  }

  /** The same, for the live windows of lists alone. */
  whereListed(inside: Node, outside: Node): Node {
    return blend(this.table.byPath, isLiveList, inside, outside)
  }

  /** Changes the confirmed trees, and notes the windows that this leaves short. */
  advance(cause: Cause, step: Step): void {
    this.replicas.change(cause, (root, replica) => {
      const next = step(root, replica)
      // The step's own result shares its pages with `root`; the tree that the replica keeps may not.
      if (replica === this.replicas.main) this.findShortWindows(root, next)
      return next
    })
  }

  /** Whether a seed only names a region, over rows that are there already. */
  has({ path, node }: Seed): boolean {
    return !!node && node === nodeAt(this.confirmed, path)
  }

  /** Puts in data that is not from this channel, outside the regions that are `kept`. */
  seed(seeds: readonly Seed[], kept: (query: Query) => boolean): void {
    if (seeds.every((seed) => this.has(seed))) return
    // Blending visits each row of a branch that has a query on it, so only those that count go in.
    const spared = new Trie<Query>()
    for (const { path } of seeds) {
      for (const query of [...this.table.byPath.above(path), ...this.table.under(path)]) {
        if (kept(query)) spared.add(query.path, query)
      }
    }
    this.replicas.change({ source: 'cache' }, (root, replica) =>
      blend(spared, kept, root, replacing(seeds)(root, replica)),
    )
  }

  /** Removes the server's data under a path, except for the regions that are known. */
  forget(path: Path): void {
    const { table } = this
    if (this.isKnown(path)) return
    this.replicas.change({ source: 'evict' }, (root, replica) => {
      const local = nodeAt(replica.localValues(), path)
      return updateAt(root, path, (node) => blend(table.byPath.at(path), isKnown, node, local))
    })
  }

  private findShortWindows(before: Node, after: Node): void {
    eachChanged(this.table.byPath, before, after, (query) => {
      const { path, range } = query
      if (!range || !query.live || query.end === range.max) return
      if (keysOf(nodeAt(after, path), query.window).length < range.limit!) this.refill(query)
    })
  }
}
