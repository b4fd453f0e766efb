import type { Commit } from '../store/replica.js'
import type { Port, StoredWrite, Write, WriteUpdate } from '../sync/port.js'
import { RiptideError } from '../tree/error.js'
import { below, isEqual } from '../tree/record.js'
import { countersOf, hasJumped, hasMoved, muted } from './counters.js'
import type { Job } from './disk.js'
import { KEYS, orderOf, parseWrite, tick, UNCLAIMED, type WriteRecord } from './format.js'
import type { Patience } from './patience.js'
import { forEach } from './slices.js'
import type { StorageTransaction } from './storage.js'
import type { Outcome, Tabs } from './tabs.js'

/** A write of the write log, and where it stands in storage. */
interface Entry {
  write: Write
  /** Given when it is first saved. */
  key?: string | undefined
  /** This tab is its sender. */
  mine?: boolean
  counters?: unknown[] | undefined
}

/** Stored writes by key, in order. */
export type Records = [key: string, record: WriteRecord][]

/** Stands for the unknown tab that has deleted a write. */
const NOBODY = ''

/** A pipeline that only reads is of no use once its caller is gone. */
const isStorable = ({ steps }: Write): boolean =>
  !steps?.every((step) => below(step, 'op') === 'get')

/**
 * One user's stored writes. All tabs share the one queue. A tab without a connection shows it; a
 * tab with one claims it, in a transaction, and sends nothing until all that it shows is its to send.
 */
export class Queue {
  /** Undefined while nobody has ever logged in. */
  user: string | undefined
  /**
   * Set while `user` is only the last one who logged in. The guess is 'open' until this page's
   * login, 'left' if the page ends first, and 'wrong' if someone else logs in.
   */
  guess: 'open' | 'left' | 'wrong' | undefined
  /** The write log may have gone out on this connection, so it can no longer be reordered. */
  sending = false
  readonly entries = new Map<Write, Entry>()
  readonly unsaved = new Set<Entry>()
  private readonly byKey = new Map<string, Entry>()
  /** Keys to delete, with the outcomes to tell. One that has only been echoed has none yet. */
  private readonly answered = new Map<string, Outcome | undefined>()
  /** The writes whose increments show, since the confirmed tree is known not to include them. */
  private readonly counting = new Set<Entry>()
  private readonly damaged = new Set<string>()

  constructor(
    private readonly port: Port,
    private readonly tabs: Tabs,
    private readonly patience: Patience,
  ) {}

  get needsSettling(): boolean {
    return this.answered.size > 0
  }

  /** Has this page's own writes stored again, as what has become of the guess. Gives their number. */
  endGuess(outcome: 'left' | 'wrong' | undefined): number {
    if (this.guess !== 'open') return 0
    this.guess = outcome
    const own = [...this.entries.values()].filter(({ write }) => !write.restored)
    for (const entry of own) this.unsaved.add(entry)
    return own.length
  }

  /** Follows the write log. Returns whether the write is a new one of this tab. */
  updated({ write, state, error, reply }: WriteUpdate): boolean {
    const entry = this.entries.get(write)
    if (state === 'queued' && !entry && isStorable(write)) {
      this.unsaved.add(this.track({ write }))
      return true
    }
    if (!entry || state === 'queued' || state === 'sent') return false
    // The server never answered these.
    if (error?.code === 'closed' || error?.code === 'user_changed') return false
    this.forget(entry)
    const { key } = entry
    const refusal = error && { ...error, message: error.message }
    if (key) this.answered.set(key, { key, reply, error: refusal })
    return false
  }

  /** Has a write stored again. As it was, a later page would send it over the one that overtook it. */
  rewritten(write: Write): void {
    const entry = this.entries.get(write)
    if (entry) this.unsaved.add(entry)
  }

