import { startTimer, type Timer } from '../protocol/calls.js'
import type { Port, WriteUpdate } from '../sync/port.js'
import type { RiptideError } from '../tree/error.js'
import { rootOf } from '../tree/layers.js'
import { Account } from './account.js'
import { Cache } from './cache.js'
import { claim } from './claim.js'
import { followCounters, recount } from './counting.js'
import { toStorageError, type Disk, type Job } from './disk.js'
import { Entries } from './entries.js'
import { userName } from './format.js'
import { Gate } from './gate.js'
import { planLastSave } from './last-save.js'
import { Mailbox } from './mailbox.js'
import { readOpening } from './opening.js'
import { Patience } from './patience.js'
import { Queue, type Records } from './queue.js'
import { Revalidation } from './revalidation.js'
import { Rounds } from './rounds.js'
import { inSlices, nextTask } from './slices.js'
import { Tabs, type News } from './tabs.js'
import { isGuessed, rememberUser, unclaimedError } from './unclaimed.js'

/** How long changes from the server gather before they are saved. */
const CACHE_DELAY_MS = 250

/** Who a session works for. */
export interface Host {
  port: Port
  disk: Disk
  changed(): void
  /** Another tab has cleared this user's data. */
  cleared(): void
}

/** One client's use of the storage for one user. It decides which transaction runs next. */
export class Session {
  state: 'loading' | 'ready' | 'failed' | 'off' = 'loading'
  error: RiptideError | undefined
  /** The storage has said that it may have lost all, and has not been opened since. */
  inDoubt = false
  readonly queue: Queue
  readonly rounds: Rounds
  private readonly gate: Gate
  private readonly mailbox: Mailbox
  private readonly revalidation: Revalidation
  private readonly cache: Cache
  private readonly tabs: Tabs
  private readonly patience: Patience
  private readonly account: Account
  private readonly recount: Job
  private readonly due = { open: true, scan: false, free: false, cache: false, login: false }
  private stopped = false
  private cacheTimer: Timer
  private readonly stops: (() => void)[]

  constructor(
    private readonly host: Host,
    sending: boolean,
  ) {
    const { port, disk } = host
    const { connection, replica, events, writes } = port
    this.tabs = new Tabs(disk.name, { news: (news) => this.hear(news), gone: this.rescan })
    this.patience = new Patience(this.tabs, this.rescan)
    this.queue = new Queue(port, this.tabs, new Entries(port))
    this.mailbox = new Mailbox(port, this.tabs, this.queue)
    this.rounds = new Rounds(disk, {
      run: () => this.round(),
      failed: (cause) => this.fail(cause),
      ended: () => host.changed(),
      free: () => this.wake(),
    })
    this.revalidation = new Revalidation(port)
    this.cache = new Cache(port, disk.policy, this.revalidation)
    this.account = new Account(
      disk,
      this.cache,
      () => this.queue.user,
      () => this.reopen(),
    )
    this.recount = recount(port, this.queue.entries)
    this.gate = new Gate(connection, this.queue, sending)
    if (connection.login.session) this.queue.user = userName(connection.login.session.user)
    if (isGuessed(connection.login)) this.queue.guess = 'open'
    for (const write of writes) this.updated({ write, state: 'queued' })
    this.stops = [
      replica.onCommit.add((commit) => {
        this.cache.committed(commit)
        followCounters(port, this.queue, commit)
        this.wake()
      }),
      events.rewritten.add((write) => {
        this.queue.rewritten(write)
        this.wake()
      }),
      events.query.add((query) => {
        this.cache.queryChanged(query)
        this.wake()
      }),
      events.denied.add((path) => {
        this.mailbox.tellDenial(path)
        this.cache.deny(path)
        this.saveCache()
      }),
      disk.watch(() => {
        this.inDoubt = true
        this.reopen()
        this.wake()
      }),
      connection.link.onState.add(this.checkLink),
      connection.onEnd.add(() => {
        this.gate.shut()
        this.due.free = true
        this.patience.stop()
        this.wake()
      }),
    ]
    globalThis.document?.addEventListener('visibilitychange', this.saveCache)
    this.checkLink()
    this.wake()
  }

  /** The server has confirmed the session's user, or named the first one. */
  loggedIn(user: string): void {
    if (this.queue.user === undefined) {
      this.queue.user = user
      this.due.open = true
      this.account.leave()
    }
    this.queue.endGuess(undefined)
    this.due.login = true
    this.wake()
  }

  updated(update: WriteUpdate): void {
    if (this.queue.updated(update)) this.cache.need(rootOf(update.write.mutation))
    this.wake()
  }

  /** Ends the session. What is not saved yet is saved now, unless the data is being cleared. */
  stop(clearing: boolean): void {
    const { queue, cache, host, due, open, rememberUser, saveWrites, run } = this
    this.stopped = true
    for (const stop of this.stops) stop()
    globalThis.document?.removeEventListener('visibilitychange', this.saveCache)
    this.rounds.stop()
    clearTimeout(this.cacheTimer)
    this.patience.stop()
    const save = planLastSave({ port: host.port, disk: host.disk, queue, cache }, clearing)
    this.revalidation.stop()
    this.gate.letGo()
    void host.disk.inTurn(async () => {
      try {
        await save({ due, open, rememberUser, saveWrites, run })
      } catch (cause) {
        this.report(cause)
      } finally {
        this.state = 'off'
        this.tabs.leave()
        host.disk.close()
        host.changed()
      }
    })
  }

  private readonly checkLink = (): void => {
    if (!this.gate.noteConnection()) return
    if (this.state === 'failed') this.gate.open()
    this.rescan()
  }

  /** Has the stored writes read again. */
  readonly rescan = (): void => {
    this.due.scan = true
    this.wake()
  }

