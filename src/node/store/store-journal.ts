import { setImmediate as nextTask, setTimeout as sleep } from 'node:timers/promises'
import type { Change } from '../../server/change.js'
import type { Committed } from '../../server/committed.js'
import { BatchLost, JournalEnded } from '../../server/journal.js'
import type { Follower, Journal, JournalStatus } from '../../server/journal.js'
import type { Limits } from '../../server/limits.js'
import type { Log } from '../../server/log.js'
import { deferred, type Signal } from '../../server/task.js'
import { randomId } from '../../tree/uuid.js'
import { load, type Loaded } from './checkpoint.js'
import { Checkpoints } from './checkpoints.js'
import { decodeBody, encodeBody, encodeChange } from './entries.js'
import { RuleScope } from './rule-scope.js'
import { PAGE, type Entry, type Page, type Position, type Store } from './store.js'
import { Turns, type Batch } from './turns.js'
import { Watch } from './watch.js'

const FIRST_RETRY = 20
const LAST_RETRY = 500

/** How long `close` waits for the writes that are under way. */
const CLOSE_GRACE = 2000

/** A batch that has been, or is being, sent to the store, and is not known to be committed. */
interface Sent {
  batch: Batch
  entry: Entry
  checkpoint: boolean
}

/** A journal in a store. One loop does all that moves it on, so one thing happens at a time. */
export class StoreJournal implements Journal {
  readonly durable = true
  readonly shared: boolean
  era = 0
  private committed: Committed
  private position: Position
  private follower!: Follower
  private sent: Sent | undefined
  /** Whether the log may have more than has been followed, and who waits for that. */
  private behind: (() => void)[] | undefined
  private phase: 'running' | 'loading' | 'closed' = 'running'
  private loop: Promise<void> | undefined
  private wake = (): void => {}
  private drained: (() => void) | undefined
  private commits = 0
  private commitSeconds = 0
  private readonly turns = new Turns(() => this.wake())
  private readonly scope = new RuleScope()
  private readonly checkpoints: Checkpoints
  private readonly watch: Watch

  constructor(
    private readonly store: Store,
    loaded: Loaded,
    readonly process: string,
    private readonly limits: Limits,
    private readonly log: Log,
  ) {
    this.shared = store.shared
    this.committed = loaded.committed
    this.position = loaded.position
    this.checkpoints = new Checkpoints(store, log, loaded.logged)
    this.watch = new Watch(store, process, log)
  }

  get inRule(): boolean {
    return this.scope.inside
  }

  start(follower: Follower): void {
    this.follower = follower
    this.store.listen((seq) => seq > this.position.seq && this.poll())
    this.watch.start(
      {
        cutOff: () => follower.cutOff(),
        // A process that stopped in good order has ended its connections, further on in the log.
        outlive: (dead) => void this.catchUp().then(() => follower.outlive(dead)),
      },
      () => this.committed,
      () => this.poll(),
    )
    this.loop = this.run()
  }

  turn(begun: boolean): Signal | undefined {
    if (this.phase === 'closed') throw new JournalEnded('closed', 'The server has stopped.')
    // A rule that writes waits for the commit, so it must not hold that up.
    if (this.inRule) this.turns.hurry()
    return this.turns.enter(begun)
  }

  prolong(): () => void {
    return this.shared ? this.turns.prolong() : () => {}
  }

  append(change: Change | undefined, treeBytes: number, done: (error?: Error) => void): void {
    this.turns.add(change && encodeChange(change), treeBytes, done)
  }

  catchUp(): Promise<void> {
    return new Promise((resolve) => this.poll().push(resolve))
  }

  asRule(rule: () => unknown): unknown {
    return this.scope.run(rule)
  }

  status(): JournalStatus {
    const { commits, commitSeconds, watch } = this
    const loading = this.phase === 'loading'
    const problem = loading ? 'The store is being loaded again.' : watch.problem
    const { failures } = watch
    return { problem, stale: loading || watch.stale, commits, commitSeconds, failures }
  }

  async close(): Promise<void> {
    const [drained, done] = deferred()
    const patience = new AbortController()
    this.drained = done
    this.wake()
    await Promise.race([drained, sleep(CLOSE_GRACE, undefined, patience).catch(() => {})])
    patience.abort()
    this.phase = 'closed'
    this.watch.stop()
    this.wake()
    const stopped = this.checkpoints.stop()
    await this.store.close()
    await Promise.all([this.loop, stopped])
    this.lose(new JournalEnded('outcome_unknown', 'The server stopped. The write may be stored.'))
    this.turns.abandon()
    this.scope.close()
  }

