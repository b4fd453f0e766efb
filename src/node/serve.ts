import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import type { Server, ServerOptions } from '../server/api.js'
import { createServer } from '../server/server.js'
import { RiptideError } from '../tree/error.js'
import { isRecord, type Tree } from '../tree/record.js'
import { readTree } from './json-file.js'
import { listen } from './listen.js'
import { wholeCopyOf } from './replace-file.js'
import { keepSnapshot } from './snapshot.js'

/** The flags of `riptide-react serve`. */
export interface ServeOptions {
  port: number
  host?: string | undefined
  origins?: string[] | undefined
  seed?: string | undefined
  snapshot?: string | undefined
  config?: string | undefined
}

interface Config extends ServerOptions {
  setup?(server: Server): unknown
}

const SETTINGS = ['data', 'interceptors', 'handlers', 'limits', 'effects', 'onError', 'setup']

// A rule that never answers must not keep the last snapshot from being written.
const STOP_GRACE = 3000

async function loadConfig(file: string): Promise<Config> {
  const refuse = (problem: string, cause?: unknown): never => {
    throw new RiptideError('invalid_option', `Cannot use the config ${file}: ${problem}`, { cause })
  }
  if (!existsSync(file)) refuse('there is no such file.')
  const { default: main = {}, ...named } = (await import(
    /* @vite-ignore */ pathToFileURL(resolve(file)).href
  ).catch((cause: unknown) => refuse(String(cause), cause))) as Tree
  // Starting without rules that the user believes to be there would leave the data open.
  const remedy = `Export an object with any of ${SETTINGS.join(', ')} as the default.`
  if (!isRecord(main)) return refuse(`its default export is not an object. ${remedy}`)
  const stray = Object.keys(main).find((key) => !SETTINGS.includes(key))
  if (stray !== undefined) refuse(`"${stray}" is not a setting. ${remedy}`)
  const settings = Object.entries({ ...named, ...main }).filter(([key]) => SETTINGS.includes(key))
  return settings.length ? Object.fromEntries(settings) : refuse(`it sets nothing. ${remedy}`)
}

async function loadData({ seed, snapshot }: ServeOptions): Promise<Tree | undefined> {
  const saved =
    snapshot &&
    (await readTree(await wholeCopyOf(snapshot), 'snapshot').catch((cause: Error) => {
      const message = `${cause.message} It is left as it is: mend it, or move it away to start afresh.`
      throw new RiptideError('storage', message, { cause })
    }))
  if (saved || !seed) return saved || undefined
  const data = await readTree(seed, 'seed')
  if (data) return data
  throw new RiptideError('storage', `Cannot read the seed ${seed}: there is no such file.`)
}

/** Starts a server from files. `stop` ends it, and writes the last snapshot. */
export async function serve(
  options: ServeOptions,
  report: (error: Error) => void,
): Promise<{ url: string; stop(): Promise<void> }> {
  const { port, host, origins, snapshot } = options
  const { setup, ...config } = options.config ? await loadConfig(options.config) : ({} as Config)
  const server = createServer({ ...config, data: (await loadData(options)) ?? config.data })
  await setup?.(server)
  // The port comes first: a second start with the same flags must not touch the first one's file.
  const listener = await listen(server, { port, host, origins })
  const saveLast = snapshot ? await keepSnapshot(server, snapshot, report) : undefined
  return {
    url: listener.url,
    async stop() {
      await Promise.race([Promise.all([server.close(), listener.close()]), sleep(STOP_GRACE)])
      await saveLast?.()
    },
  }
}