  /** Follows the confirmed tree, for the sake of increments. It runs before readers are woken. */
  committed(commit: Commit): void {
    const { source, before, after } = commit
    const write = commit.writes?.[0] as Write | undefined
    const entry = write && this.entries.get(write)
    if (source === 'server' && entry?.key && write!.increments) {
      // Its own cast has come. The cache that includes it must not be stored beside it.
      this.counting.delete(entry)
      this.answered.set(entry.key, undefined)
    }
    const loaded = source === 'cache' && before.confirmed !== after.confirmed
    const jumped = source === 'confirmed' && hasJumped(commit)
    if (!loaded && !jumped) return
    const { counting, port } = this
    const { size } = counting
    for (const one of counting) {
      const { write: other, key, counters } = one
      // One client's writes apply in order. Another's may have gone ahead, on any connection.
      const sentBefore = this.sending ? other.resent : other.tried || key
      const suspect = jumped ? sentBefore && other.client !== write!.client : other.tried
      const increments = suspect && muted(other, jumped || hasMoved(port, counters))
      if (!increments) continue
      port.revise(other, { increments })
      counting.delete(one)
    }
    if (counting.size < size) port.restore([...port.writes])
  }

  /** Before cached data is shown: finds out which increments other tabs have sent meanwhile. */
  readonly recount: Job = async (transaction) => {
    const entries = [...this.counting].filter((one) => !one.mine && !this.unsaved.has(one))
    await forEach(transaction, entries, async (entry) => {
      const record = parseWrite(await transaction.get(entry.key!))
      this.port.revise(entry.write, { tried: record?.tried ?? true })
      entry.counters = record?.counters
    })
  }

  /** Stores this tab's new writes. A few need no read, and so can finish as the page closes. */
  save(connected: boolean): Job {
    const entries = [...this.unsaved]
    const mutations = entries.map(({ write }) => write.mutation)
    const { guess } = this
    return async (transaction) => {
      await forEach(transaction, entries, (entry) => {
        if (!this.entries.has(entry.write) || entry.write.echoed) return
        entry.mine = connected
        entry.counters = countersOf(this.port, entry.write)
        this.byKey.set((entry.key ??= KEYS.write(tick(), entry.write)), entry)
        const { client, id, mutation, steps, needs, increments, requires, times } = entry.write
        const { optimistic, tried } = entry.write
        const record: WriteRecord = {
          user: guess === 'wrong' ? UNCLAIMED : this.user,
          guessed: guess === 'open' || guess === 'left' || undefined,
          ...{ client, id, mutation, steps, needs, increments, requires, times },
          optimistic,
          tried: tried || connected,
          sender: connected || guess === 'open' ? this.tabs.id : undefined,
          counters: entry.counters,
        }
        transaction.put(entry.key, JSON.stringify(record))
      })
      return () => {
        if (guess !== this.guess) return
        for (const [at, entry] of entries.entries()) {
          if (entry.write.mutation === mutations[at]) this.unsaved.delete(entry)
        }
        this.tabs.post({ waiting: connected ? [] : entries.flatMap(({ key }) => key ?? []) })
      }
    }
  }

  /** Deletes the answered writes. It belongs in one transaction with the cache that holds them. */
  settle(): Job {
    const answered = [...this.answered]
    const moved = [...this.counting].flatMap((entry) => {
      const counters = countersOf(this.port, entry.write)
      const same = isEqual(counters, entry.counters)
      return same || !entry.mine || entry.write.echoed ? [] : { entry, counters }
    })
    return async (transaction) => {
      await forEach(transaction, answered, ([key]) => transaction.delete(key))
      await forEach(transaction, moved, ({ entry, counters }) =>
        this.amend(transaction, entry, { counters }),
      )
      return () => {
        for (const { entry, counters } of moved) entry.counters = counters
        for (const [key, outcome] of answered) {
          if (this.answered.get(key) === outcome) this.answered.delete(key)
        }
        const outcomes = answered.flatMap(([, outcome]) => outcome ?? [])
        if (outcomes.length) this.tabs.post({ answered: outcomes })
      }
    }
  }

  /** Leaves this tab's writes to whichever tab has a connection first. */
  free(): Job {
    const entries = [...this.byKey.values()].filter(({ mine }) => mine)
    return async (transaction) => {
      await forEach(transaction, entries, (one) =>
        this.amend(transaction, one, { sender: undefined }),
      )
      return () => {
        for (const entry of entries) entry.mine = false
        if (entries.length) this.tabs.post({ waiting: entries.map(({ key }) => key!) })
      }
    }
  }

