import type { Duplex } from 'node:stream'
import type { WebSocket } from 'ws'
import type { Frame } from '../protocol/format.js'
import type { CloseReason } from '../protocol/transport.js'
import type { ServerChannel } from '../server/session.js'
import { isUrgent } from './closing.js'

// How long a peer has to answer a close frame. One that has stopped reading never does.
const CLOSE_GRACE = 1000

// A ping goes out after this many bytes, inside a message too. Its pong shows that a download is
// moving, which nothing else can: the kernel and any proxy take megabytes long before the peer does.
const STRIDE = 64 * 1024

/** Starts the closing handshake, and cuts it short for a peer that does not answer. */
export function shut(socket: WebSocket, { code = 1000, reason = '' }: CloseReason = {}): void {
  if (socket.readyState === socket.CLOSED) return
  const timer = setTimeout(() => socket.terminate(), CLOSE_GRACE)
  socket.once('close', () => clearTimeout(timer))
  // A close frame has room for 123 bytes of text, and some codes may not be sent.
  const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(123))
  const sendable = /^(100[0-37-9]|101[0-4]|[34]\d{3})$/.test(String(code))
  socket.close(sendable ? code : 1000, reason.slice(0, read))
}

/** Makes a channel of a WebSocket, which ends when nothing comes from one `heartbeat` to the next. */
export function socketChannel(socket: WebSocket, stream: Duplex, heartbeat: number): ServerChannel {
  // Any byte is a sign of life: a pong can be stuck behind a large frame on a slow line.
  let heard = true
  let sincePing = 0
  /** The pings carry their numbers, since a peer may answer only the latest. */
  let strides = 0
  let arrived = 0
  let closing: CloseReason | undefined

  function count(bytes: number): void {
    if ((sincePing += bytes) < STRIDE) return
    sincePing = 0
    socket.ping(String(++strides))
  }

  function send(frame: Frame): void {
    if (frame.length <= STRIDE) {
      socket.send(frame)
      return count(frame.length)
    }
    const binary = typeof frame !== 'string'
    const bytes = binary ? frame : Buffer.from(frame)
    for (let at = 0; at < bytes.length; at += STRIDE) {
      const piece = bytes.subarray(at, at + STRIDE)
      socket.send(piece, { binary, fin: at + STRIDE >= bytes.length })
      count(piece.length)
    }
  }

  const check = (): void => {
    if (!heard) return socket.terminate()
    heard = false
    socket.ping()
  }
  // After a long synchronous task, timers run before the input that came meanwhile is read.
  const timer = setInterval(() => setImmediate(check), heartbeat)
  stream.on('data', () => (heard = true))
  socket.on('close', () => clearInterval(timer))
  socket.on('pong', (number) => {
    arrived = Math.max(arrived, Number(String(number)) || 0)
    if (closing && arrived >= strides && socket.readyState === socket.OPEN) shut(socket, closing)
  })

  return {
    send,
    close(reason = {}) {
      if (isUrgent(reason) || arrived >= strides) return shut(socket, reason)
      closing = reason
      // From here on only the download counts, or a peer that just sends could stay for good.
      const stalled = setTimeout(() => shut(socket, reason), heartbeat)
      socket.on('pong', () => stalled.refresh()).once('close', () => clearTimeout(stalled))
    },
    backlog: () => socket.bufferedAmount,
  }
}
