import type { RiptideError } from '../../src/tree/error.js'
import { put, type Tree } from '../../src/tree/record.js'

/** Stands in for a secret. */
export const REDACTED = '[redacted]'

const SECRET_NAME =
  /auth(?!or(?!i[sz]))|log.?in|sign.?(in|up)|token|passw|secret|credential|session|jwt|api.?key|cookie/i
const URLS = /\b(?:wss?|https?):\/\/[^\s'"<>]+/gi

/** Whether an action or a field is named like a login or a credential. */
export const soundsSecret = (name: string): boolean => SECRET_NAME.test(name)

/** A URL without its credentials, query values, fragment, or path parts long enough to be tokens. */
export function redactUrl(url: string): string {
  const [, origin = '', path = '', query, fragment] =
    /^([^/?#]*\/\/[^/?#]*)?([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(url)!
  const pairs = query?.split('&').map((pair) => pair.slice(0, pair.indexOf('=') + 1) + REDACTED)
  return (
    origin.replace(/\/\/.*@/s, `//${REDACTED}@`) +
    path.replace(/[^/]{20,}/g, REDACTED) +
    (pairs ? `?${pairs.join('&')}` : '') +
    (fragment ? `#${REDACTED}` : '')
  )
}

/** A text with each URL in it redacted. */
export const redactText = (text: string): string => text.replace(URLS, redactUrl)

/** The most values that are kept of one body. A body is seen before it is encoded, cycles and all. */
const MOST_VALUES = 5000

/** A copy of an application's own message body, without the fields that are named like secrets. */
export function redactFields(body: unknown): unknown {
  let left = MOST_VALUES
  const copy = (value: unknown, depth: number): unknown => {
    if (left-- <= 0 || depth > 32) return '…'
    if (typeof value === 'string') return redactText(value)
    if (typeof value !== 'object' || !value) return value
    if (Array.isArray(value)) return value.slice(0, left + 1).map((item) => copy(item, depth + 1))
    const { toJSON } = value as { toJSON?: unknown }
    if (typeof toJSON === 'function') return copy(toJSON.call(value), depth + 1)
    const fields: Tree = {}
    for (const key of Object.keys(value).slice(0, left + 1)) {
      put(fields, key, soundsSecret(key) ? REDACTED : copy((value as Tree)[key], depth + 1))
    }
    return fields
  }
  return copy(body, 0)
}

/** Why a connection ended. A refusal can only be the login's, and its text quotes the reply. */
export const describeLinkError = ({ code, message }: RiptideError): string =>
  code === 'refused' ? 'The server refused the login.' : redactText(message)
