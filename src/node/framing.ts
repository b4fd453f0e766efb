import type { Socket } from 'node:net'
import type { Frame } from '../protocol/format.js'
import type { ChannelEvents, CloseReason } from '../protocol/transport.js'
import type { ServerChannel } from '../server/session.js'
import { isUrgent } from './closing.js'

// A frame is one byte of kind, four of length (big-endian), then the payload.
const TEXT = 1
const BINARY = 2
const CLOSE = 8
const HEADER = 5

// How long a peer has to take the last bytes. One that has stopped reading never does.
const CLOSE_GRACE = 1000
// How long unsent bytes may stand still. A full kernel buffer takes more only now and then.
const STALL = 30_000

function pack(kind: number, payload: Frame): Buffer {
  const length = Buffer.byteLength(payload)
  const bytes = Buffer.allocUnsafe(HEADER + length)
  bytes.writeUInt8(kind)
  bytes.writeUInt32BE(length, 1)
  if (typeof payload === 'string') bytes.write(payload, HEADER)
  else bytes.set(payload, HEADER)
  return bytes
}

const packClose = ({ code = 1000, reason = '' }: CloseReason = {}): Buffer =>
  pack(CLOSE, `${code} ${reason}`)

function unpackClose(payload: Buffer): CloseReason {
  const [, code, reason] = /^(\d+) (.*)$/s.exec(String(payload)) ?? []
  return code ? { code: Number(code), reason } : {}
}

/** Makes a channel of a byte stream. A frame over `frameBytes` ends it before the frame is read. */
export function framed(
  socket: Socket,
  frameBytes: number,
  events: Pick<ChannelEvents, 'message' | 'close'>,
): ServerChannel {
  let chunks: Buffer[] = []
  let held = 0
  let needed = HEADER
  let ended: CloseReason | undefined

  function close(reason: CloseReason = {}): void {
    if (ended || socket.destroyed) return
    ended = reason
    chunks = []
    if (socket.connecting) return void socket.destroy()
    const giveUp = (): void => {
      const timer = setTimeout(() => socket.destroy(), CLOSE_GRACE)
      socket.once('close', () => clearTimeout(timer))
    }
    if (isUrgent(reason) || !socket.writableLength) giveUp()
    else socket.setTimeout(STALL, () => socket.destroy()).once('finish', giveUp)
    if (socket.writable) socket.end(packClose(reason))
  }

  function receive(chunk: Buffer): void {
    if (ended) return
    chunks.push(chunk)
    held += chunk.length
    // Chunks are joined only when they complete something, so a large frame is copied once.
    if (held < needed) return
    let bytes = chunks.length > 1 ? Buffer.concat(chunks) : chunk
    needed = HEADER
    while (!ended && bytes.length >= HEADER) {
      const kind = bytes.readUInt8()
      const length = bytes.readUInt32BE(1)
      if (kind !== TEXT && kind !== BINARY && kind !== CLOSE) {
        return close({ code: 1002, reason: 'The stream is not made of Riptide frames.' })
      }
      if (length > frameBytes) {
        return close({ code: 1009, reason: `A frame is over the limit of ${frameBytes} bytes.` })
      }
      if (bytes.length < HEADER + length) {
        needed = HEADER + length
        break
      }
      const payload = bytes.subarray(HEADER, HEADER + length)
      bytes = bytes.subarray(HEADER + length)
      if (kind === CLOSE) close(unpackClose(payload))
      else events.message(kind === TEXT ? String(payload) : payload)
    }
    chunks = bytes.length ? [bytes] : []
    held = bytes.length
  }

  socket.setNoDelay(true)
  socket.setKeepAlive(true, 10_000)
  socket.on('data', receive)
  socket.on('error', (error) => (ended ??= { reason: error.message }))
  socket.on('close', () => events.close(ended))
  return {
    send(frame) {
      if (!ended && socket.writable) {
        socket.write(pack(typeof frame === 'string' ? TEXT : BINARY, frame))
      }
    },
    close,
    backlog: () => socket.writableLength,
    bytesRead: () => socket.bytesRead,
  }
}
