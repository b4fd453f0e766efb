import { createStore } from 'zustand/vanilla'
import { Dispatcher, logError, type Report } from '../tree/dispatcher.js'
import { applyMutation, isDeletion, reconcile, type Mutation } from '../tree/apply.js'
import { isLeaf } from '../tree/layers.js'
import { child, isBranch, keysOf, mapChildren, nodeAt, updateAt, type Node } from '../tree/node.js'
import { below, isEqual, keysOfBoth } from '../tree/record.js'
import { increment } from './operations.js'
import { Pending, type Overlay } from './pending.js'
import { Watchers } from './watchers.js'

/**
 * Why the tree changed: an optimistic 'write', a 'local' one, a cast from the 'server', a query's
 * 'snapshot', a write that was 'confirmed' or had a 'rollback', data from a 'cache', or an 'evict'.
 */
export type ChangeSource =
  'write' | 'local' | 'server' | 'snapshot' | 'confirmed' | 'rollback' | 'cache' | 'evict'

/** The two trees of a replica. `preview`, while set, is shown in place of `visible`. */
export interface Trees {
  confirmed: Node
  visible: Node
  preview?: { root: Node } | undefined
}

/** What lies behind a change. */
export interface Cause {
  source: ChangeSource
  /** The mutation as it was written or received, where there is one. */
  mutation?: Mutation | undefined
  /** The pending writes that joined or left. */
  writes?: readonly Overlay[] | undefined
}

/** A completed change. */
export interface Commit extends Cause {
  before: Trees
  after: Trees
}

/** A tree with a write applied. */
export function applyWrite(root: Node, { mutation, increments }: Overlay): Node {
  root = applyMutation(root, mutation)
  if (!increments) return root
  for (const { path, by } of increments) root = updateAt(root, path, (n) => increment(n, by))
  return root
}

/** A tree with a pending write shown: without the parts that need something which is not there. */
function showWrite(root: Node, write: Overlay): Node {
  let next = applyWrite(root, write)
  if (!write.requires) return next
  for (const path of write.requires) {
    const depth = path.findIndex((_, at) => nodeAt(root, path.slice(0, at + 1)) === undefined)
    if (depth >= 0) next = updateAt(next, path.slice(0, depth + 1), () => undefined)
  }
  return next
}

const shown = ({ visible, preview }: Trees): Node => (preview ? preview.root : visible)

/** The leaves of `written` that `current` still has. */
const surviving = (written: Node, current: Node): Node =>
  isBranch(written)
    ? mapChildren(written, keysOf(written), (node, key) => surviving(node, child(current, key)))
    : isEqual(written, current)
      ? written
      : undefined

/** The local values after a local write, which took the tree from `before` to `after`. */
const withWritten = (
  local: Node,
  before: Node,
  after: Node,
  merge: unknown,
  remove: unknown,
): Node =>
  local === before || isLeaf(merge) || isDeletion(remove)
    ? after
    : mapChildren(local, keysOfBoth(merge, remove), (node, key) =>
        withWritten(
          node,
          child(before, key),
          child(after, key),
          below(merge, key),
          below(remove, key),
        ),
      )

/** visible tree = confirmed tree + pending writes. Local values live in the confirmed tree. */
export class Replica {
  report: Report = logError
  readonly store = createStore<Trees>(() => ({ confirmed: undefined, visible: undefined }))
  readonly pending = new Pending()
  readonly watchers = new Watchers((error) => this.report(error))
  readonly onCommit = new Dispatcher<Commit>((error) => this.report(error))
  /** What local writes have put in the tree, so that eviction can spare it. */
  local: Node
  /** Rises with each commit. A reader can keep it where keeping a root would keep its whole tree. */
  version = 0

  get confirmed(): Node {
    return this.store.getState().confirmed
  }

  get visible(): Node {
    return this.store.getState().visible
  }

  /** The tree that readers see. */
  get shown(): Node {
    return shown(this.store.getState())
  }

  /** The local values that the server has not overwritten. */
  localValues(): Node {
    return (this.local = surviving(this.local, this.confirmed))
  }

  writeLocal(mutation: Mutation, cause: Cause = { source: 'local', mutation }): void {
    const next = applyMutation(this.confirmed, mutation)
    this.local = withWritten(this.local, this.confirmed, next, mutation.merge, mutation.delete)
    this.confirm(next, cause)
  }

  /** Adds a pending write. */
  push(write: Overlay): void {
    this.pending.add(write)
    this.commit(
      { visible: showWrite(this.visible, write) },
      { source: 'write', mutation: write.mutation, writes: [write] },
    )
  }

  /** Puts stored writes after all the pending ones. Those that are pending already move. */
  append(writes: readonly Overlay[], added: readonly Overlay[]): void {
    const { pending, confirmed } = this
    let visible = pending.rebase(this.visible, confirmed, confirmed, writes)
    for (const write of writes) {
      pending.add(write)
      visible = showWrite(visible, write)
    }
    this.commit({ visible: reconcile(this.visible, visible) }, { source: 'cache', writes: added })
  }

  /** Replaces the confirmed tree, and takes the cause's writes out of the pending ones. */
  confirm(next: Node, cause: Cause): void {
    const visible = this.pending.rebase(this.visible, this.confirmed, next, cause.writes ?? [])
    // With nothing pending the two are equal. Making them one tree halves the next change's work.
    this.commit({ confirmed: this.pending.writes.size ? next : visible, visible }, cause)
  }

  /** Sets the trees, then wakes the watchers whose values changed. */
  commit(change: Partial<Trees>, cause?: Cause): void {
    const { store, watchers, onCommit } = this
    const before = store.getState()
    const after = { ...before, ...change }
    watchers.batch(() => {
      this.version++
      store.setState(after, true)
      if (cause && onCommit.size) {
        const { source, mutation, writes } = cause
        watchers.afterwards(() => onCommit.trigger({ source, mutation, writes, before, after }))
      }
      watchers.affected(shown(before), shown(after), watchers.enqueue)
    })
  }
}
