import type { Plugin, PreviewServer, ViteDevServer } from 'vite'
import type { Server, ServerOptions } from '../server/api.js'
import { createServer } from '../server/server.js'
import { RiptideError } from '../tree/error.js'
import type { Tree } from '../tree/record.js'
import { webSockets, type WebSocketOptions } from './web-sockets.js'

/** What `riptide` takes: the options of `createServer`, or a `server` of your own. */
export interface PluginOptions<State = Tree> extends ServerOptions<State>, WebSocketOptions {
  /** Served in place of a new server, and left open when Vite stops. */
  server?: Server<State>
}

/** Serves the reference server at `/socket` of Vite's dev and preview servers. */
export function riptide<State = Tree>(options: PluginOptions<State> = {}): Plugin {
  function attach(vite: ViteDevServer | PreviewServer): void {
    const { httpServer } = vite
    if (!httpServer) {
      // Vitest runs the plugins of a shared config in middleware mode, and needs no socket.
      if (process.env.VITEST) return
      const message = 'riptide() needs the HTTP server of Vite. In middleware mode, use listen().'
      throw new RiptideError('invalid_option', message)
    }
    const server = options.server ?? createServer(options)
    const sockets = webSockets(server, options, () => vite.resolvedUrls?.network ?? [])
    // Requests for other paths are left alone: hot reload and proxies have listeners of their own.
    httpServer.on('upgrade', sockets.upgrade)
    httpServer.once('close', () => {
      void sockets.close()
      if (!options.server) void server.close()
    })
  }
  return { name: 'riptide', configureServer: attach, configurePreviewServer: attach }
}
