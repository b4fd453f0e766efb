import type { RiptideError } from '../tree/error.js'
import { below } from '../tree/record.js'

/** The class of a failure, which decides whether it is retried. */
export type FailureKind = 'network' | 'timeout' | 'auth' | 'rate_limit' | 'protocol'

/** A failed connection or subscription. `attempt` counts the failures in a row, from 1. */
export interface Failure {
  kind: FailureKind
  error: RiptideError
  attempt: number
}

/** The built-in retry policy. It stops on an `auth` failure, and retries every other kind. */
export interface ReconnectOptions {
  /** How the delay grows. Default: 'exponential'. */
  backoff?: 'exponential' | 'linear' | 'fibonacci'
  /** The first delay in ms. Default: 250. */
  initialDelay?: number
  /** The longest delay in ms. Default: 10,000. */
  maxDelay?: number
  /** The share of each delay that chance may take off, from 0 to 1. Default: 0.5. */
  jitter?: number
  /** Gives up after this many failures in a row. Default: never. */
  maxAttempts?: number
  /** From `failures` in a row on, tries only once every `cooldown` ms (default: `maxDelay`). */
  circuitBreaker?: { failures: number; cooldown?: number }
  /** How long a connection must last, in ms, for the count of failures to reset. Default: 5,000. */
  stableAfter?: number
  /** Overrides the built-in classification where it returns a kind. */
  classify?: (error: RiptideError) => FailureKind | undefined
  /** The source of jitter. Default: `Math.random`. */
  random?: () => number
}

/** Options, a function that gives a delay in ms or `false` to stop, or `false` for no retries. */
export type ReconnectPolicy = ReconnectOptions | ((failure: Failure) => number | false) | false

/** The built-in class of a failure. */
export function classify({ code, body }: RiptideError): FailureKind {
  if (code === 'timeout') return code
  if (code === 'refused') {
    const text = JSON.stringify(body) ?? ''
    if (/rate.?limit|too.many.requests/i.test(text)) return 'rate_limit'
    return text.startsWith('["exception"') ? 'protocol' : 'auth'
  }
  const closeCode = below(body, 'code') as number
  if ([3000, 3003, 4401, 4403].includes(closeCode)) return 'auth'
  if ([1013, 4429].includes(closeCode)) return 'rate_limit'
  return code === 'protocol' || [1002, 1003, 1007, 1009].includes(closeCode)
    ? 'protocol'
    : 'network'
}

/** The class of a failure under a policy, which may have a `classify` of its own. */
const kindOf = (error: RiptideError, policy: ReconnectPolicy | undefined): FailureKind =>
  (policy as ReconnectOptions | undefined)?.classify?.(error) ?? classify(error)

/** Whether a failure says that the login does not hold. With `isLast`, the policy has given up on it. */
export const isDenial = (
  policy: ReconnectPolicy | undefined,
  error: RiptideError,
  isLast: boolean,
): boolean =>
  classify(error) === 'auth' ||
  (isLast && (error.code === 'callback' || kindOf(error, policy) === 'auth'))

/** For each backoff, the multiple of the first delay that follows a number of failures. */
export const GROWTH = {
  exponential: (attempt: number): number => 2 ** (attempt - 1),
  linear: (attempt: number): number => attempt,
  fibonacci: (attempt: number): number => Math.round(((1 + 5 ** 0.5) / 2) ** attempt / 5 ** 0.5),
}

/** The one decision behind every retry: the delay in ms, or `false` to stop. */
export function retryDelay(
  policy: ReconnectPolicy = {},
  error: RiptideError,
  attempt: number,
): number | false {
  if (!policy || error.code === 'invalid_option' || error.code === 'unsupported') return false
  if (typeof policy === 'function') return policy({ kind: classify(error), error, attempt })
  const { initialDelay = 250, maxDelay = 10_000, jitter = 0.5, circuitBreaker } = policy
  const kind = kindOf(error, policy)
  if (kind === 'auth' || attempt >= (policy.maxAttempts ?? Infinity)) return false
  if (circuitBreaker && attempt >= circuitBreaker.failures)
    return circuitBreaker.cooldown ?? maxDelay
  const growth = GROWTH[policy.backoff ?? 'exponential'](Math.min(attempt, 64))
  const delay = kind === 'rate_limit' ? maxDelay : Math.min(initialDelay * growth, maxDelay)
  return delay * (1 - jitter * (policy.random ?? Math.random)())
}
