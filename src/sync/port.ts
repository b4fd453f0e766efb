// All that a feature may do and hear. Nothing outside this folder imports any other file of it.
import type { Client } from '../connection/client.js'
import type { CallOptions } from '../protocol/calls.js'
import type { FrameLimits } from '../protocol/limits.js'
import type { Feature } from '../protocol/message.js'
import type { Overlay } from '../store/pending.js'
import type { Region } from '../store/region.js'
import type { Replica } from '../store/replica.js'
import type { Mutation } from '../tree/apply.js'
import type { Dispatcher } from '../tree/dispatcher.js'
import type { RiptideError } from '../tree/error.js'
import type { Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import type { Range } from '../tree/range.js'
import type { Trie } from '../tree/trie.js'

/** How to treat the Elixir server. No other server looks at these. */
export interface ElixirOptions {
  /** The server's store. Default: the client asks, when a write or a read depends on it. */
  store?: 'memory' | 'postgres' | undefined
  /**
   * The most milliseconds that the server takes to store a write that it has cast. After that time,
   * whatever is in doubt is read once more. `false` turns those reads off. Default: 1,000.
   */
  grace?: number | false | undefined
}

/** How a remote store caches, and what it refuses to send. */
export interface RemoteOptions {
  /** Milliseconds for which a subscription stays open without a watcher, at most. Default: 1,000. */
  releaseAfter?: number | undefined
  /** Milliseconds for which data that nobody watches is kept while online, at most. Default: 60,000. */
  evictAfter?: number | undefined
  /** The largest write to queue. Where the server states limits too, the smaller ones hold. */
  limits?: Partial<FrameLimits> | undefined
  elixir?: ElixirOptions | undefined
}

/** A state that a query's readers show in place of the real one. */
export type Forced = 'loading' | RiptideError | undefined

/** One path and range, shared by all who read it. `queries/query.ts` has its states. */
export interface Query extends Region {
  readonly key: string
  /** The confirmed tree holds the whole region, as of some time. */
  readonly known: boolean
  /** The region was read on this channel. */
  readonly fresh: boolean
  /** Changes keep the region current, through its own subscription or an ancestor's. */
  readonly live: boolean
  /** It has a subscription of its own on this channel, answered or not. */
  readonly subscribed: boolean
  readonly error: RiptideError | undefined
  /** The holders that subscribe. */
  readonly watchers: number
  /** Someone holds it, subscribing or not. */
  readonly held: boolean
  /** It has watchers, or had until a moment ago. */
  readonly wanted: boolean
  readonly forced: Forced
  /** The range that can be read without showing rows from beyond a gap. */
  readonly window: Range | undefined
}

/** Every query that is held or cached. */
export interface Queries {
  readonly byKey: ReadonlyMap<string, Query>
  readonly byPath: Trie<Query>
  /** Rises whenever a query is added or removed. */
  readonly version: number
  /** The query for a path and range, as a new holder would find it. It is not kept. */
  peek(path: Path, range?: Range, key?: string): Query
  /** The queries whose regions hold all of a path. */
  covering(path: Path): Query[]
  /** Those too whose next snapshot may bring it: a list's window, or a range with a limit. */
  mayCover(path: Path): Query[]
  /** Whether a query's region is known, and lies within no other that is. A list's own window always counts. */
  isOutermost(query: Query): boolean
  /** Whether a region overlaps a path that the server has refused, and not answered since. */
  isDenied(region: Region): boolean
}

export interface HoldOptions {
  /** The query lingers afterwards only if it has a subscription of its own. */
  brief?: boolean
  /** The query's key, if the caller has made it already. */
  key?: string
}

/** A region, with what it holds. */
export interface Seed extends Region {
  readonly node: Node
}

/** What a write does. */
export interface WriteContent extends Overlay {
  /** A pipeline's steps, sent in place of the mutation to a server that has pipelines. */
  readonly steps?: readonly unknown[] | undefined
  /** The name of a step that a plain mutation cannot stand in for. */
  readonly needs?: string | undefined
  /** The paths that get the server's time. The mutation has a guess at it. */
  readonly times?: readonly Path[] | undefined
  /** The paths that its caller named. One that leads on below an array is a slip. */
  readonly paths?: readonly Path[] | undefined
}

/** A write as plain data, which can be stored and sent again by another client. */
export interface WriteData extends WriteContent {
  /** With `id`, names the write for good, so that a server can apply it once. */
  readonly client: string
  readonly id: number
}

/** A write that another page made. */
export interface StoredWrite extends WriteData {
  /** It shows while it is pending. */
  readonly optimistic: boolean
  /** It has been sent, so the server may have applied it. */
  readonly tried: boolean
}

/** A write on its way. `writes/write.ts` has its states. */
export interface Write extends StoredWrite {
  /** Another page made it. */
  readonly restored: boolean
  /** It has been sent more than once. */
  readonly resent: boolean
  /** It was refused for a login that had run out, and has one more try. */
  readonly repeated: boolean
  /** Its own change has come, so the confirmed tree includes it. */
  readonly echoed: boolean
}

/** What the device's store has learned of a write. */
export interface WriteFacts {
  /** It outlives this client. */
  stored?: boolean
  /** Another page has sent it. */
  tried?: boolean
  /** The increments to show. They take effect when the write is next restored. */
  increments?: WriteContent['increments']
}

/** How a write ended. */
export interface Outcome {
  error?: RiptideError | undefined
  reply?: unknown
}

/** A write has reached a new state. */
export interface WriteUpdate extends Outcome {
  write: Write
  state: 'queued' | 'sent' | 'confirmed' | 'refused'
}

/** What a feature may hear. The trees' own changes are on the replica. */
export interface Events {
  /** A query was made, removed, or changed state. */
  readonly query: Dispatcher<Query>
  /** Stale data was looked at through `peek`, as by a render that may never commit. */
  readonly glimpse: Dispatcher<Query>
  /** A path may not be read. Whoever keeps a copy of what was there is to drop it. */
  readonly denied: Dispatcher<Path>
  readonly write: Dispatcher<WriteUpdate>
  /** A queued write has taken in a later one that overtook it, and so has another mutation. */
  readonly rewritten: Dispatcher<Write>
  /** Data from the server, before it is applied. */
  readonly incoming: Dispatcher<Mutation>
  /** Data from the server, after it is applied. */
  readonly received: Dispatcher<Mutation>
  /** Another user has logged in. It comes before all other news of that, and before any watcher wakes. */
  readonly userChange: Dispatcher
  /** A server has answered the hello. No query has been sent to it yet. */
  readonly greeted: Dispatcher
}

/** The sync core, as its features see it. */
export interface Port {
  readonly connection: Client
  /** The replica that queries are read from. */
  readonly replica: Replica
  /** What the server on this channel adds to the protocol; undefined until it has said. */
  readonly features: readonly Feature[] | undefined
  /** What the latest server listed as its indexes, unchecked. Undefined until one has answered. */
  readonly indexes: unknown
  readonly events: Events
  readonly queries: Queries
  /** The writes that the server has not answered, in order. */
  readonly writes: ReadonlySet<Write>

  /** Has a store's replica follow the server. */
  attach(replica: Replica): void

  /**
   * Keeps a query, and has it subscribed if asked, until the returned function is called.
   */
  hold(
    path: Path,
    range: Range | undefined,
    subscribe: boolean,
    options?: HoldOptions,
  ): [Query, () => void]
  /** Reads a path from the server, after the writes made so far. A failed subscription is tried again. */
  fetch(path: Path, range: Range | undefined, options?: CallOptions): Promise<Node>
  /**
   * Takes data that did not come from this channel as stale data, outside the regions that are
   * `kept`. A seed that is denied is left out. The returned function leaves it to the cache.
   */
  seed(seeds: readonly Seed[], kept: (query: Query) => boolean): () => void
  /** Takes away what is at a path, as the server's refusal to another page says. */
  deny(path: Path): void
  /** Has a query's readers show a state in place of the real one. Nothing is sent. */
  force(query: Query, state: Forced): void

  /** Queues a write, and shows it in `replica`. Resolves to the server's reply. */
  submit(content: WriteContent, replica?: Replica): Promise<unknown>
  /** Has `check` see each write before it is queued; it throws to refuse. Returns what stops it. */
  check(check: (content: WriteContent) => void): () => void
  /** Throws `too_large` if a write would not fit in a frame. */
  checkSize(content: WriteContent): void
  /** Puts writes at the end of the queue, and gives them as queued. Those that are in it move. */
  restore(writes: readonly StoredWrite[]): Write[]
  revise(write: Write, facts: WriteFacts): void
  /** Takes an unsent write out of the queue, as the server's answer to another page says. */
  conclude(write: Write, outcome: Outcome): void
}
