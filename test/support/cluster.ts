// A scratch PostgreSQL cluster on loopback, with durable commits as they are by default.
import { execFile, execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'

const DEBIAN = '/usr/lib/postgresql'

export const PASSWORD = 'hunter2-of-the-tests'

/** Runs SQL on a connection of its own, and gives the rows of the last statement. */
export async function sql(address, text, values?) {
  const { default: pg } = await import('pg')
  const client = new pg.Client(address)
  await client.connect()
  try {
    return [await client.query(text, values)].flat().at(-1).rows
  } finally {
    await client.end()
  }
}

function findPrograms() {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => +b - +a) : []
  const path = process.env.PATH.split(delimiter)
  const folder = [...path, ...versions.map((version) => join(DEBIAN, version, 'bin'))].find((at) =>
    ['initdb', 'pg_ctl', 'postgres'].every((program) => existsSync(join(at, program))),
  )
  if (folder) return folder
  const remedy = '`apt-get install postgresql`, or `brew install postgresql`'
  throw new Error(`PostgreSQL's initdb is not on the PATH. Install it with ${remedy}.`)
}

/** PostgreSQL refuses to run as root. */
export function unprivileged() {
  if (process.getuid?.() !== 0) return undefined
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']))
  return { uid: id('-u'), gid: id('-g') }
}

export async function freePort() {
  const probe = createServer()
  await once(probe.listen(0, '127.0.0.1'), 'listening')
  const { port } = probe.address()
  await new Promise((resolve) => probe.close(resolve))
  return port
}

/** Makes a cluster and starts it. `remove` stops it and deletes it. */
export async function startCluster() {
  const programs = findPrograms()
  const user = unprivileged()
  const folder = mkdtempSync(join(tmpdir(), 'riptide-postgres-'))
  if (user) chownSync(folder, user.uid, user.gid)
  writeFileSync(join(folder, 'password'), PASSWORD, { mode: 0o644 })
  const port = await freePort()
  const run = (program, ...args) =>
    promisify(execFile)(join(programs, program), ['-D', 'data', ...args], { cwd: folder, ...user })
  const settings = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=`
  const cluster = {
    port,
    programs,
    address: `postgres://riptide:${PASSWORD}@127.0.0.1:${port}/postgres`,
    start: () => run('pg_ctl', 'start', '-w', '-l', 'log', '-o', settings),
    /** 'immediate' is a crash: the next start recovers from the write-ahead log. */
    stop: (mode = 'fast') => run('pg_ctl', 'stop', '-w', '-m', mode),
    async remove() {
      await cluster.stop('immediate').catch(() => {})
      rmSync(folder, { recursive: true, force: true })
    },
  }
  const login = ['-U', 'riptide', '-A', 'md5', '--pwfile', 'password']
  await run('initdb', ...login, '-E', 'UTF8', '--locale', 'C', '--no-sync')
  await cluster.start()
  return cluster
}

/** Vitest's global setup for `npm run test:postgres`. */
export async function setup() {
  const cluster = await startCluster()
  process.env.TEST_POSTGRES = cluster.address
  return cluster.remove
}
