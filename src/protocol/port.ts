import { RiptideError } from '../tree/error.js'
import { randomId } from '../tree/uuid.js'
import type { Frame } from './format.js'
import type { CloseReason, Transport } from './transport.js'

/** A `MessagePort`, a browser's `Worker`, or `self` inside one. */
export interface Port {
  postMessage(message: unknown): void
  addEventListener(type: string, listener: (event: object) => void): void
  removeEventListener(type: string, listener: (event: object) => void): void
  start?(): void
}

/** A port outlives its connections, and may carry several, so each message names its own. */
export type Envelope = { connection: string } & (
  | { riptide: 'open' | 'opened' }
  | { riptide: 'frame'; frame: Frame }
  | { riptide: 'close'; reason?: CloseReason | undefined }
)

/** Listens for envelopes, leaving the application's own messages alone. Returns the way to stop. */
export function hearPort(
  port: Port,
  receive: (envelope: Envelope) => void,
  closed: () => void,
): () => void {
  if (typeof port?.addEventListener !== 'function') {
    const message =
      'Expected a MessagePort or a web Worker. In Node, use a port of a MessageChannel.'
    throw new RiptideError('invalid_option', message)
  }
  const onMessage = (event: object): void => {
    const { data } = event as { data?: Envelope }
    if (typeof data?.connection !== 'string') return
    const { frame } = data as { frame?: unknown }
    if (data.riptide !== 'frame' || typeof frame === 'string' || ArrayBuffer.isView(frame)) {
      receive(data)
    }
  }
  port.addEventListener('message', onMessage)
  port.addEventListener('close', closed)
  port.start?.()
  return () => {
    port.removeEventListener('message', onMessage)
    port.removeEventListener('close', closed)
  }
}

/** A transport to a server that was given the other end of `port` with `servePort`. */
export const portTransport = (port: Port): Transport => ({
  open(events) {
    const connection = randomId()
    let open = true
    const post = (envelope: Envelope): void => void (open && port.postMessage(envelope))
    const end = (reason?: CloseReason): void => {
      if (!open) return
      open = false
      stop()
      void Promise.resolve().then(() => events.close(reason))
    }
    const receive = (envelope: Envelope): void => {
      if (envelope.connection !== connection) return
      if (envelope.riptide === 'opened') events.open()
      else if (envelope.riptide === 'frame') events.message(envelope.frame)
      else if (envelope.riptide === 'close') end(envelope.reason)
    }
    const stop = hearPort(port, receive, () => end({ reason: 'The port was closed.' }))
    post({ riptide: 'open', connection })
    return {
      send: (frame) => post({ riptide: 'frame', connection, frame }),
      close(reason) {
        post({ riptide: 'close', connection, reason })
        end(reason)
      },
    }
  },
})