  private readonly saveCache = (): void => {
    clearTimeout(this.cacheTimer)
    this.cacheTimer = undefined
    this.due.cache = true
    this.wake()
  }

  private hear(news: News): void {
    const { waiting, answered = [], cleared } = news
    if (!this.stopped) this.mailbox.hearDenial(news)
    this.mailbox.keep(news, this.gate.connected)
    if (this.gate.connected && waiting && (waiting.length || !this.tabs.locks)) this.due.scan = true
    if (cleared || (answered.length && this.patience.awaited)) this.due.scan = true
    if (this.state === 'failed') this.mailbox.deliverOutcomes()
    this.wake()
  }

  private wake(): void {
    const { due, queue, cache } = this
    if (this.stopped) return
    if (cache.needsSave && queue.user && !due.cache)
      this.cacheTimer ??= startTimer(this.saveCache, CACHE_DELAY_MS)
    if (this.rounds.busy) return
    const news = !this.mailbox.isEmpty || queue.entries.unsaved.size > 0
    if (news || queue.needsSettling || cache.needsLoad || Object.values(due).some(Boolean)) {
      this.rounds.start()
    }
  }

  /** Does each kind of work that is due, once, so that none can starve another. */
  private async round(): Promise<void> {
    const { due, queue, cache } = this
    const take = (flag: keyof typeof due): boolean => due[flag] && !(due[flag] = false)
    const going = (): boolean => !this.stopped && !due.open
    await this.tabs.joined
    if (!this.stopped && take('open')) await this.host.disk.run(this.open)
    if (going()) this.mailbox.deliverOutcomes()
    if (going() && queue.entries.unsaved.size) await this.saveWrites(this.gate.connected)
    if (going() && take('free') && !queue.sending) await this.run([queue.free()])
    if (going() && cache.needsLoad) {
      await this.run([this.whileRunning(cache.load(queue.user, this.recount))])
    }
    if (going() && due.login) await this.run([this.rememberUser])
    if (going() && (due.scan || this.mailbox.hasWaiting)) await this.scan(take('scan'))
    if (going() && (take('cache') || queue.needsSettling)) {
      await this.run([queue.settle(), cache.save(queue.user)], true)
    }
    if (!going()) return
    this.state = 'ready'
    this.rounds.failures = 0
    if (!cache.paused) this.error = undefined
  }

  private scan(all: boolean): Promise<void> {
    const { queue, tabs, patience } = this
    const { port } = this.host
    const { connection } = port
    const { epoch } = connection
    const keys = this.mailbox.takeWaiting()
    const show: Job = async (transaction) => {
      const records = await queue.read(transaction, all ? undefined : keys)
      return () => this.show(records)
    }
    const take = claim({ port, tabs, patience, queue }, async (claimed) => {
      await inSlices(claimed, nextTask, (slice) => this.stopped || queue.show(slice, true))
      if (!this.stopped && epoch === connection.epoch) this.gate.open()
    })
    return this.run([this.whileRunning(this.gate.connected ? take : show)])
  }

  /** A tab that is sending takes only the writes that it has claimed. */
  private show(records: Records): Promise<void> {
    return inSlices(records, nextTask, (slice) => {
      if (this.queue.sending) this.due.scan = true
      else if (!this.stopped) this.queue.show(slice)
    })
  }

  /** Loads the user's data and writes, and shows them. */
  private readonly open: Job = async (transaction) => {
    const { queue, cache, host } = this
    const isStopped = (): boolean => this.stopped
    const around = { port: host.port, account: this.account, queue, cache, recount: this.recount }
    const opening = await readOpening(transaction, { ...around, isStopped })
    if (!opening) return () => (this.stopped ? queue.abandon() : host.cleared())
    const { user, account, records, showCache } = opening
    return async () => {
      if (user !== queue.user) return
      account.adopt()
      this.inDoubt = false
      if (account.lost) {
        queue.saveAgain()
        cache.saveAgain()
        this.due.login = user !== undefined
      }
      if (this.stopped) return
      await host.port.replica.watchers.batch(() => {
        showCache?.()
        return this.show(records)
      })
      if (this.state === 'loading') this.state = 'ready'
      host.changed()
    }
  }

  /** It stays due until it is stored: the next page would show the former user's data. */
  private readonly rememberUser: Job = async (transaction) => {
    const count = await rememberUser(transaction, this.queue.user!)
    return () => {
      this.due.login = false
      if (count) this.host.port.connection.report(unclaimedError(count))
    }
  }

  /** For work whose result must not reach a client that has closed or changed its user. */
  private whileRunning(job: Job): Job {
    return async (transaction) => {
      const finish = await job(transaction)
      return () => this.stopped || finish?.()
    }
  }

  private readonly run = async (jobs: Job[], savesCache = false): Promise<void> => {
    await this.account.run(jobs, savesCache)
    this.host.changed()
  }

  private readonly saveWrites = async (connected: boolean): Promise<void> => {
    await this.account.saveWrites(this.queue.save(connected))
    this.host.changed()
  }

  private reopen(): void {
    Object.assign(this.due, { open: true, scan: true, free: true })
    this.due.login ||= this.gate.connected && this.queue.user !== undefined
    this.cache.retry()
  }

  private fail(cause: unknown): void {
    this.reopen()
    this.report(cause)
    this.host.disk.close()
    if (this.stopped) return
    this.state = 'failed'
    if (this.gate.connected) this.gate.open()
  }

  /** The application hears of an outage once, however often the retries fail. */
  private report(cause: unknown): void {
    const error = toStorageError(cause)
    const first = this.state !== 'failed'
    if (first || error.message !== this.error?.message) this.error = error
    if (first) this.host.port.connection.report(error)
  }
}
