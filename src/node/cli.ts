#!/usr/bin/env node
import { parseArgs } from 'node:util'
import { RiptideError } from '../tree/error.js'
import { serve, type ServeOptions } from './serve.js'

const HELP = `Usage: riptide-react serve [options]

Runs the reference Riptide server, at ws://127.0.0.1:12000/socket by default.

Options:
  --port <number>    The port to listen on. Default 12000; 0 picks a free one.
  --host [address]   The address to listen on. Default 127.0.0.1; alone, every address.
  --origin <origin>  A browser origin to accept besides local ones, or '*'. May be repeated.
  --seed <file>      A JSON file with the data to start with.
  --snapshot <file>  A JSON file that keeps the data between runs. Once it exists, it
                     takes the place of the seed.
  --config <file>    A module whose default export has the interceptors, handlers and limits.
  -h, --help         Shows this text.`

class UsageError extends Error {}

/** The options that the arguments give, or undefined if they ask for help. */
function toOptions(given: string[]): ServeOptions | undefined {
  const alone = (at: number): boolean => given[at + 1]?.startsWith('-') ?? true
  const args = given.map((arg, at) => (arg === '--host' && alone(at) ? '--host=0.0.0.0' : arg))
  const text = { type: 'string' } as const
  const options = {
    port: text,
    host: text,
    seed: text,
    snapshot: text,
    config: text,
    origin: { ...text, multiple: true },
    help: { type: 'boolean', short: 'h' },
  } as const
  let parsed
  try {
    parsed = parseArgs({ args, options, allowPositionals: true })
  } catch (cause) {
    throw new UsageError((cause as Error).message.replace(/\. To specify a positional.*/s, '.'))
  }
  const { help, port = '12000', origin, ...files } = parsed.values
  const [command, extra] = parsed.positionals
  if (help || !args.length) return undefined
  if (command !== 'serve') throw new UsageError('The only command is "serve".')
  if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}".`)
  if (!/^\d+$/.test(port) || Number(port) > 65535) {
    throw new UsageError(`--port must be a number from 0 to 65535, not "${port}".`)
  }
  // An unset shell variable must not quietly mean "no rules" or "no snapshot".
  const empty = Object.entries(files).find(([, value]) => value === '')
  if (empty) throw new UsageError(`--${empty[0]} needs a value.`)
  return { ...files, port: Number(port), origins: origin }
}

function report(error: unknown): void {
  if (error instanceof UsageError) console.error(`${error.message} See riptide-react --help.`)
  else console.error(error instanceof RiptideError ? error.message : error)
}

function fail(error: unknown): never {
  report(error)
  process.exit(error instanceof UsageError ? 2 : 1)
}

async function main(): Promise<void> {
  const options = toOptions(process.argv.slice(2))
  if (!options) return console.log(HELP)
  const { url, stop } = await serve(options, report)
  let stopping: Promise<void> | undefined
  // npx passes on a signal that the terminal has sent to us as well, so a second one is no order to quit.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => (stopping ??= stop().then(() => process.exit(0), fail)))
  }
  // A promise that a handler forgot to await is no reason to lose every connection.
  process.on('unhandledRejection', report)
  console.log(`Riptide is listening on ${url}`)
}

main().catch(fail)