  private poll(): (() => void)[] {
    this.wake()
    return (this.behind ??= [])
  }

  private async run(): Promise<void> {
    // A rule may use the server, which its owner gets only when `openServer` has resolved.
    await nextTask()
    for (let retry = FIRST_RETRY; !this.closed;) {
      const writing = this.sent !== undefined || this.turns.isWanted
      if (!writing) this.drained?.()
      if (!writing && !this.behind) {
        await new Promise<void>((resolve) => (this.wake = resolve))
        continue
      }
      try {
        await (writing ? this.write() : this.follow((at) => this.store.read(at)))
        this.watch.succeeded()
        retry = FIRST_RETRY
      } catch (cause) {
        if (this.closed) return
        this.watch.failed((cause as Error).message)
        await sleep((retry = Math.min(retry * 2, LAST_RETRY)))
      }
    }
  }

  private get closed(): boolean {
    return this.phase === 'closed'
  }

  /** Takes the lock and commits one batch: the one that failed last time, or that of a new turn. */
  private async write(): Promise<void> {
    const { store } = this
    try {
      if (!(await this.follow((at) => store.lock(at))) || this.closed) return
      if (!this.sent) {
        const batch = await this.turns.take()
        if (!batch.changes.length) return batch.callbacks.forEach((done) => done())
        const checkpoint = this.checkpoints.isDue(this.committed)
        const body = encodeBody(batch.changes, checkpoint)
        const { treeBytes } = batch
        const entry = { seq: this.position.seq + 1, token: randomId(), treeBytes, body }
        this.sent = { batch, entry, checkpoint }
      }
      const started = process.uptime()
      await store.append(this.sent.entry)
      this.commitSeconds += process.uptime() - started
      this.confirm(this.sent)
    } finally {
      await store.unlock()
    }
  }

  /** Applies what other processes have committed. Returns false if it had to load afresh instead. */
  private async follow(first: (after: Position) => Promise<Page>): Promise<boolean> {
    const waiting = this.behind ?? []
    this.behind = undefined
    try {
      let page = await first(this.position)
      while (page) {
        for (const entry of page) this.take(entry)
        if (page.length < PAGE) break
        page = await this.store.read(this.position)
      }
      if (this.phase === 'loading') page = undefined
      if (!page) await this.reload()
      this.watch.upToDate()
      for (const resolve of waiting) resolve()
      return page !== undefined
    } catch (cause) {
      this.behind = waiting.concat(this.behind ?? [])
      throw cause
    }
  }

  private take(entry: Entry): void {
    if (entry.token === this.sent?.entry.token) return this.confirm(this.sent)
    const { changes, checkpoint } = decodeBody(entry.body)
    // Its place is taken, and its rules ran on a tree that never came to be.
    if (this.sent) this.lose(new BatchLost())
    this.position = { seq: entry.seq, token: entry.token }
    this.committed.treeBytes = entry.treeBytes
    this.checkpoints.count(entry.body.length, checkpoint)
    for (const change of changes) this.follower.follow(change)
  }

  private confirm({ batch, entry, checkpoint }: Sent): void {
    this.sent = undefined
    this.commits++
    this.position = { seq: entry.seq, token: entry.token }
    this.checkpoints.count(entry.body.length, checkpoint)
    for (const done of batch.callbacks) done()
    if (checkpoint) this.checkpoints.take(this.committed, this.position)
  }

  private lose(error: Error): void {
    const { sent } = this
    if (!sent) return
    this.sent = undefined
    this.era++
    this.turns.fail(sent.batch, error)
  }

  private async reload(): Promise<void> {
    if (this.phase === 'running') {
      const cause = 'its data was replaced, or this process fell behind its log'
      this.log('reloaded', `Closing all connections, to load ${this.store.name} again: ${cause}.`)
      this.phase = 'loading'
      this.follower.cutOff()
    }
    await this.store.unlock()
    const { committed, position, logged } = await load(this.store, this.limits)
    if (this.closed) return
    this.committed = committed
    this.position = position
    this.checkpoints.logged = logged
    this.phase = 'running'
    this.era++
    this.follower.restart(committed)
    this.lose(new JournalEnded('outcome_unknown', 'The store was loaded again. Check the write.'))
  }
}
