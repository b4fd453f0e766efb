import type { Outcome } from '../protocol/handlers.js'
import type { WriteId } from './change.js'
import type { Limits } from './limits.js'

interface Account {
  /** The ids that have been seen, as ordered runs from a first to a last. */
  runs: [first: number, last: number][]
  /** As JSON, the outcomes other than "ok", oldest first. */
  outcomes: Map<number, string>
  bytes: number
  /** The highest id whose outcome has been dropped. */
  forgotten: number
}

/** An account as it is stored. A client that has only its highest id left has just that. */
export type SavedAccount =
  | [client: string, mark: number]
  | [client: string, forgotten: number, runs: Account['runs'], outcomes: [number, string][]]

/** The outcome of a mutation that was stored. */
export const OK: Outcome = Object.freeze({ type: 'reply', body: 'ok' })

/** The answer to a resent write whose outcome has been dropped. */
export const forgotten = ({ id }: WriteId): Outcome => ({
  type: 'error',
  body: ['outcome_forgotten', id],
})

const MOST_RUNS = 256
const ENTRY_BYTES = 32
// A client that has lost its account keeps its highest id, which is far smaller.
const MARKS_PER_ACCOUNT = 10

/** Adds an id that is not there yet. */
function claim({ runs }: Account, id: number): void {
  const at = runs.findLastIndex(([first]) => first <= id)
  const before = runs[at]
  if (before?.[1] === id - 1) before[1] = id
  else runs.splice(at + 1, 0, [id, id])
  // Ids come in order, so the oldest gap is the least likely ever to be filled.
  if (runs.length > MOST_RUNS) runs.splice(0, 2, [runs[0]![0], runs[1]![1]])
}

/** Remembers what became of each client's writes, in bounded memory, so that none applies twice. */
export class Ledger {
  private outcomeBytes = 0
  /** The client that wrote least recently first. */
  private readonly accounts = new Map<string, Account>()
  private readonly marks = new Map<string, number>()

  constructor(private readonly limits: Limits) {}

  /** About how long it is when saved. */
  get bytes(): number {
    return this.outcomeBytes + (this.accounts.size + this.marks.size) * ENTRY_BYTES
  }

  has({ client, id }: WriteId): boolean {
    const account = this.accounts.get(client)
    if (!account) return id <= (this.marks.get(client) ?? 0)
    return id <= (account.runs.findLast(([first]) => first <= id)?.[1] ?? 0)
  }

  /** The outcome of a write that has been handled. */
  find(writeId: WriteId): Outcome | undefined {
    if (!this.has(writeId)) return undefined
    const account = this.accounts.get(writeId.client)
    const kept = account?.outcomes.get(writeId.id)
    if (kept) return JSON.parse(kept) as Outcome
    return account && writeId.id > account.forgotten ? OK : forgotten(writeId)
  }

  /** Notes that a write has been handled, and its outcome unless that is "ok". */
  record(writeId: WriteId, outcome: Outcome | undefined): void {
    const account = this.open(writeId.client)
    if (!this.has(writeId)) claim(account, writeId.id)
    if (outcome) this.keep(account, writeId.id, JSON.stringify(outcome))
  }

  /** A copy of all that it knows, in the order for `restore`. */
  save(): SavedAccount[] {
    const accounts = [...this.accounts].map(
      ([client, { forgotten, runs, outcomes }]): SavedAccount => [
        client,
        forgotten,
        runs.map(([first, last]) => [first, last]),
        [...outcomes],
      ],
    )
    return [...this.marks, ...accounts]
  }

  restore([client, forgotten, runs, outcomes = []]: SavedAccount): void {
    if (!runs) return void this.marks.set(client, forgotten)
    const account: Account = { runs, outcomes: new Map(), bytes: 0, forgotten }
    this.accounts.set(client, account)
    for (const [id, text] of outcomes) this.keep(account, id, text)
  }

  private keep(account: Account, id: number, text: string): void {
    account.outcomes.set(id, text)
    account.bytes += text.length + ENTRY_BYTES
    this.outcomeBytes += text.length + ENTRY_BYTES
    if (account.bytes <= this.limits.outcomeBytes) return
    // Dropping a batch keeps this rare: a Map is slow to give its first entry after many deletes.
    for (const [oldest, dropped] of account.outcomes) {
      if (account.bytes <= this.limits.outcomeBytes * 0.9) break
      account.outcomes.delete(oldest)
      account.bytes -= dropped.length + ENTRY_BYTES
      this.outcomeBytes -= dropped.length + ENTRY_BYTES
      account.forgotten = Math.max(account.forgotten, oldest)
    }
  }

  private open(client: string): Account {
    const { accounts, marks, limits } = this
    let account = accounts.get(client)
    if (!account) {
      const mark = marks.get(client) ?? 0
      marks.delete(client)
      account = { runs: mark ? [[1, mark]] : [], outcomes: new Map(), bytes: 0, forgotten: mark }
    }
    accounts.delete(client)
    accounts.set(client, account)
    if (accounts.size > limits.clients) {
      const [name, { runs, bytes }] = accounts.entries().next().value!
      accounts.delete(name)
      this.outcomeBytes -= bytes
      marks.set(name, runs.at(-1)![1])
      if (marks.size > limits.clients * MARKS_PER_ACCOUNT) marks.delete(marks.keys().next().value!)
    }
    return account
  }
}
