import type { Node } from '../tree/node.js'
import { Replica, type Cause } from './replica.js'

/** Makes a replica's next confirmed tree. */
export type Step = (confirmed: Node, replica: Replica) => Node

/** The replicas that follow one server. They change together. */
export class Replicas {
  private readonly all = [new Replica()]
  /** Until a store is synced, the one replica is a placeholder. */
  private synced = false

  /** The replica that queries are read from. */
  get main(): Replica {
    return this.all[0]!
  }

  attach(replica: Replica): void {
    if (!this.synced) this.all.pop()
    this.synced = true
    this.all.push(replica)
  }

  /** Runs `change`; the replicas' listeners hear of it afterwards. */
  batch(change: () => void, from = 0): void {
    const replica = this.all[from]!
    const isLast = from === this.all.length - 1
    replica.watchers.batch(isLast ? change : () => this.batch(change, from + 1))
  }

  /** Shows the pending writes anew, since one has changed. */
  showAgain(): void {
    for (const replica of this.all) replica.append([...replica.pending.writes.keys()], [])
  }

  /** Changes each replica's confirmed tree. Without a step, only the cause's writes leave. */
  change(cause: Cause, step: Step = (root) => root): void {
    this.batch(() => {
      for (const replica of this.all) replica.confirm(step(replica.confirmed, replica), cause)
    })
  }
}
