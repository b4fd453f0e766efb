// A dialect makes its server look perfect. Above it there is one story: a snapshot is the truth for
// its region, changes come in order after it, and a write's outcome comes with or after its change.
import type { Listed } from '../store/region.js'
import type { Mutation } from '../tree/apply.js'
import type { RiptideError } from '../tree/error.js'
import type { Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import type { QueryPart } from '../tree/query.js'
import type { Write } from './port.js'

/** One request for a query's data. With `subscribe`, it stands for the subscription too. */
export interface Read extends QueryPart {
  readonly key: string
}

/** What the server holds at a read's path. Only the children in its range count. */
export interface Snapshot {
  readonly read: Read
  readonly node: Node
  /** For a list, its whole window. `node` may then lack the rows that were in the last one. */
  readonly listed?: Listed | undefined
  /** What the callers of `fetch` get, where `node` holds on to what the screen has shown. */
  readonly fetched?: { node: Node } | undefined
}

/** How to talk to one kind of server. One is made for each channel, after the hello. */
export interface Dialect {
  /** How many writes of a long queue may be unanswered. */
  readonly window: number
  read(reads: Read[]): void
  /** Ends subscriptions. */
  release(reads: Read[]): void
  /**
   * Gives the function that sends a write, or throws if this server cannot take it. If it gives
   * nothing, the write must wait, and the dialect holds the connection for that long.
   */
  prepare(write: Write): (() => void) | undefined
  /** The channel has ended. The sink gets the outcomes that are known, and then nothing more. */
  close(): void
}

/** Where a dialect reports. */
export interface Sink {
  /** Data has come, in a reply or a cast. Interceptors may edit it, so this is before it is read. */
  incoming(data: Mutation): void
  /** Answers reads. `reply` is the frame's data as it came. A subscription may be answered again. */
  snapshot(snapshots: Snapshot[], reply: Mutation): void
  /** A read has failed, or a subscription was revoked. */
  failed(read: Read, error: RiptideError): void
  /** The data has changed; through one of our writes, if `echoOf` says so. */
  change(mutation: Mutation, echoOf?: Write): void
  /** A write is done, and all of its changes have come. */
  confirmed(write: Write, reply: unknown): void
  /** A write is done as `applied`, but more changes of it may follow, until it is `settled`. */
  accepted(write: Write, reply: unknown, applied: Mutation): void
  /** With `applied`, its changes have been lost, and that is to stand over all that came since. */
  settled(write: Write, applied?: Mutation): void
  refused(write: Write, error: RiptideError): void
  /** Makes several reports, of which readers see only the result. */
  batch(reports: () => void): void
}

/** What the client knows of the server's data, for a dialect that has to work round its server. */
export interface Known {
  readonly confirmed: Node
  /** Whether the tree holds all of a path, as of some time. */
  isKnown(path: Path): boolean
  /** Whether changes keep all of a path current. */
  isLive(path: Path): boolean
  /** Whether what is at a path is this client's alone. */
  isLocal(path: Path): boolean
  /** Whether a snapshot would change nothing. */
  holds(snapshot: Snapshot): boolean
}
