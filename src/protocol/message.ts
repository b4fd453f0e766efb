import { RiptideError } from '../tree/error.js'
import { isRecord } from '../tree/record.js'

/** One frame, decoded. A call is answered by a reply or an error with the same key. */
export type Message =
  | { type: 'call'; key: number | string; action: string; body: unknown }
  | { type: 'cast'; action: string; body: unknown }
  | { type: 'reply' | 'error'; key: number | string; body: unknown }

/** The actions of the protocol. The Elixir server has the first three; the rest are extensions. */
export const MUTATION = 'riptide.mutation'
export const QUERY = 'riptide.query'
export const PING = 'riptide.ping'
export const HELLO = 'riptide.hello'
export const UNSUBSCRIBE = 'riptide.unsubscribe'
export const REVOKED = 'riptide.revoked'
export const PIPELINE = 'riptide.pipeline'
export const ON_DISCONNECT = 'riptide.on_disconnect'

/** An extension that a server can list in its reply to `riptide.hello`. */
export type Feature =
  | 'unsubscribe'
  | 'write_ids'
  | 'cast_first'
  | 'pipeline'
  | 'on_disconnect'
  | 'pin_state'
  | 'conditions'
  | 'server_time'
  | 'lists'

/** Checks the shape of what a format decoded. */
export function toMessage(value: unknown): Message {
  if (isRecord(value)) {
    const { type, key, action } = value
    const keyed = typeof key === 'number' || typeof key === 'string'
    const named = typeof action === 'string'
    const answer = type === 'reply' || type === 'error'
    if (type === 'call' ? keyed && named : type === 'cast' ? named : answer && keyed) {
      return value as Message
    }
  }
  throw new RiptideError('protocol', 'A frame is not a call, cast, reply or error.', {
    body: value,
  })
}
