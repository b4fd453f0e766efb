import type { Message } from './message.js'

/** What travels over a transport: text or bytes. */
export type Frame = string | Uint8Array

/** Turns messages into frames and back. `decode` may throw; its result is validated. */
export interface Format {
  encode(message: Message): Frame
  decode(frame: Frame): unknown
}

/** The body of one of our own calls, which can give its JSON without being built. */
export abstract class LazyBody {
  /** The body itself. */
  abstract toJSON(): unknown
  /** What `JSON.stringify` would make of it. */
  abstract toText(): string
}

/** Decodes UTF-8. Hermes has no `TextDecoder`. */
function toText(bytes: Uint8Array): string {
  if (globalThis.TextDecoder) return new TextDecoder().decode(bytes)
  const escape = (byte: number): string => `%${byte.toString(16).padStart(2, '0')}`
  return decodeURIComponent(Array.from(bytes, escape).join(''))
}

/** Riptide's own format: each message as JSON text. */
export class JsonFormat implements Format {
  encode(message: Message): string {
    return JSON.stringify(message)
  }

  decode(frame: Frame): unknown {
    return JSON.parse(typeof frame === 'string' ? frame : toText(frame))
  }
}
