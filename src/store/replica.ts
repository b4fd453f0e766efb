import { createStore } from 'zustand/vanilla'
import { Dispatcher, logError, type Report } from '../tree/dispatcher.js'
import { reconcile, type Mutation } from '../tree/apply.js'
import { applyEdit, asMutation, type Edit } from '../tree/edit.js'
import { isBranch, nodeAt, updateAt, type Node } from '../tree/node.js'
import { LocalValues } from './local-values.js'
import { increment } from './operations.js'
import { editOf, Pending, type Overlay } from './pending.js'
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
export function applyWrite(root: Node, write: Overlay): Node {
  root = applyEdit(root, editOf(write))
  for (const { path, by } of write.increments ?? [])
    root = updateAt(root, path, (n) => increment(n, by))
  return root
}

/** A tree with a pending write shown: without the parts that need something which is not there. */
function showWrite(root: Node, write: Overlay): Node {
  let next = applyWrite(root, write)
  for (const path of write.requires ?? []) {
    // The way ends at nothing, or at a leaf. Either stays as it is.
    const depth = path.findIndex((_, at) => at > 0 && !isBranch(nodeAt(root, path.slice(0, at))))
    const end = depth < 0 ? path : path.slice(0, depth)
    if (nodeAt(root, path) === undefined) next = updateAt(next, end, () => nodeAt(root, end))
  }
  return next
}

const shown = ({ visible, preview }: Trees): Node => (preview ? preview.root : visible)

/** visible tree = confirmed tree + pending writes. Local values live in the confirmed tree. */
export class Replica {
  report: Report = logError
  readonly store = createStore<Trees>(() => ({ confirmed: undefined, visible: undefined }))
  readonly pending = new Pending()
  readonly watchers = new Watchers((error) => this.report(error))
  readonly onCommit = new Dispatcher<Commit>((error) => this.report(error))
  readonly local = new LocalValues()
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
    return this.local.within(this.confirmed)
  }

  writeLocal(edit: Edit, cause?: Cause): void {
    const { confirmed } = this
    const next = applyEdit(confirmed, edit)
    this.local.add(edit, confirmed, next)
    // Only a listener would read the mutation.
    const mutation = this.onCommit.size ? asMutation(edit) : undefined
    this.confirm(next, cause ?? { source: 'local', mutation })
  }

  /** Adds a pending write. */
  push(write: Overlay): void {
    this.pending.add(write)
    // Only a listener would read the mutation.
    const mutation = this.onCommit.size ? write.mutation : undefined
    const cause: Cause = { source: 'write', mutation, writes: [write] }
    this.setTrees(this.confirmed, showWrite(this.visible, write), cause)
  }

  /** Puts stored writes after all the pending ones. Those that are pending already move. */
  append(writes: readonly Overlay[], added: readonly Overlay[]): void {
    const { pending, confirmed } = this
    let visible = pending.rebase(this.visible, confirmed, confirmed, writes)
    for (const write of writes) {
      pending.add(write)
      visible = showWrite(visible, write)
    }
    this.setTrees(confirmed, reconcile(this.visible, visible), { source: 'cache', writes: added })
  }

  /** Replaces the confirmed tree, and takes the cause's writes out of the pending ones. */
  confirm(next: Node, cause: Cause): void {
    const visible = this.pending.rebase(this.visible, this.confirmed, next, cause.writes ?? [])
    // With nothing pending the two are equal. Making them one tree halves the next change's work.
    this.setTrees(this.pending.writes.size ? next : visible, visible, cause)
  }

  /** Shows another tree in place of the visible one, or ends that. */
  preview(preview: Trees['preview']): void {
    this.commit({ ...this.store.getState(), preview })
  }

  private setTrees(confirmed: Node, visible: Node, cause: Cause): void {
    this.commit({ confirmed, visible, preview: this.store.getState().preview }, cause)
  }

  /** Sets the trees, then wakes the watchers whose values changed. */
  private commit(after: Trees, cause?: Cause): void {
    const { store, watchers, onCommit } = this
    const before = store.getState()
    watchers.batch(() => {
      this.version++
      store.setState(after, true)
      if (cause && onCommit.size) {
        const { source, mutation, writes } = cause
        watchers.afterwards(() => onCommit.trigger({ source, mutation, writes, before, after }))
      }
      watchers.wakeAffected(shown(before), shown(after))
    })
  }
}
