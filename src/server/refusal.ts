import type { Outcome } from '../protocol/handlers.js'
import { RiptideError, toError } from '../tree/error.js'
import { formatPath, type Path } from '../tree/path.js'

/** Receives the faults that no caller can mend: a throwing rule, a failed effect, a bad frame. */
export type Report = (error: RiptideError) => void

/** The error whose `body` goes to the caller as it is. */
export function refusal(body: unknown, path?: Path): RiptideError {
  const where = path ? ` at ${formatPath(path)}` : ''
  return new RiptideError('refused', `Refused${where}: ${JSON.stringify(body)}`, { body, path })
}

/** The refusal of a request that has the wrong shape. */
export const invalid = (message: string): RiptideError => refusal(['invalid', message])

/** Runs the parser of a request. What it throws is the caller's fault, not the server's. */
export function parsing<Parsed>(parse: () => Parsed): Parsed {
  try {
    return parse()
  } catch (error) {
    throw (error as RiptideError).code === 'refused' ? error : invalid((error as Error).message)
  }
}

/** The answer for something thrown. All but a refusal is reported too. */
export function failure(cause: unknown, context: string, report: Report): Outcome {
  const error = toError(cause, 'callback', context)
  if (error.code === 'refused') {
    return { type: 'error', body: error.body === undefined ? error.message : error.body }
  }
  report(error)
  return { type: 'error', body: ['exception', error.message] }
}

/** The report of a failed write that has no caller left to tell. */
export function unheard(cause: unknown, what: string): RiptideError {
  const { code, message, path, body } = toError(cause, 'callback', 'A rule threw')
  return new RiptideError(code, `${what} was not stored. ${message}`, { path, body, cause })
}
