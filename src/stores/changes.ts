import type { Commit, Replica } from '../store/replica.js'
import { diffNodes, type Mutation } from '../tree/apply.js'
import { Dispatcher, guard } from '../tree/dispatcher.js'
import { callsFor, Interceptors } from './interceptors.js'

/**
 * Tells a local store's listeners and interceptors of each change, as a mutation. It follows the
 * replica only from the first of them on, since most stores have none.
 */
export class Changes extends Dispatcher<Mutation> {
  readonly interceptors = new Interceptors(() => this.follow())
  private following = false

  constructor(private readonly replica: Replica) {
    super((error) => replica.report(error))
  }

  override add(listener: (mutation: Mutation) => unknown): () => void {
    this.follow()
    return super.add(listener)
  }

  /** For changes that cannot wait or be refused, interceptors only look on. */
  observe(stage: 'before' | 'after', mutation: Mutation): void {
    for (const call of callsFor(this.interceptors[stage], mutation))
      guard(call, this.replica.report)
  }

  private follow(): void {
    if (!this.following) this.replica.onCommit.add((commit) => this.announce(commit))
    this.following = true
  }

  private announce({ source, mutation, before, after }: Commit): void {
    if (!this.size && !this.interceptors.after.length) return
    if (source === 'local') return mutation && this.trigger(mutation)
    if (source !== 'write' && before.visible === after.visible) return
    const change = source === 'write' ? mutation! : diffNodes(before.visible, after.visible)
    this.trigger(change)
    this.observe('after', change)
  }
}
