/** What went wrong, in a form that a program can switch on. */
export type ErrorCode =
  | 'invalid_path'
  | 'invalid_value'
  | 'invalid_option'
  | 'too_large'
  | 'refused'
  | 'conflict'
  | 'unsafe_delete'
  | 'unsupported'
  | 'user_changed'
  | 'network'
  | 'timeout'
  | 'aborted'
  | 'outcome_unknown'
  | 'protocol'
  | 'closed'
  | 'callback'
  | 'storage'
  | 'no_provider'

interface ErrorDetails {
  path?: readonly string[] | undefined
  body?: unknown
  cause?: unknown
}

/** Every error of this package. `body` is what the server sent, when the server refused. */
export class RiptideError extends Error {
  override name = 'RiptideError'
  declare readonly code: ErrorCode
  declare readonly path?: readonly string[]
  declare readonly body?: unknown

  constructor(code: ErrorCode, message: string, details?: ErrorDetails) {
    super(message)
    Object.assign(this, { code }, details)
  }

  /** The words for the user, if the server refused with an object that has them as its `reason`. */
  get reason(): string | undefined {
    const reason = (this.body as { reason?: unknown } | null | undefined)?.reason
    return typeof reason === 'string' ? reason : undefined
  }
}

/** Any value, for a message. `String` would run an object's own `toString`, which may throw. */
export function show(value: unknown): string {
  if (Object(value) === value) return typeof value === 'object' ? 'an object' : 'a function'
  return typeof value === 'string' ? `"${value}"` : String(value)
}

/** Wraps whatever foreign code threw, and lets our own errors through. */
export function toError(cause: unknown, code: ErrorCode, context: string): RiptideError {
  if (cause instanceof RiptideError) return cause
  const reason: unknown = (cause as Error | undefined)?.message ?? cause
  const message = `${context}: ${typeof reason === 'string' ? reason : show(reason)}`
  return new RiptideError(code, message, { cause })
}
