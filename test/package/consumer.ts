// Builds and installs happen in temporary copies, so they never touch the checkout's dist/.
import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, resolve } from 'node:path'

export const checkout = resolve(import.meta.dirname, '../..')

/** An install may have to download and build everything. */
export const INSTALL_TIMEOUT = 600_000

/** Runs a command as a user's shell would, and gives its output. A failure shows all of it. */
export function run(cwd: string, command: string, ...args: string[]) {
  // Git's variables, set inside a hook, would point it back at the checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(NODE_ENV$|GIT_(DIR|INDEX|WORK))/.test(name)),
  )
  return new Promise<string>((resolve, reject) => {
    execFile(command, args, { cwd, env, timeout: INSTALL_TIMEOUT }, (error, stdout) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`))
      else resolve(stdout.trim())
    })
  })
}

/** A temporary folder with a copy of the working tree in `source` and an empty project in `app`. */
export function createWorkspace() {
  const top = mkdtempSync(join(tmpdir(), 'riptide-package-'))
  const source = join(top, 'source')
  const app = join(top, 'app')
  const filter = (path: string) => !/^(node_modules|dist|test-results|\.git)$/.test(basename(path))
  for (const name of readdirSync(checkout)) {
    cpSync(join(checkout, name), join(source, name), { recursive: true, filter })
  }
  mkdirSync(app)
  writeFileSync(join(app, 'package.json'), '{ "private": true }')
  return { top, source, app, remove: () => rmSync(top, { recursive: true, force: true }) }
}

export const install = (app: string, ...packages: string[]) =>
  run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages)

export const FORMATS = ['mjs', 'cjs'] as const

/** Runs a program in `app`, where `load` imports or requires, and parses what it prints. */
export async function runProgram(app: string, format: 'mjs' | 'cjs', body: string) {
  const load = format === 'mjs' ? '(name) => import(name)' : 'require'
  writeFileSync(join(app, `main.${format}`), `(async (load) => {${body}})(${load})`)
  // Without the flag, Node would let `require` load the ES modules.
  const flag = '--no-experimental-require-module'
  return JSON.parse(await run(app, process.execPath, flag, `main.${format}`))
}

/** Prints what one client sees of another's write. It exits only if `close` frees everything. */
export const SYNC_PROGRAM = `
  const { createClient } = await load('riptide-react/core')
  const { createServer } = await load('riptide-react/server')
  const { listen } = await load('riptide-react/node')
  const { url, close } = await listen(createServer({ data: { todos: { a: 1 } } }), { port: 0 })
  const [writer, reader] = [createClient({ url }), createClient({ url })]
  const seen = (key) =>
    new Promise((resolve) => reader.watch(['todos'], () => reader.get(['todos', key]) && resolve()))
  await seen('a')
  await Promise.all([seen('b'), writer.merge(['todos', 'b'], 2)])
  console.log(JSON.stringify(reader.get(['todos'])))
  writer.close()
  reader.close()
  await close()
`
