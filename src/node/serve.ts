import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import type { Server } from '../server/api.js'
import { RiptideError } from '../tree/error.js'
import { isRecord, type Tree } from '../tree/record.js'
import { readTree, requireTree } from './json-file.js'
import { listen } from './listen.js'
import { openSeeded, type OpenServerOptions } from './open-server.js'
import { wholeCopyOf } from './replace-file.js'
import { keepSnapshot } from './snapshot.js'

/** The flags of `riptide-react serve`. */
export interface ServeOptions {
  store?: string | undefined
  port: number
  host?: string | undefined
  origins?: string[] | undefined
  seed?: string | undefined
  snapshot?: string | undefined
  config?: string | undefined
}

interface Config extends OpenServerOptions {
  setup?(server: Server): unknown
}

const SETTINGS = [
  'store',
  'data',
  'interceptors',
  'handlers',
  'indexes',
  'limits',
  'effects',
  'onError',
  'onLog',
  'setup',
]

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

async function readSnapshot(file: string): Promise<Tree | undefined> {
  return readTree(await wholeCopyOf(file), 'snapshot').catch((cause: Error) => {
    const message = `${cause.message} It is left as it is: mend it, or move it away to start afresh.`
    throw new RiptideError('storage', message, { cause })
  })
}

/** One line for an error, and a stack only where the application's own code threw. */
function logError(error: RiptideError): void {
  const line = `${new Date().toISOString()} ${error.code}: ${error.message.replace(/[\p{Cc}]+/gu, ' ')}`
  if (error.code === 'callback' && error.cause instanceof Error) console.error(line, error.cause)
  else console.error(line)
}

/** Starts a server from files. `stop` ends it, and writes the last snapshot. */
export async function serve(
  options: ServeOptions,
  report: (error: Error) => void,
): Promise<{ url: string; stop(): Promise<void> }> {
  const { port, host, origins, seed, snapshot } = options
  const { setup, ...config } = options.config ? await loadConfig(options.config) : ({} as Config)
  const store = options.store ?? config.store
  if (store !== undefined && snapshot) {
    const remedy = `Move its data with \`riptide-react import ${snapshot}\`, and leave the flag out.`
    throw new RiptideError('invalid_option', `A server with a store takes no --snapshot. ${remedy}`)
  }
  const saved = snapshot ? await readSnapshot(snapshot) : undefined
  const readSeed = saved ? async () => saved : seed ? () => requireTree(seed, 'seed') : undefined
  const server = await openSeeded({ onError: logError, ...config, store }, readSeed)
  await setup?.(server)
  // The port comes first: a second start with the same flags must not touch the first one's file.
  const listener = await listen(server, { port, host, origins })
  const saveLast = snapshot ? await keepSnapshot(server, snapshot, report) : undefined
  return {
    url: listener.url,
    async stop() {
      // The sockets stay open for the answers to the last writes. That wait has its own bounds.
      if (store !== undefined) await server.close()
      await Promise.race([Promise.all([server.close(), listener.close()]), sleep(STOP_GRACE)])
      await saveLast?.()
    },
  }
}
