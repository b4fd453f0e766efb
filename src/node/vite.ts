import type { Plugin, PreviewServer, ViteDevServer } from 'vite'
import type { Server } from '../server/api.js'
import { createServer, SERVER_OPTIONS } from '../server/server.js'
import { deferred } from '../server/task.js'
import { warnOfUnknown } from '../tree/option-names.js'
import type { Tree } from '../tree/record.js'
import { warnIfOpen } from './monitoring.js'
import { openServer, type OpenServerOptions } from './open-server.js'
import { webSockets, type WebSocketOptions, type WebSockets } from './web-sockets.js'

/** What `riptide` takes: the options of `openServer`, or a `server` of your own. */
export interface PluginOptions<State = Tree> extends OpenServerOptions<State>, WebSocketOptions {
  /** Served in place of a new server, and left open when Vite stops. */
  server?: Server<State>
}

type Vite = ViteDevServer | PreviewServer

/** By store, the end of the server that has it. A restart may load this module anew, too. */
function holders(): Map<string, Promise<void>> {
  const shared = globalThis as Record<symbol, Map<string, Promise<void>> | undefined>
  return (shared[Symbol.for('riptide-react.stores')] ??= new Map())
}

/** Serves the server at `/socket` of Vite's dev and preview servers. */
export function riptide<State = Tree>(options: PluginOptions<State> = {}): Plugin {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('riptide()', options, {
      ...SERVER_OPTIONS,
      store: 1,
      server: 1,
      path: 1,
      origins: 1,
      format: 1,
      heartbeat: 1,
    })
  }
  const own = Object.fromEntries(
    Object.keys(SERVER_OPTIONS).map((name) => [name, (options as Tree)[name]]),
  )

  function serve(vite: Vite, server: Server<State>): WebSockets {
    const httpServer = vite.httpServer!
    const warn = (): void => warnIfOpen(server, httpServer, (text) => vite.config.logger.warn(text))
    if (httpServer.listening) warn()
    else httpServer.once('listening', warn)
    return webSockets(server, options, () => vite.resolvedUrls?.network ?? [])
  }

  async function attachStored(vite: Vite, store: string): Promise<void> {
    const httpServer = vite.httpServer!
    const earlier = holders().get(store)
    const [ended, end] = deferred()
    holders().set(store, ended)
    const release = (): void =>
      end(void (holders().get(store) === ended && holders().delete(store)))
    const opening = Promise.resolve(earlier).then(() => openServer<State>({ ...own, store }))
    const serving = opening.then((server) => serve(vite, server))
    const close = (): Promise<void> =>
      opening
        .then((server) => server.close())
        .catch(() => {})
        .then(release)
    const ready = serving.catch((error: Error) => {
      if (earlier) vite.config.logger.error(error.message)
      return close()
    })
    httpServer.on('upgrade', (request, socket, head) => {
      socket.on('error', () => {})
      void ready.then((sockets) => sockets?.upgrade(request, socket, head))
    })
    httpServer.once('close', () => void close().then(async () => (await ready)?.close()))
    // On a restart Vite closes the old server only after this returns, so it cannot be waited for.
    if (!earlier) await ready.then(() => serving)
  }

  function attach(vite: Vite): void | Promise<void> {
    const { httpServer } = vite
    if (!httpServer) {
      // Not an error: test runners load an app's plugins in this mode, and need no socket.
      return vite.config.logger.warn('riptide() serves nothing in middleware mode. Use listen().')
    }
    if (!options.server && options.store !== undefined) return attachStored(vite, options.store)
    const server = options.server ?? createServer<State>(own)
    const sockets = serve(vite, server)
    // Requests for other paths are left alone: hot reload and proxies have listeners of their own.
    httpServer.on('upgrade', sockets.upgrade)
    httpServer.once('close', () => {
      void sockets.close()
      if (!options.server) void server.close()
    })
  }
  return { name: 'riptide', configureServer: attach, configurePreviewServer: attach }
}
