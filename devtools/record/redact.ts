import type { RiptideError } from '../../src/tree/error.js'
import { isRecord, put, type Tree } from '../../src/tree/record.js'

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

/** A copy of an application's own message body, without the fields that are named like secrets. */
export function redactFields(value: unknown, depth = 0): unknown {
  if (typeof value === 'string') return redactText(value)
  if (typeof value !== 'object' || !value) return value
  // A body that cannot be encoded, such as a cycle, is reported before it fails.
  if (depth > 32) return '[too deep]'
  if (Array.isArray(value)) return value.map((item) => redactFields(item, depth + 1))
  if (!isRecord(value)) {
    const { toJSON } = value as { toJSON?: unknown }
    return redactFields(typeof toJSON === 'function' ? toJSON.call(value) : { ...value }, depth + 1)
  }
  const copy: Tree = {}
  for (const key of Object.keys(value)) {
    put(copy, key, soundsSecret(key) ? REDACTED : redactFields(value[key], depth + 1))
  }
  return copy
}

/** Why a connection ended. A refusal can only be the login's, and its text quotes the reply. */
export const describeLinkError = ({ code, message }: RiptideError): string =>
  code === 'refused' ? 'The server refused the login.' : redactText(message)
