import { isRecord } from '../tree/record.js'
import { JsonFormat, type Format } from './format.js'

const RESPONSE = 'drs.response'
const ERROR = 'drs.error'
const EXCEPTION = 'drs.exception'

const isException = (body: unknown): body is [string, string] =>
  Array.isArray(body) && body.length === 2 && body[0] === 'exception' && typeof body[1] === 'string'

function describe(exception: unknown): string {
  const message = isRecord(exception) ? exception.message : exception
  return typeof message === 'string' ? message : JSON.stringify(exception)
}

/** DRS's format: each message as the JSON text of `{ action, body, key }`. A cast has no key. */
export const drsFormat: Format = {
  encode(message) {
    const body = message.body ?? null
    if (message.type === 'cast') return JSON.stringify({ action: message.action, body })
    const key = String(message.key)
    if (message.type === 'call') return JSON.stringify({ action: message.action, body, key })
    if (message.type === 'reply') return JSON.stringify({ action: RESPONSE, body, key })
    return JSON.stringify(
      isException(body)
        ? { action: EXCEPTION, body: { message: body[1] }, key }
        : { action: ERROR, body, key },
    )
  },

  decode(frame) {
    const command = new JsonFormat().decode(frame)
    if (!isRecord(command)) return undefined
    const { action, body = null, key } = command
    // An answer's key is one of our own, which are numbers.
    if (action === RESPONSE) return { type: 'reply', key: Number(key), body }
    if (action === ERROR) return { type: 'error', key: Number(key), body }
    if (action === EXCEPTION) {
      return { type: 'error', key: Number(key), body: ['exception', describe(body)] }
    }
    // Go writes a missing key as an empty one.
    if (key == null || key === '') return { type: 'cast', action, body }
    return { type: 'call', key, action, body }
  },
}
