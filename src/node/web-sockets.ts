import { STATUS_CODES, type IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import { WebSocketServer, type WebSocket } from 'ws'
import type { Format } from '../protocol/format.js'
import type { Server } from '../server/api.js'
import { RiptideError, show } from '../tree/error.js'
import { originCheck, type Origins } from './origins.js'
import { shut, socketChannel } from './socket-channel.js'

/** How WebSocket connections are accepted. */
export interface WebSocketOptions {
  /** Default `/socket`. */
  path?: string | undefined
  /** The browser origins to accept besides local ones. */
  origins?: Origins | undefined
  /** Default: Riptide's JSON. */
  format?: Format | undefined
  /** Milliseconds between pings. A socket that stays silent from one to the next is ended. Default 10,000. */
  heartbeat?: number | undefined
}

/** The part of a server that a listener uses, whatever its state. */
export type Acceptor = Pick<Server<unknown>, 'accept' | 'limits'> &
  Partial<Pick<Server<unknown>, 'status'>>

/** The WebSocket side of an HTTP server. */
export interface WebSockets {
  path: string
  /** Takes an upgrade request. Returns false, having done nothing, if it is for another path. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean
  close(): Promise<void>
}

/** Answers an upgrade request with an HTTP error. */
export function decline(socket: Duplex, status: number, text: string): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: text/plain`
  socket.on('error', () => socket.destroy())
  socket.end(`${head}\r\nContent-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`, () =>
    socket.destroy(),
  )
}

/** Serves WebSockets for an HTTP server that hands over its upgrade requests. */
export function webSockets(
  server: Acceptor,
  options: WebSocketOptions,
  ownUrls?: () => string[],
): WebSockets {
  const { path = '/socket', format, heartbeat = 10_000 } = options
  if (!path.startsWith('/')) {
    throw new RiptideError('invalid_option', `path must start with a slash, as in /${path}.`)
  }
  if (!(heartbeat >= 1 && heartbeat < 2 ** 31)) {
    throw new RiptideError(
      'invalid_option',
      `heartbeat must be milliseconds, not ${show(heartbeat)}.`,
    )
  }
  const accepts = originCheck(options.origins, ownUrls)
  const sockets = new WebSocketServer({ noServer: true, maxPayload: server.limits.frameBytes })

  function serve(socket: WebSocket, stream: Duplex): void {
    const channel = socketChannel(socket, stream, heartbeat)
    const accepted = server.accept(channel, { format })
    socket.on('message', (data: Buffer, binary) => accepted.message(binary ? data : String(data)))
    // `ws` has sent the close frame that names the fault, such as 1009 for an oversized frame.
    socket.on('error', () => {
      accepted.close()
      shut(socket)
    })
    socket.on('close', () => accepted.close())
  }

  return {
    path,
    upgrade(request, stream, head) {
      if (request.url?.split('?')[0] !== path) return false
      if (accepts(request)) sockets.handleUpgrade(request, stream, head, (ws) => serve(ws, stream))
      else decline(stream, 403, 'This origin is not accepted. Add it to origins, or --origin.')
      return true
    },
    close: () =>
      new Promise((resolve) => {
        sockets.close(() => resolve())
        for (const socket of sockets.clients) {
          shut(socket, { code: 1001, reason: 'The server is stopping.' })
        }
      }),
  }
}
