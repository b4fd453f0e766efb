import type { Message } from './message.js'

/** What travels over a transport: text or bytes. */
export type Frame = string | Uint8Array

/** Turns messages into frames and back. `decode` may throw; its result is validated. */
export interface Format {
  encode(message: Message): Frame
  decode(frame: Frame): unknown
}

/** Riptide's own format: each message as JSON text. */
export class JsonFormat implements Format {
  encode(message: Message): string {
    return JSON.stringify(message)
  }

  decode(frame: Frame): unknown {
    return JSON.parse(typeof frame === 'string' ? frame : new TextDecoder().decode(frame))
  }
}
