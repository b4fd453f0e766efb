import type { BodyArgument, ReplyOf } from '../protocol/declared-calls.js'

/** What a login tells the client. */
export interface Session {
  /** Who is logged in. When it changes, the old user's data and unsent writes are dropped. */
  user?: string | number | undefined
  /** When the login runs out, in ms since 1970. It is renewed before then. */
  expiresAt?: number | undefined
}

/**
 * Makes the application's own login call. If the server refuses it, the connection fails for
 * good; anything else that the function throws is retried.
 */
export type Auth = (context: {
  call: <Reply = unknown, const Action extends string = string>(
    action: Action,
    ...body: BodyArgument<Action>
  ) => Promise<ReplyOf<Action, Reply>>
}) => Promise<Session | void> | Session | void
