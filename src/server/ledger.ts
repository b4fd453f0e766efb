import type { Outcome } from '../protocol/handlers.js'
import type { Limits } from './limits.js'
import { deferred, wait, type Task } from './task.js'

/** Names one write for good, whichever connection carries it. */
export interface WriteId {
  client: string
  id: number
}

interface Account {
  /** The ids that have been seen, as ordered runs from a first to a last. */
  runs: [first: number, last: number][]
  /** As JSON, the outcomes other than "ok", oldest first. */
  outcomes: Map<number, string>
  bytes: number
  /** The highest id whose outcome has been dropped. */
  forgotten: number
}

const MOST_RUNS = 256
const ENTRY_BYTES = 32
// A client that has lost its account keeps its highest id, which is far smaller.
const MARKS_PER_ACCOUNT = 10

/** Records an id. Returns false if it was there already. */
function claim({ runs }: Account, id: number): boolean {
  const at = runs.findLastIndex(([first]) => first <= id)
  const before = runs[at]
  if (before && id <= before[1]) return false
  if (before?.[1] === id - 1) before[1] = id
  else runs.splice(at + 1, 0, [id, id])
  // Ids come in order, so the oldest gap is the least likely ever to be filled.
  if (runs.length > MOST_RUNS) runs.splice(0, 2, [runs[0]![0], runs[1]![1]])
  return true
}

/** Remembers what became of each client's writes, in bounded memory, so that none applies twice. */
export class Ledger {
  /** The least recently used first. */
  private readonly accounts = new Map<string, Account>()
  private readonly marks = new Map<string, number>()
  private readonly running = new Map<string, Promise<Outcome>>()

  constructor(private readonly limits: Limits) {}

  /** The outcome of `write`, which must not throw, or of the earlier write with the same id. */
  *once({ client, id }: WriteId, write: Task<Outcome>): Task<Outcome> {
    const key = `${id} ${client}`
    const first = this.running.get(key)
    if (first) return yield* wait(first)
    const account = this.open(client)
    if (!claim(account, id)) {
      const kept = account.outcomes.get(id)
      if (kept) return JSON.parse(kept) as Outcome
      return id > account.forgotten
        ? { type: 'reply', body: 'ok' }
        : { type: 'error', body: ['outcome_forgotten', id] }
    }
    const [promise, resolve] = deferred<Outcome>()
    this.running.set(key, promise)
    const outcome = yield* write
    this.running.delete(key)
    resolve(outcome)
    if (outcome.type === 'error' || outcome.body !== 'ok') this.keep(account, id, outcome)
    return outcome
  }

  private keep(account: Account, id: number, outcome: Outcome): void {
    const text = JSON.stringify(outcome)
    account.outcomes.set(id, text)
    account.bytes += text.length + ENTRY_BYTES
    if (account.bytes <= this.limits.outcomeBytes) return
    // Dropping a batch keeps this rare: a Map is slow to give its first entry after many deletes.
    for (const [oldest, dropped] of account.outcomes) {
      if (account.bytes <= this.limits.outcomeBytes * 0.9) break
      account.outcomes.delete(oldest)
      account.bytes -= dropped.length + ENTRY_BYTES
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
      const [name, { runs }] = accounts.entries().next().value!
      accounts.delete(name)
      marks.set(name, runs.at(-1)![1])
      if (marks.size > limits.clients * MARKS_PER_ACCOUNT) marks.delete(marks.keys().next().value!)
    }
    return account
  }
}
