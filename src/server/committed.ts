import { applyMutation } from '../tree/apply.js'
import type { Node } from '../tree/node.js'
import type { Change } from './change.js'
import { Connections } from './connections.js'
import { Expiries } from './expiries.js'
import { Ledger } from './ledger.js'
import type { Limits } from './limits.js'

/** All that a store keeps. It changes only by `apply`, so it is the same in every process. */
export class Committed {
  readonly ledger: Ledger
  readonly expiries = new Expiries()
  readonly connections = new Connections()

  constructor(
    limits: Limits,
    public root: Node = undefined,
    /** The tree's `sizeOf`, where it is kept count of. */
    public treeBytes = 0,
  ) {
    this.ledger = new Ledger(limits)
  }

  /** `made` is the tree after the change, if the caller has worked that out already. */
  apply(change: Change, made?: { root: Node }): void {
    if (change.type === 'connection') this.connections.update(change)
    else if (change.type === 'forget') this.connections.forget(change.id)
    else if (change.type === 'write') {
      const { mutation, writeId, outcome, left } = change
      const before = this.root
      if (mutation) this.root = made ? made.root : applyMutation(before, mutation)
      this.expiries.follow(change, before, this.root)
      if (writeId) this.ledger.record(writeId, outcome)
      if (left) this.connections.byId.get(left[0])?.writes.delete(left[1])
    }
  }
}
