import type { Plugin, PreviewServer, ViteDevServer } from 'vite'
import type { Server, ServerOptions } from '../server/api.js'
import { createServer } from '../server/server.js'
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
      // Not an error: test runners load an app's plugins in this mode, and need no socket.
      return vite.config.logger.warn('riptide() serves nothing in middleware mode. Use listen().')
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
