import type { Register } from '../tree/register.js'
import type { CallOptions } from './calls.js'

/** The application's actions, as `Register` declares them: each a function from body to reply. */
export type DeclaredCalls = Register extends { calls: infer Calls } ? Calls : Record<never, never>

/** With no calls declared, this does not depend on `Action`, which may then be a type parameter. */
type Signature<Action> = keyof DeclaredCalls extends never
  ? undefined
  : Action extends keyof DeclaredCalls
    ? DeclaredCalls[Action]
    : undefined

/** The name of an action, unless it is declared. */
export type Undeclared<Action> = Signature<Action> extends undefined ? Action : never

/** The declared body of an action. */
export type BodyOf<Action> =
  Signature<Action> extends (...body: infer Body) => unknown ? Body[0] : unknown

/** The declared reply of an action, or `Otherwise`. */
export type ReplyOf<Action, Otherwise = unknown> =
  Signature<Action> extends (...body: never) => infer Reply ? Awaited<Reply> : Otherwise

/** What `call` takes after the action. */
export type CallArguments<Action> =
  undefined extends BodyOf<Action>
    ? [body?: BodyOf<Action>, options?: CallOptions]
    : [body: BodyOf<Action>, options?: CallOptions]

/** The same, for a call that takes no options. */
export type BodyArgument<Action> =
  undefined extends BodyOf<Action> ? [body?: BodyOf<Action>] : [body: BodyOf<Action>]
