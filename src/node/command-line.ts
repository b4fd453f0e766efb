import { parseArgs } from 'node:util'
import type { ServeOptions } from './serve.js'
import { isPostgres } from './store/address.js'
import type { ImportOptions } from './transfer.js'

export const HELP = `Usage: riptide-react serve [options]
       riptide-react import <source> --store <address> [--table <name>] [--overwrite]
       riptide-react export --store <address>

serve runs the Riptide server, at ws://127.0.0.1:12000/socket by default.

  --store <address>  Where to keep the data: sqlite:FILE, or postgres://USER:PASSWORD@HOST/DATABASE.
                     Default: $RIPTIDE_STORE, or else in memory.
  --port <number>    The port to listen on. Default 12000; 0 picks a free one.
  --host [address]   The address to listen on. Default 127.0.0.1; alone, every address.
  --origin <origin>  A browser origin to accept besides local ones, or '*'. May be repeated.
  --seed <file>      A JSON file with the data to start with. It fills only a store that is new.
  --snapshot <file>  Without a store: a JSON file that keeps the data between runs. Once it
                     exists, it takes the place of the seed. A crash loses the latest writes.
  --config <file>    A module whose default export has the interceptors, handlers and limits.

import fills a store from a JSON file, or from the postgres:// address of an Elixir server's database.

  --table <name>     That server's table. Default riptide.
  --overwrite        Replaces the data of a store that holds some.

export writes a store's tree to standard output, as JSON.

  -h, --help         Shows this text.`

/** A mistake in the arguments. */
export class UsageError extends Error {}

/** What the arguments ask for. */
export type Command =
  | ({ name: 'serve' } & ServeOptions)
  | ({ name: 'import' } & ImportOptions)
  | { name: 'export'; store: string }

const FLAGS: Record<string, string[]> = {
  serve: ['store', 'port', 'host', 'origin', 'seed', 'snapshot', 'config'],
  import: ['store', 'table', 'overwrite'],
  export: ['store'],
}

const text = { type: 'string' } as const
const OPTIONS = {
  store: text,
  port: text,
  host: text,
  seed: text,
  snapshot: text,
  config: text,
  table: text,
  origin: { ...text, multiple: true },
  overwrite: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const

function parse(given: string[]) {
  const alone = (at: number): boolean => given[at + 1]?.startsWith('-') ?? true
  const args = given.map((arg, at) => (arg === '--host' && alone(at) ? '--host=0.0.0.0' : arg))
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true })
  } catch (cause) {
    throw new UsageError((cause as Error).message.replace(/\. To specify a positional.*/s, '.'))
  }
}

/** The command that the arguments give, or undefined if they ask for help. */
export function toCommand(args: string[], env: NodeJS.ProcessEnv): Command | undefined {
  const { values, positionals } = parse(args)
  if (values.help || !args.length) return undefined
  const [name = '', ...rest] = positionals
  if (!Object.hasOwn(FLAGS, name))
    throw new UsageError('The commands are serve, import and export.')
  const extra = rest[name === 'import' ? 1 : 0]
  if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}".`)
  for (const [flag, value] of Object.entries(values)) {
    if (!FLAGS[name]!.includes(flag)) throw new UsageError(`${name} takes no --${flag}.`)
    // An unset shell variable must not quietly mean "no rules" or "no store".
    if (value === '') throw new UsageError(`--${flag} needs a value.`)
  }
  const store = values.store ?? env.RIPTIDE_STORE
  if (store === '') throw new UsageError('RIPTIDE_STORE is set, but empty.')

  if (name === 'serve') {
    const { port = '12000', origin: origins, host, seed, snapshot, config } = values
    if (!/^\d+$/.test(port) || Number(port) > 65535) {
      throw new UsageError(`--port must be a number from 0 to 65535, not "${port}".`)
    }
    return { name, store, port: Number(port), origins, host, seed, snapshot, config }
  }
  if (store === undefined) throw new UsageError(`${name} needs --store, or RIPTIDE_STORE.`)
  if (name === 'export') return { name, store }
  const [source] = rest
  if (!source) throw new UsageError('import needs a JSON file, or a postgres:// address.')
  if (values.table && !isPostgres(source))
    throw new UsageError('--table is for a postgres:// source.')
  return { name: 'import', source, store, table: values.table, overwrite: values.overwrite }
}
