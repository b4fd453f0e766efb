import { RiptideError } from '../tree/error.js'
import type { Change } from './change.js'
import type { Committed } from './committed.js'
import type { Signal } from './task.js'

/** What a journal tells its server. */
export interface Follower {
  /** Another process has committed a change. */
  follow(change: Change): void
  /** The log could not be followed, so all was loaded afresh. */
  restart(committed: Committed): void
  /** The store has been out of reach for so long that the clients are better off elsewhere. */
  cutOff(): void
  /** These processes have connections on record, and no lease. */
  outlive(processes: ReadonlySet<string>): void
}

/** How the store is doing. */
export interface JournalStatus {
  /** Why the server should get no traffic, if so. */
  problem?: string | undefined
  /** Whether its tree may be out of date, so that it must not take connections. */
  stale?: boolean | undefined
  commits: number
  commitSeconds: number
  failures: number
}

/**
 * Puts changes in one order and keeps them. Changes are made in turns: during its turn a process
 * has every earlier change, and no other process commits. A turn's changes commit as one batch.
 */
export interface Journal {
  /** This process's name. */
  readonly process: string
  /** Whether anything outlives the process. */
  readonly durable: boolean
  /** Whether other processes may be using the same store. */
  readonly shared: boolean
  /** Rises each time that a batch is lost, and with it the tree that its rules saw. */
  readonly era: number
  start(follower: Follower): void
  /**
   * Gives nothing during a turn, or else the signal of the next one. A turn that is full still
   * serves work that has `begun`. Throws once the journal is closed.
   */
  turn(begun: boolean): Signal | undefined
  /** Makes the turn last a little longer, until the function that it returns is called. */
  prolong(): () => void
  /**
   * Adds a change to the turn's batch, after which the tree has `treeBytes`. Calls `done` in order,
   * once the batch is committed or has failed. Without a change, it only waits for the batch.
   */
  append(change: Change | undefined, treeBytes: number, done: (error?: Error) => void): void
  /** Resolves once all that was committed before the call has been followed. */
  catchUp(): Promise<void> | undefined
  /** Calls a write rule so that `inRule` is true for it, also after it has waited. */
  asRule(rule: () => unknown): unknown
  readonly inRule: boolean
  status(): JournalStatus
  close(): Promise<void>
}

/** The failure of a change whose batch is known not to have committed. It may be made again. */
export class BatchLost extends RiptideError {
  constructor() {
    super('storage', 'The link to the store dropped before the write was committed.')
  }
}

/** A journal's failure. It is no outcome of the write, and must never be sent as a refusal. */
export const isJournalError = (cause: unknown): boolean =>
  cause instanceof BatchLost || cause instanceof JournalEnded

/** The failure of a change that cannot be made again, or whose fate is not known. */
export class JournalEnded extends RiptideError {}

/** The journal of a server without a store: it is always its turn, and a change commits at once. */
export const memoryJournal: Journal = {
  process: '',
  durable: false,
  shared: false,
  era: 0,
  start() {},
  turn: () => undefined,
  prolong: () => () => {},
  append: (_change, _treeBytes, done) => done(),
  catchUp: () => undefined,
  asRule: (rule) => rule(),
  inRule: false,
  status: () => ({ commits: 0, commitSeconds: 0, failures: 0 }),
  close: async () => {},
}
