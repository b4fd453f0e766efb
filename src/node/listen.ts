import { createServer as createHttpServer } from 'node:http'
import { warnOfUnknown } from '../tree/option-names.js'
import { bind, type Listener } from './bind.js'
import { monitor, warnIfOpen } from './monitoring.js'
import { decline, webSockets, type Acceptor, type WebSocketOptions } from './web-sockets.js'

/** What `listen` takes. */
export interface ListenOptions extends WebSocketOptions {
  /** Default 12000; 0 picks a free one. */
  port?: number | undefined
  /** Default 127.0.0.1. */
  host?: string | undefined
}

/** Serves a server over WebSocket, with `/health` and `/metrics` beside it. */
export async function listen(server: Acceptor, options: ListenOptions = {}): Promise<Listener> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('listen', options, {
      port: 1,
      host: 1,
      path: 1,
      origins: 1,
      format: 1,
      heartbeat: 1,
    })
  }
  const sockets = webSockets(server, options)
  const hint = `This is a Riptide server. Open a WebSocket to ${sockets.path}.\n`
  const http = createHttpServer((request, response) => {
    if (monitor(server, request, response)) return
    response.writeHead(426, { 'Content-Type': 'text/plain', Upgrade: 'websocket' }).end(hint)
  })
  http.on('upgrade', (request, socket, head) => {
    if (!sockets.upgrade(request, socket, head)) decline(socket, 404, hint)
  })
  const { authority, port } = await bind(http, { port: options.port ?? 12000, host: options.host })
  warnIfOpen(server, http)
  return {
    url: `ws://${authority}${sockets.path}`,
    port,
    async close() {
      const closed = new Promise((resolve) => http.close(resolve))
      http.closeAllConnections()
      await Promise.all([sockets.close(), closed])
    },
  }
}
