import { clearInterval, setInterval } from 'node:timers'
import type { Committed } from '../../server/committed.js'
import type { Follower } from '../../server/journal.js'
import type { Log } from '../../server/log.js'
import { LEASE, type Store } from './store.js'

const POLL = 250
const RENEWAL = 1000

type Reactions = Pick<Follower, 'cutOff' | 'outlive'>

const now = (): number => process.uptime() * 1000

/** Keeps this process's lease, looks for dead processes, and judges the link to the store. */
export class Watch {
  failures = 0
  private failing: { since: number; reason: string } | undefined
  /** When the tree was last known to be up to date. */
  private freshAt = now()
  private cutOff = false
  private renewal: 'idle' | 'running' | 'failed' = 'idle'
  private readonly timers: NodeJS.Timeout[] = []

  constructor(
    private readonly store: Store,
    private readonly name: string,
    private readonly log: Log,
  ) {}

  /** Whether the other processes may have moved on, and taken this one for dead. */
  get stale(): boolean {
    return this.store.shared && now() - this.freshAt > LEASE
  }

  /** A shared store gets time to come back: its restart would fail every process at once. */
  get problem(): string | undefined {
    if (this.stale) return 'The store is out of reach.'
    const patience = this.store.shared ? LEASE : 0
    const overdue = this.failing && now() - this.failing.since >= patience
    return overdue ? 'The store takes no writes.' : undefined
  }

  start(follower: Reactions, committed: () => Committed, poll: () => void): void {
    const renew = (): void => void this.renew(follower, committed())
    renew()
    if (!this.store.shared) return
    const check = (): void => {
      poll()
      if (!this.stale || this.cutOff) return
      this.cutOff = true
      const silence = `Nothing from ${this.store.name} for ${LEASE / 1000} s.`
      this.log('cut_off', `${silence} Closing all connections, and taking none until it answers.`)
      follower.cutOff()
    }
    this.timers.push(setInterval(check, POLL), setInterval(renew, RENEWAL))
  }

  stop(): void {
    for (const timer of this.timers) clearInterval(timer)
  }

  /** The whole log has been followed. */
  upToDate(): void {
    this.freshAt = now()
  }

  succeeded(): void {
    if (this.failing || this.cutOff) this.log('store_recovered', `${this.store.name} works again.`)
    this.failing = undefined
    this.cutOff = false
  }

  failed(reason: string): void {
    this.failures++
    if (reason !== this.failing?.reason) {
      this.log('store_failing', `Writes are waiting for ${this.store.name}: ${reason}`)
    }
    this.failing = { since: this.failing?.since ?? now(), reason }
  }

  private async renew(follower: Reactions, { connections }: Committed): Promise<void> {
    const before = this.renewal
    if (before === 'running') return
    this.renewal = 'running'
    // Listed before the leases are read, or a process that starts in between would look dead.
    const dead = new Set(Array.from(connections.byId.values(), ({ process }) => process))
    try {
      for (const living of [this.name, ...(await this.store.renew(this.name))]) dead.delete(living)
      this.renewal = 'idle'
    } catch (cause) {
      this.renewal = 'failed'
      if (before === 'failed' || this.failing) return
      const reason = (cause as Error).message
      return this.log('store_failing', `The lease on ${this.store.name} was not renewed: ${reason}`)
    }
    if (dead.size) follower.outlive(dead)
  }
}
