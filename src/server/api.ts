import type { CallOptions } from '../protocol/calls.js'
import type { BodyOf, DeclaredCalls, ReplyOf, Undeclared } from '../protocol/declared-calls.js'
import type { Format } from '../protocol/format.js'
import type { Handler } from '../protocol/handlers.js'
import type { CloseReason, Transport } from '../protocol/transport.js'
import type { Mutation } from '../tree/apply.js'
import type { RiptideError } from '../tree/error.js'
import type { PathInput } from '../tree/path.js'
import type { QueryTree } from '../tree/query.js'
import type { RangeInput } from '../tree/range.js'
import type { Tree } from '../tree/record.js'
import type { Seed, ServerValueAt } from '../tree/register.js'
import type { EffectOptions } from './effects.js'
import type { Accepted } from './in-process.js'
import type { ConnectionState, Interceptor, Rule } from './interceptor.js'
import type { Limits } from './limits.js'
import type { IndexOptions } from './lists/declarations.js'
import type { Log } from './log.js'
import type { ServerChannel } from './session.js'

/** The connection that a handler serves. It is one object for as long as the connection lasts. */
export interface Peer<State = Tree> {
  /** The same object that the interceptors get. */
  readonly state: ConnectionState<State>
  readonly server: Server<State>
  /** Calls an action of this client. The timeout is 30 s unless given. */
  call(action: string, body?: unknown, options?: CallOptions): Promise<unknown>
  cast(action: string, body?: unknown): void
  /** Ends the connection, behind what has been sent. */
  close(reason?: CloseReason): void
}

/** Handles one of the application's actions. */
export type ServerHandler<State = Tree> = Handler<Peer<State>>

/** Handles an action that `Register` declares. */
type DeclaredHandler<Action, State> = (
  body: BodyOf<Action>,
  peer: Peer<State>,
) => ReplyOf<Action> | Promise<ReplyOf<Action>>

/** A declared action's handlers, in order. The last gives the reply. */
type Chain<Action, State> = [...ServerHandler<State>[], DeclaredHandler<Action, State>]

/** Any handler. As a method, it also admits those with a declared body. */
type AnyHandler<State> = { handle(body: unknown, peer: Peer<State>): unknown }['handle']

type HandlersByAction<State> = Record<string, AnyHandler<State> | readonly AnyHandler<State>[]> & {
  [Action in keyof DeclaredCalls]?: DeclaredHandler<Action, State> | Readonly<Chain<Action, State>>
}

/** What `createServer` takes. */
export interface ServerOptions<State = Tree> {
  /** The tree to start with. It is copied, and no rule sees it. */
  data?: Seed
  interceptors?: readonly (Interceptor<State> | Rule<State>)[]
  handlers?: HandlersByAction<State>
  /** The lists that the server filters and sorts, so that only their first rows travel. */
  indexes?: readonly IndexOptions[]
  limits?: Partial<Limits>
  effects?: EffectOptions
  /** Hears of throwing rules and handlers, failed effects and bad frames. Default `console.error`. */
  onError?: (error: RiptideError) => void
  /** Hears of each event that an operator would act on. Default: a line on standard error. */
  onLog?: Log
}

/** How a server is doing. The counts are of this process, since its start. */
export interface ServerStatus {
  /** Why it should get no traffic. Undefined when it is healthy. */
  problem: string | undefined
  /** Whether any rule can refuse a read or a write. */
  guarded: boolean
  connections: number
  subscriptions: number
  /** The length of the tree's JSON. Undefined with neither a store nor `limits.treeBytes`. */
  treeBytes: number | undefined
  writes: number
  refusedWrites: number
  refusedConnections: number
  /** The store's transactions, each of one or more writes, and the time that they took. */
  commits: number
  commitSeconds: number
  storeFailures: number
}

/** How one connection starts. */
export interface AcceptOptions<State = Tree> {
  /** Default: Riptide's JSON. */
  format?: Format | undefined
  /** Copied into the connection's state. */
  state?: ConnectionState<State> | undefined
}

/** The server. Its writes and `query` pass the rules, as `{ internal: true }` by default. */
export interface Server<State = Tree> {
  readonly limits: Readonly<Limits>
  /** Resolves to the stored mutation, with what the rules added. */
  mutation(mutation: Partial<Mutation>, state?: ConnectionState<State>): Promise<Mutation>
  merge(path: PathInput, value: unknown, state?: ConnectionState<State>): Promise<Mutation>
  delete(path: PathInput, state?: ConnectionState<State>): Promise<Mutation>
  /** Resolves to the value at a path, or to the tree of all that a query tree asks for. */
  query(query: PathInput | QueryTree, state?: ConnectionState<State>): Promise<unknown>
  /** The stored value, now, past all rules. */
  get<const Path extends PathInput>(path: Path, range?: RangeInput): ServerValueAt<Path> | undefined
  /** The stored children in a range, in order and lazily, as they were when it was called. */
  stream(path: PathInput, range?: RangeInput): IterableIterator<[key: string, value: unknown]>
  /** Calls `listener` with each stored mutation. Returns the function that stops it. */
  onCommit(listener: (mutation: Mutation) => void): () => void
  /** Appends handlers to an action's chain. Returns the function that removes them. */
  on<Action extends keyof DeclaredCalls>(
    action: Action,
    ...handlers: Chain<Action, State>
  ): () => void
  on<Action extends string>(
    action: Undeclared<Action>,
    ...handlers: ServerHandler<State>[]
  ): () => void
  /** Casts to every connection. No rule applies. */
  broadcast(action: string, body?: unknown): void
  /** Revokes the subscriptions that the rules no longer allow, without waiting for a cast. */
  recheck(): Promise<void>
  /** A transport in this process. Each `open` is a new connection. */
  transport(options?: AcceptOptions<State>): Transport
  /** Serves a channel of your own. Tell the result of each frame that arrives, and of the end. */
  accept(channel: ServerChannel, options?: AcceptOptions<State>): Accepted
  /** What `/health` and `/metrics` report. */
  status(): ServerStatus
  /** Ends every connection and timer. Resolves once the disconnect writes are stored. */
  close(): Promise<void>
}
