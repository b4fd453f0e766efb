import { applyMutation, diffNodes, type Mutation } from '../tree/apply.js'
import { toError } from '../tree/error.js'
import type { Index } from '../tree/indexes.js'
import type { Node } from '../tree/node.js'
import { isEqual } from '../tree/record.js'
import type { Change, Expiry, Write } from './change.js'
import { combineOver, isEmpty } from './combine.js'
import type { Committed } from './committed.js'
import { Effects, type EffectOptions } from './effects.js'
import type { Hooks } from './hooks.js'
import { BatchLost, type Journal } from './journal.js'
import { overLimit, type Limits } from './limits.js'
import { Indexes } from './lists/indexes.js'
import type { Log } from './log.js'
import { ReadRules } from './read-rules.js'
import { refusal, type Report } from './refusal.js'
import { Subscriptions, type Writer } from './subscriptions.js'
import { run, Signal, type Task } from './task.js'
import { growth } from './tree-size.js'
import { WriteRules } from './write-rules.js'

/** A write that may depend on the tree. */
export interface Transaction {
  state: object
  writer?: Writer
  /** Whether the write is still to be made. It is asked in the turn, so all processes agree. */
  stands?(): boolean
  /** The mutation to make of `root`. It is asked again if the tree changes while a rule waits. */
  plan(root: Node): Task<Mutation> | Mutation
  /** What to store with the mutation. `root` is the tree after it. */
  notes?(root: Node): Omit<Write, 'type' | 'mutation'>
  /** The write has its place in the order. `lingers` says that a `mutationAfter` is still to run. */
  placed?(lingers: boolean): void
}

/** What a database is made of. */
export interface Parts {
  committed: Committed
  journal: Journal
  hooks: Hooks
  indexes: readonly Index[]
  limits: Limits
  effects: EffectOptions | undefined
  report: Report
  log: Log
}

/** A tree, and its size. */
interface Version {
  root: Node
  treeBytes: number
}

const MOST_ROUNDS = 32

/** Whether a change leaves nothing to store, as a refusal without a write id does. */
const isVoid = (change: Change): boolean =>
  change.type === 'write' &&
  !(change.mutation ?? change.writeId ?? change.expiries ?? change.expired ?? change.left)

/** The tree, and the one way to change it: rules, commit, casts, then what follows a write. */
export class Database {
  committed: Committed
  readonly journal: Journal
  readonly report: Report
  readonly reads: ReadRules
  readonly writes: WriteRules
  readonly subscriptions: Subscriptions
  readonly effects: Effects
  readonly listeners = new Set<(mutation: Mutation) => void>()
  /** How many writes this process has stored. */
  stored = 0
  private readonly limits: Limits
  private readonly log: Log
  /** While a batch is uncommitted: the tree after it, its length, and the expiries that it ends. */
  private batch: { version: Version; length: number; ended: Set<Expiry> } | undefined

  constructor({ committed, journal, hooks, indexes, limits, effects, report, log }: Parts) {
    this.committed = committed
    this.journal = journal
    this.limits = limits
    this.report = report
    this.log = log
    this.reads = new ReadRules(hooks, indexes)
    this.writes = new WriteRules(hooks, (rule) => journal.asRule(rule), report)
    const root = (): Node => this.root
    this.subscriptions = new Subscriptions(this.reads, new Indexes(indexes, root), root, report)
    this.effects = new Effects(effects, report)
  }

  /** The committed tree: the only one that may be shown. */
  get root(): Node {
    return this.committed.root
  }

  /**
   * The tree for the application's code. A read rule sees the data that it is asked about, and a write
   * rule the writes ahead of it in its batch.
   */
  get readable(): Node {
    return this.reads.hindsight.over(this.journal.inRule ? this.tentative.root : this.root)
  }

  /** Whether the size of the tree is kept count of. */
  get measured(): boolean {
    return this.journal.durable || this.limits.treeBytes < Infinity
  }

  /** Whether no write has ended an expiry, not even an uncommitted one. */
  stands(expiry: Expiry): boolean {
    return this.committed.expiries.has(expiry) && !this.batch?.ended.has(expiry)
  }

  /**
   * Stores a write. Gives its mutation with what the rules added, or nothing if it no longer stands,
   * or throws their refusal.
   */
  *transact(transaction: Transaction): Task<Mutation | undefined> {
    const { state, writer, notes, placed } = transaction
    const parts = yield* this.inTurn(this.check(transaction))
    if (!parts) return undefined

    const { root: before, treeBytes } = this.tentative
    const mutation = combineOver(before, parts)
    const root = applyMutation(before, mutation)
    const grown = this.measured ? growth(before, root) : 0
    if (grown > 0 && treeBytes + grown > this.limits.treeBytes) {
      const advice = 'Delete data, or raise limits.treeBytes.'
      this.log('tree_full', `Writes are refused: the tree has ${treeBytes} bytes. ${advice}`)
      throw overLimit(this.limits, 'treeBytes')
    }
    const empty = isEmpty(mutation)
    const write: Write = { type: 'write', mutation: empty ? undefined : mutation, ...notes?.(root) }
    const afterwards = empty ? [] : this.writes.afterwards(mutation, before, state)
    placed?.(afterwards.length > 0)
    yield* this.commit(write, { root, treeBytes: treeBytes + grown }, writer)
    if (empty) return mutation
    this.stored++
    yield* this.writes.tell(afterwards)
    void run(this.writes.effects(mutation, before, state, (effect) => this.effects.start(effect)))
    return mutation
  }

