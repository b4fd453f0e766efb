// What a journal carries. These shapes are stored as JSON: see docs/internals/stored-format.md.
import type { Outcome } from '../protocol/handlers.js'
import type { Mutation } from '../tree/apply.js'
import type { Path } from '../tree/path.js'
import type { TimedMutation } from '../tree/timed.js'

/** Names one write for good, whichever connection carries it. */
export interface WriteId {
  client: string
  id: number
}

/** A delete that is due at a time, in the name of a connection's state. */
export interface Expiry {
  path: Path
  at: number
  state: object
}

/** One write, with all that has to be stored with it or not at all. */
export interface Write {
  type: 'write'
  mutation?: Mutation | undefined
  writeId?: WriteId | undefined
  /** What a resend is answered with, if that is not "ok". */
  outcome?: Outcome | undefined
  expiries?: Expiry[] | undefined
  /** The path whose expiry this uses up. */
  expired?: Path | undefined
  /** The disconnect write that this uses up. */
  left?: [connection: string, key: string] | undefined
}

/** Creates or updates what other processes, and later ones, need to know of a connection. */
export interface ConnectionChange {
  type: 'connection'
  id: string
  process: string
  /** When it was accepted, in ms since 1970. */
  opened: number
  client?: string | undefined
  state?: object | undefined
  /** Sets disconnect writes, or cancels them with null. */
  writes?: [key: string, mutation: TimedMutation | null][] | undefined
}

/** One step of the order that all processes agree on. */
export type Change =
  | Write
  | ConnectionChange
  /** Another process has ended the connection: it may write no more. */
  | { type: 'dismiss'; id: string }
  | { type: 'forget'; id: string }
  | { type: 'broadcast'; action: string; body: unknown }
  | { type: 'recheck' }