  /** This user's stored writes: all, or those under some keys. */
  async read(transaction: StorageTransaction, keys?: string[]): Promise<Records> {
    const records: Records = []
    const take = ([key, text]: [string, string | undefined]): void => {
      const record = parseWrite(text)
      if (record && (record.user ?? this.user) === this.user) records.push([key, record])
      if (record || text === undefined || this.damaged.has(key)) return
      this.damaged.add(key)
      const message = `The stored write ${key} cannot be read. It is skipped, and left in place.`
      this.port.connection.report(new RiptideError('storage', message))
    }
    if (!keys) await forEach(transaction, await transaction.list(KEYS.writes), take)
    else await forEach(transaction, keys, async (key) => take([key, await transaction.get(key)]))
    records.sort(([a], [b]) => (a < b ? -1 : 1))
    tick(orderOf(records.at(-1)?.[0] ?? ''))
    return records
  }

  /** Puts stored writes into the write log: in their places, unless this tab is already sending. */
  show(records: Records, mine = false): void {
    const { port, byKey } = this
    const added: [key: string, record: WriteRecord][] = []
    for (const [key, record] of records) {
      const entry = byKey.get(key)
      if (entry) {
        entry.mine ||= mine
        port.revise(entry.write, { tried: record.tried })
      } else if (!this.answered.has(key)) added.push([key, record])
    }
    if (!added.length) return
    const keyOf = (write: Write): string => this.entries.get(write)?.key ?? '~'
    const queued = this.sending ? [] : [...port.writes]
    const later = queued.findIndex((write) => keyOf(write) > added[0]![0])
    let next = later < 0 ? queued.length : later
    const order: StoredWrite[] = []
    const places = added.map(([key, record]) => {
      while (next < queued.length && keyOf(queued[next]!) < key) order.push(queued[next++]!)
      return order.push(this.toStored(record)) - 1
    })
    // The writes are announced when the batch ends, and are known here by then.
    port.replica.watchers.batch(() => {
      const writes = port.restore(order.concat(queued.slice(next)))
      added.forEach(([key, { counters, increments }], at) => {
        const write = writes[places[at]!]!
        const entry = this.track({ key, write, mine, counters })
        byKey.set(key, entry)
        if (write.increments !== increments || !write.optimistic) this.counting.delete(entry)
      })
    })
  }

  private toStored(record: WriteRecord): StoredWrite {
    const { tried, counters } = record
    const increments = (tried && muted(record, hasMoved(this.port, counters))) || record.increments
    // A tab that is in step with the server shows what became of a write that was sent before.
    return { ...record, increments, optimistic: record.optimistic && !(tried && this.sending) }
  }