  /**
   * Commits a change that no rule sees, if `make` gives one in the turn. Returns whether it did.
   * With `begun`, a change that ends some work of this turn stays in it.
   */
  *record(make: () => Change | undefined, begun = false): Task<boolean> {
    const turn = this.journal.turn(begun)
    if (turn) yield* this.awaitTurn(turn)
    const change = make()
    if (change) yield* this.commit(change, this.tentative)
    return change !== undefined
  }

  /** Applies and casts a committed change. Each one passes here once, whichever process made it. */
  apply(change: Change, made?: Version, writer?: Writer): void {
    const { committed, root: before } = this
    committed.apply(change, made)
    if (made) committed.treeBytes = made.treeBytes
    if (change.type !== 'write' || !change.mutation) return
    this.subscriptions.publish(change.mutation, before, writer)
    this.announce(change.mutation)
  }

  /** Takes a state that was loaded afresh. No connection may be left that saw the old one. */
  replace(committed: Committed): void {
    const before = this.root
    this.committed = committed
    this.subscriptions.indexes.reset()
    const missed = this.listeners.size > 0 && diffNodes(before, this.root)
    if (missed && !isEmpty(missed)) this.announce(missed)
  }

  private get tentative(): Version {
    return this.batch?.version ?? this.committed
  }

  /**
   * The mutations that a write comes to. No turn is held while a rule waits, so a slow rule delays
   * nobody else and may itself write. Instead, a write commits only over the very tree that it was
   * last checked against.
   */
  private *check({ state, plan, stands }: Transaction): Task<Mutation[] | undefined> {
    let checked: { mutation: Mutation; root: Node; parts: Mutation[] } | undefined
    for (let round = 0; stands?.() ?? true; round++) {
      const { root } = this.tentative
      if (checked && checked.root === root) return checked.parts
      if (round === MOST_ROUNDS) {
        throw refusal(['conflict', 'The data kept changing while the rules ran. Write again.'])
      }
      // Or a process whose increments follow each other would win every race against this one.
      const release = round > 1 ? this.journal.prolong() : undefined
      try {
        const planned = plan(root)
        const mutation = 'merge' in planned ? planned : yield* planned
        const same = checked && isEqual(checked.mutation, mutation) ? checked : undefined
        const added = isEmpty(mutation)
          ? []
          : yield* this.writes.before(mutation, root, state, same && [same.root])
        checked = { mutation, root, parts: [...(same?.parts ?? [mutation]), ...added] }
      } finally {
        release?.()
      }
    }
    return undefined
  }

  /** Runs each stretch of a task, from one wait to the next, in a turn. It also ends in one. */
  private *inTurn<Result>(task: Task<Result>): Task<Result> {
    const { journal } = this
    let era: number | undefined
    let resume = (): ReturnType<typeof task.next> => task.next()
    for (;;) {
      const turn = journal.turn(era !== undefined)
      if (turn) yield* this.awaitTurn(turn)
      if ((era ??= journal.era) !== journal.era) throw new BatchLost()
      const step = resume()
      if (step.done) return step.value
      try {
        const value = yield step.value
        resume = () => task.next(value)
      } catch (error) {
        resume = () => task.throw(error)
      }
    }
  }

  private *awaitTurn(turn: Signal): Task {
    yield* turn.wait()
    // The signal also fires when the journal closes, and then this throws.
    this.journal.turn(true)
  }

  private *commit(change: Change, { root, treeBytes }: Version, writer?: Writer): Task {
    const version = { root, treeBytes }
    const settled = new Signal()
    let failure: Error | undefined
    this.journal.append(isVoid(change) ? undefined : change, treeBytes, (error) => {
      if (this.batch && !--this.batch.length) this.batch = undefined
      failure = error
      if (!error) this.apply(change, version, writer)
      settled.fire()
    })
    if (!settled.fired) {
      const before = this.tentative.root
      const batch = (this.batch ??= { version, length: 0, ended: new Set() })
      batch.version = version
      batch.length++
      const ended = change.type === 'write' && this.committed.expiries.endedBy(change, before, root)
      for (const expiry of ended || []) batch.ended.add(expiry)
    }
    yield* settled.wait()
    if (failure) throw failure
  }

  private announce(mutation: Mutation): void {
    for (const listener of this.listeners) {
      try {
        listener(mutation)
      } catch (cause) {
        this.report(toError(cause, 'callback', 'A listener of onCommit threw'))
      }
    }
  }
}
