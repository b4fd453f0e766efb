import { mkdir, mkdtemp, rm } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { createServer, mergeConfig, type InlineConfig, type Plugin } from 'vite'
import { alias } from '../../vite.config.js'

const checkout = resolve(import.meta.dirname, '../..')

// Saving a file must not reload a page under test. A merge of configs would drop the null.
const unwatched: Plugin = {
  name: 'unwatched',
  config: (config) => void (config.server = { ...config.server, watch: null }),
}

/**
 * Serves the app in `root` (absolute, or from the top of the checkout) on a free loopback port,
 * with the package's names pointing at its sources. The app's own Vite config applies, if it has
 * one. Files are watched only if `config` has `server.watch`. `url` ends in a slash.
 */
export async function startViteApp(root: string, config: InlineConfig = {}) {
  // Servers that share a cache make each other's pages reload.
  const caches = join(checkout, 'node_modules/.cache')
  await mkdir(caches, { recursive: true })
  const cacheDir = await mkdtemp(join(caches, 'vite-app-'))
  const defaults: InlineConfig = {
    root: resolve(checkout, root),
    cacheDir,
    logLevel: 'warn',
    resolve: { alias },
    server: { host: '127.0.0.1', port: 0 },
    plugins: [!config.server?.watch && unwatched],
  }
  const server = await createServer(mergeConfig(defaults, config))
  await server.listen()
  return {
    url: server.resolvedUrls!.local[0]!,
    async close() {
      await server.close()
      await rm(cacheDir, { recursive: true, force: true, maxRetries: 3 })
    },
  }
}
