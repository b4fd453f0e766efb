#!/usr/bin/env node
import { RiptideError } from '../tree/error.js'
import { HELP, toCommand, UsageError } from './command-line.js'
import { Progress } from './progress.js'
import { serve, type ServeOptions } from './serve.js'
import { redact } from './store/address.js'
import { exportTree, importTree } from './transfer.js'

const progress = new Progress()

function report(error: unknown): void {
  if (error instanceof UsageError)
    console.error(redact(`${error.message} See riptide-react --help.`))
  else console.error(error instanceof RiptideError ? redact(error.message) : error)
}

function fail(error: unknown): never {
  progress.clear()
  report(error)
  process.exit(error instanceof UsageError ? 2 : 1)
}

async function run(options: ServeOptions): Promise<void> {
  const { url, stop } = await serve(options, report)
  let stopping: Promise<void> | undefined
  // npx passes on a signal that the terminal has sent to us as well, so a second one is no order to quit.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => (stopping ??= stop().then(() => process.exit(0), fail)))
  }
  // A promise that a handler forgot to await is no reason to lose every connection.
  process.on('unhandledRejection', report)
  // Nor is a log on a disk that is full.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})
  console.log(`Riptide is listening on ${url}`)
}

async function main(): Promise<void> {
  const command = toCommand(process.argv.slice(2), process.env)
  if (!command) return console.log(HELP)
  if (command.name === 'serve') return run(command)
  if (command.name === 'export') {
    // A tree that goes to the same terminal would be torn by the line of progress.
    progress.muted = process.stdout.isTTY
    await exportTree(command.store, process.stdout, progress)
    return progress.clear()
  }
  const lines = await importTree(command, progress)
  progress.clear()
  console.log(lines.join('\n'))
}

main().catch(fail)
