// Scratch stores. The server's tests run once for each kind, which vitest.config.ts puts in STORE.
import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished, vi } from 'vitest'
import { sql } from './cluster.js'

export const STORE = process.env.STORE ?? 'memory'

export { sql }

/** A folder that goes with the test. */
export function scratchFolder(finished = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), 'riptide-'))
  finished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** The address of a store that is new: a file, or a schema of the scratch cluster. */
export async function scratchStore(kind = STORE, finished = onTestFinished) {
  if (kind === 'memory') return undefined
  if (kind === 'sqlite') return `sqlite:${join(scratchFolder(finished), 'data.db')}`
  const cluster = process.env.TEST_POSTGRES
  if (!cluster) throw new Error('Run the PostgreSQL tests with `npm run test:postgres`.')
  const schema = `s${randomUUID().replaceAll('-', '')}`
  await sql(cluster, `CREATE SCHEMA ${schema}`)
  return `${cluster}?options=-csearch_path%3D${schema}`
}

/** Runs one statement on a store of either kind. */
export async function rowsOf(store, text) {
  if (!store.startsWith('sqlite:')) return sql(store, text)
  const { default: Database } = await import('libsql')
  const database = new Database(store.slice('sqlite:'.length), { timeout: 5000 })
  try {
    return text.startsWith('SELECT') ? database.prepare(text).all() : database.exec(text)
  } finally {
    database.close()
  }
}

/** Brings on a checkpoint of all that a server holds now, by making its log long. */
export async function checkpoint(server, store) {
  const latest = async () =>
    (await rowsOf(store, 'SELECT checkpoint FROM riptide_meta'))[0].checkpoint
  const before = await latest()
  await server.merge(['padding'], 'x'.repeat(4 << 20))
  await server.delete(['padding'])
  await vi.waitUntil(async () => (await latest()) !== before, { timeout: 20_000 })
}

async function microtasks() {
  for (let turn = 0; turn < 200; turn++) await null
}

/** Resolves once the servers have nothing left to commit, and each has heard of the others' commits. */
export async function idle(servers) {
  await microtasks()
  const stored = servers.filter((server) => server.status().treeBytes !== undefined)
  const commits = () => stored.reduce((sum, server) => sum + server.status().commits, 0)
  // An empty write takes a turn behind all that waits for one, and stores nothing.
  for (let quiet = 0; stored.length && quiet < 2;) {
    const before = commits()
    for (const server of stored) await server.mutation({}).catch(() => {})
    await microtasks()
    quiet = commits() === before ? quiet + 1 : 0
  }
}