  /**
   * Claims the writes that no live tab is sending, but none that would overtake one that is being
   * sent. `ready` gets them if all that the write log holds is then this tab's to send.
   */
  claim(ready: (claimed: Records) => unknown): Job {
    return async (transaction) => {
      const { tabs, patience, byKey, sending } = this
      const all = await this.read(transaction)
      const stored = new Set(all.map(([key]) => key))
      // Another page's guess may yet be wrong, so its writes are never sent for it while it lives.
      const isWithheld = ([, { guessed, sender = tabs.id }]: Records[number]): boolean =>
        !!guessed &&
        sender !== tabs.id &&
        tabs.isThere(sender) &&
        (sending || patience.overdue.has(sender))
      const withheld = new Set(all.filter(isWithheld).map(([key]) => key))
      const records = all.filter(([key]) => !withheld.has(key))
      const others = [...byKey.values()].filter(
        ({ key, mine, write }) => !mine && !write.echoed && !withheld.has(key!),
      )
      const isBusy = ([key, { sender }]: Records[number]): boolean =>
        !!sender &&
        sender !== tabs.id &&
        !tabs.isGone(sender) &&
        !patience.overdue.has(sender) &&
        !this.answered.has(key) &&
        !(sending && byKey.has(key))
      const busy = records.find(isBusy)
      // Its outcome is on the way from the tab that deleted it.
      const vanished = sending ? [] : others.filter(({ key }) => !stored.has(key!))
      const unheard = vanished.length > 0 && !patience.overdue.has(NOBODY)
      const blocked = unheard || (!sending && busy && others.some(({ key }) => key! >= busy[0]))
      const open = records.filter((one) => !isBusy(one) && !this.answered.has(one[0]))
      const wanted = open.filter(([key, { sender }]) => sender !== tabs.id || !byKey.get(key)?.mine)
      const claimed = blocked ? [] : wanted.filter(([key]) => !busy || key < busy[0])
      await forEach(transaction, claimed, ([key, record]) => {
        const counters = record.tried ? record.counters : countersOf(this.port, record)
        const claim = {
          user: this.user,
          guessed: undefined,
          sender: tabs.id,
          tried: true,
          counters,
        }
        transaction.put(key, JSON.stringify({ ...record, ...claim }))
      })
      return () => {
        // Without locks, only the clock tells that a tab has gone.
        const waits = busy && (blocked || claimed.length < wanted.length || !tabs.locks)
        if (!blocked) patience.overdue.clear()
        if (unheard) patience.wait(vanished[0]!.key!, NOBODY)
        else if (waits) patience.wait(busy[0], busy[1].sender!)
        else patience.stop()
        if (blocked) return
        this.port.replica.watchers.batch(() => {
          for (const entry of vanished) this.lose(entry)
          for (const key of withheld) if (byKey.has(key)) this.lose(byKey.get(key)!)
        })
        return ready(claimed)
      }
    }
  }

  /** Takes in what the server has answered to other tabs. */
  heard(outcomes: Outcome[]): void {
    this.port.replica.watchers.batch(() => {
      for (const { key, reply, error: refusal } of outcomes) {
        const entry = this.byKey.get(key)
        // A tab that has sent it too gets its own answer.
        if (!entry || this.sending) continue
        this.forget(entry)
        const { path, body } = refusal ?? {}
        const error = refusal && new RiptideError(refusal.code, refusal.message, { path, body })
        this.port.conclude(entry.write, { reply, error })
      }
    })
  }

  /** The storage has lost all that it held. */
  saveAgain(): void {
    for (const entry of this.entries.values()) this.unsaved.add(entry)
  }

  /** The user has cleared the storage. Other pages' writes go; returns the keys of this tab's. */
  abandon(): string[] {
    const keys = [...this.byKey.keys()]
    const error = new RiptideError('user_changed', 'The stored writes were cleared.')
    this.port.replica.watchers.batch(() => {
      for (const entry of [...this.entries.values()]) {
        this.forget(entry)
        if (entry.write.restored && !this.sending) this.port.conclude(entry.write, { error })
      }
    })
    return keys
  }

  /** A write is no longer this tab's to send, and nobody has told its outcome. */
  private lose(entry: Entry): void {
    if (!this.entries.has(entry.write)) return
    this.port.revise(entry.write, { tried: true })
    // Sending it again gets the caller an answer. For any other, the snapshots will tell.
    if (!entry.write.restored) return void this.unsaved.add(entry)
    this.forget(entry)
    const error = new RiptideError('closed', 'Another tab has the answer to this write.')
    this.port.conclude(entry.write, { error })
  }

  private track(entry: Entry): Entry {
    const { write } = entry
    this.entries.set(write, entry)
    this.port.revise(write, { stored: true })
    if (write.increments) this.counting.add(entry)
    return entry
  }

  private forget(entry: Entry): void {
    this.entries.delete(entry.write)
    this.byKey.delete(entry.key!)
    this.unsaved.delete(entry)
    this.counting.delete(entry)
  }

  /** Changes a stored write, unless another tab has answered it or taken it over. */
  private async amend(
    transaction: StorageTransaction,
    { key }: Entry,
    change: Partial<WriteRecord>,
  ): Promise<void> {
    const record = parseWrite(await transaction.get(key!))
    if (record?.sender !== this.tabs.id) return
    transaction.put(key!, JSON.stringify({ ...record, ...change }))
  }
}
