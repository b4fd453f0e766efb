import type { Port, StoredWrite, Write, WriteUpdate } from '../sync/port.js'
import { RiptideError } from '../tree/error.js'
import { below, isEqual } from '../tree/record.js'
import { countersOf, hasMoved, muted } from './counters.js'
import type { Job } from './disk.js'
import type { Entries, Entry } from './entries.js'
import { KEYS, orderOf, parseWrite, tick, UNCLAIMED, type WriteRecord } from './format.js'
import { forEach } from './slices.js'
import type { StorageTransaction } from './storage.js'
import type { Outcome, Tabs } from './tabs.js'

/** Stored writes by key, in order. */
export type Records = [key: string, record: WriteRecord][]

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
  private readonly damaged = new Set<string>()

  constructor(
    private readonly port: Port,
    private readonly tabs: Tabs,
    readonly entries: Entries,
  ) {}

  get needsSettling(): boolean {
    return this.entries.answered.size > 0
  }

  /** Has this page's own writes stored again, as what has become of the guess. Gives their number. */
  endGuess(outcome: 'left' | 'wrong' | undefined): number {
    if (this.guess !== 'open') return 0
    this.guess = outcome
    const own = [...this.entries.byWrite.values()].filter(({ write }) => !write.restored)
    for (const entry of own) this.entries.unsaved.add(entry)
    return own.length
  }

  /** Follows the write log. Returns whether the write is a new one of this tab. */
  updated({ write, state, error, reply }: WriteUpdate): boolean {
    const entry = this.entries.byWrite.get(write)
    if (state === 'queued' && !entry && isStorable(write)) {
      this.entries.unsaved.add(this.entries.track({ write }))
      return true
    }
    if (!entry || state === 'queued' || state === 'sent') return false
    // The server never answered these.
    if (error?.code === 'closed' || error?.code === 'user_changed') return false
    this.entries.forget(entry)
    const { key } = entry
    const refusal = error && { ...error, message: error.message }
    if (key) this.entries.answered.set(key, { key, reply, error: refusal })
    return false
  }

  /** Has a write stored again. As it was, a later page would send it over the one that overtook it. */
  rewritten(write: Write): void {
    const entry = this.entries.byWrite.get(write)
    if (entry) this.entries.unsaved.add(entry)
  }

  /** Stores this tab's new writes. A few need no read, and so can finish as the page closes. */
  save(connected: boolean): Job {
    const entries = [...this.entries.unsaved]
    const mutations = entries.map(({ write }) => write.mutation)
    const { guess } = this
    return async (transaction) => {
      await forEach(transaction, entries, (entry) => {
        if (!this.entries.byWrite.has(entry.write) || entry.write.echoed) return
        entry.mine = connected
        entry.counters = countersOf(this.port, entry.write)
        this.entries.byKey.set((entry.key ??= KEYS.write(tick(), entry.write)), entry)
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
          if (entry.write.mutation === mutations[at]) this.entries.unsaved.delete(entry)
        }
        this.tabs.post({ waiting: connected ? [] : entries.flatMap(({ key }) => key ?? []) })
      }
    }
  }

  /** Deletes the answered writes. It belongs in one transaction with the cache that holds them. */
  settle(): Job {
    const answered = [...this.entries.answered]
    const moved = [...this.entries.counting].flatMap((entry) => {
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
          if (this.entries.answered.get(key) === outcome) this.entries.answered.delete(key)
        }
        const outcomes = answered.flatMap(([, outcome]) => outcome ?? [])
        if (outcomes.length) this.tabs.post({ answered: outcomes })
      }
    }
  }

  /** Leaves this tab's writes to whichever tab has a connection first. */
  free(): Job {
    const entries = [...this.entries.byKey.values()].filter(({ mine }) => mine)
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
    const { port } = this
    const { byKey } = this.entries
    const added: [key: string, record: WriteRecord][] = []
    for (const [key, record] of records) {
      const entry = byKey.get(key)
      if (entry) {
        entry.mine ||= mine
        port.revise(entry.write, { tried: record.tried })
      } else if (!this.entries.answered.has(key)) added.push([key, record])
    }
    if (!added.length) return
    const keyOf = (write: Write): string => this.entries.byWrite.get(write)?.key ?? '~'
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
        const entry = this.entries.track({ key, write, mine, counters })
        if (write.increments !== increments || !write.optimistic)
          this.entries.counting.delete(entry)
      })
    })
  }

  private toStored(record: WriteRecord): StoredWrite {
    const { tried, counters } = record
    const increments = (tried && muted(record, hasMoved(this.port, counters))) || record.increments
    // A tab that is in step with the server shows what became of a write that was sent before.
    return { ...record, increments, optimistic: record.optimistic && !(tried && this.sending) }
  }

  /** Takes in what the server has answered to other tabs. */
  heard(outcomes: Outcome[]): void {
    this.port.replica.watchers.batch(() => {
      for (const { key, reply, error: refusal } of outcomes) {
        const entry = this.entries.byKey.get(key)
        // A tab that has sent it too gets its own answer.
        if (!entry || this.sending) continue
        this.entries.forget(entry)
        const { path, body } = refusal ?? {}
        const error = refusal && new RiptideError(refusal.code, refusal.message, { path, body })
        this.port.conclude(entry.write, { reply, error })
      }
    })
  }

  /** The storage has lost all that it held. */
  saveAgain(): void {
    for (const entry of this.entries.byWrite.values()) this.entries.unsaved.add(entry)
  }

  /** The user has cleared the storage. Other pages' writes go; returns the keys of this tab's. */
  abandon(): string[] {
    const keys = [...this.entries.byKey.keys()]
    const error = new RiptideError('user_changed', 'The stored writes were cleared.')
    this.port.replica.watchers.batch(() => {
      for (const entry of [...this.entries.byWrite.values()]) {
        this.entries.forget(entry)
        if (entry.write.restored && !this.sending) this.port.conclude(entry.write, { error })
      }
    })
    return keys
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
