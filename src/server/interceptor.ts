import type { Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import type { Path } from '../tree/path.js'
import type { Range } from '../tree/range.js'
import type { Tree } from '../tree/record.js'
import type { Patch, ServerValueAt } from '../tree/register.js'

/** What the application keeps on a connection. It starts empty; the server's own calls are `internal`. */
export type ConnectionState<State = Tree> = Partial<State> & { internal?: boolean }

/** How a path is read. */
export interface ReadOptions extends Range {
  subscribe?: boolean
  /** Set when the path was not asked for itself: the ancestor whose read or cast includes it. */
  within?: Path
  /** Set only where an index serves a list: the tests that all of its rows pass. One value is plain. */
  where?: Readonly<Record<string, unknown>>
  /** The order of such a list. */
  orderBy?: readonly [field: string, direction: 'asc' | 'desc']
}

/** Refuses with `error`, or adds to the write. `merge` and `delete` are relative to the path. */
export type MutationAnswer =
  { error: unknown } | { merge: Tree } | { delete: Tree } | { combine: Partial<Mutation> }

/** Work to do once a write is stored. It is tried again if it throws. */
export type Effect = () => unknown

type Answer<Value> = Value | void | null | false | Promise<Value | void | null | false>

type OnWrite<State, Result> = (
  path: string[],
  layer: Mutation,
  mutation: Mutation,
  state: ConnectionState<State>,
) => Result

type OnRead<State, Result> = (
  path: string[],
  options: ReadOptions,
  state: ConnectionState<State>,
) => Result

/** Rules for writes and reads. Each may be asynchronous, and returns nothing to pass. */
export interface Interceptor<State = Tree> {
  /** Runs for each layer of a write, before it is stored. */
  mutationBefore?: OnWrite<State, Answer<MutationAnswer>>
  /** Runs for each layer of a stored write, before the reply. */
  mutationAfter?: OnWrite<State, unknown>
  /** Returns work to do for a layer of a stored write. */
  mutationEffect?: OnWrite<State, Answer<Effect>>
  /** Runs for each path that a connection is about to see. */
  queryBefore?: OnRead<State, Answer<{ error: unknown }>>
  /** Returns the value of a virtual path. */
  queryResolve?: OnRead<State, unknown>
}

/** The named parts of a pattern: `{ id: string }` for `'todos/:id'`. */
export type Params<Pattern extends string> = string extends Pattern
  ? Record<string, string>
  : Pattern extends `${infer Head}/${infer Rest}`
    ? Params<Head> & Params<Rest>
    : Pattern extends `:${infer Name}`
      ? Record<Name, string>
      : unknown

/** The paths that fit a pattern: `['todos', string]` for `'todos/:id'`. */
type PathOf<Pattern extends string> = string extends Pattern
  ? string[]
  : Pattern extends `${infer Head}/${infer Rest}`
    ? [...PathOf<Head>, ...PathOf<Rest>]
    : Pattern extends ''
      ? []
      : [Pattern extends `:${string}` ? string : Pattern]

/** What a write may merge at a pattern, by the declared tree. */
type PatchAt<Pattern extends string> = Patch<ServerValueAt<PathOf<Pattern>>>

interface Match<Pattern extends string, State> {
  params: Params<Pattern>
  /** The path that fits the pattern. */
  path: string[]
  state: ConnectionState<State>
}

/** A write at a path that fits a pattern. */
export interface WriteMatch<Pattern extends string = string, State = Tree> extends Match<
  Pattern,
  State
> {
  /** What is merged and deleted under the path. */
  layer: Mutation
  /**
   * What is merged at the path, leaf or branch; undefined if the write only deletes. Its type is what
   * the declared tree says, and not a check of what the client sent.
   */
  value: PatchAt<Pattern> | undefined
  mutation: Mutation
}

/** A read at, under or above a path that fits a pattern. */
export interface ReadMatch<Pattern extends string = string, State = Tree> extends Match<
  Pattern,
  State
> {
  options: ReadOptions
}

/** An interceptor's five functions, for the paths that fit a pattern. */
export interface RuleHooks<Pattern extends string = string, State = Tree> {
  mutationBefore?(write: WriteMatch<Pattern, State>): Answer<MutationAnswer>
  mutationAfter?(write: WriteMatch<Pattern, State>): unknown
  mutationEffect?(write: WriteMatch<Pattern, State>): Answer<Effect>
  queryBefore?(read: ReadMatch<Pattern, State>): Answer<{ error: unknown }>
  queryResolve?(read: ReadMatch<Pattern, State>): unknown
}

/** What `rule` makes: an entry for `interceptors`. */
export interface Rule<State = Tree> {
  readonly pattern: Path
  readonly hooks: RuleHooks<string, State>
}

/**
 * An interceptor for the paths that fit a pattern such as `'todos/:id'`. It guards all that lies
 * under such a path too, and costs nothing elsewhere.
 */
export function rule<Pattern extends string, State = Tree>(
  pattern: Pattern,
  hooks: RuleHooks<Pattern, State>,
): Rule<State> {
  const parts = pattern && typeof pattern === 'string' ? pattern.split('/') : []
  // A wildcard of another dialect would be a plain key here, and the rule would guard nothing.
  if (typeof pattern !== 'string' || parts.some((part) => /^(:|\+|\*+|)$/.test(part))) {
    const message = `${JSON.stringify(pattern)} is not a pattern. Write keys and named parts between slashes, as in 'todos/:id'.`
    throw new RiptideError('invalid_option', message)
  }
  return { pattern: parts, hooks: hooks as unknown as RuleHooks<string, State> }
}

/** Whether a key fits one part of a pattern. */
export const fitsPart = (key: string, part: string | undefined): boolean =>
  part !== undefined && (part === key || part[0] === ':')

/** The keys of `path` by the names that `pattern` gives them. */
export const paramsOf = (path: Path, pattern: Path): Record<string, string> =>
  Object.fromEntries(
    pattern.flatMap((part, at) => (part[0] === ':' ? [[part.slice(1), path[at]!]] : [])),
  )
