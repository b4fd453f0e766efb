import { existsSync, statSync } from 'node:fs'
import { setImmediate as nextTask } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import type Libsql from 'libsql'
import { followLinks } from '../replace-file.js'
import { loadDriver } from './driver.js'
import { checkFormat, damaged, feed, FORMAT, PAGE, toPage } from './store.js'
import type { Entry, Loader, Overwrite, Page, Position, Store } from './store.js'

const SCHEMA = `
  CREATE TABLE riptide_meta (format INTEGER NOT NULL, checkpoint INTEGER, parts INTEGER);
  CREATE TABLE riptide_log (
    seq INTEGER PRIMARY KEY, token TEXT NOT NULL, tree_bytes INTEGER NOT NULL, body TEXT NOT NULL);
  CREATE TABLE riptide_parts (
    seq INTEGER NOT NULL, token TEXT NOT NULL, part INTEGER NOT NULL, body TEXT NOT NULL,
    PRIMARY KEY (seq, token, part));
  INSERT INTO riptide_meta (format) VALUES (${FORMAT});`

const USED = 'SELECT 1 FROM riptide_meta WHERE checkpoint IS NOT NULL'

/** A store in one SQLite file. The driver is synchronous, and only this process writes. */
class SqliteStore implements Store {
  readonly shared = false
  private readonly statements = new Map<string, Libsql.Statement<unknown[]>>()

  constructor(
    readonly name: string,
    private readonly database: Libsql.Database,
    private readonly guard: Libsql.Database | undefined,
  ) {}

  async isNew(): Promise<boolean> {
    return !hasTables(this.database) || !this.all(USED).length
  }

  async load(loader: Loader): Promise<void> {
    this.database.exec('BEGIN')
    try {
      const [head] = this.all<Entry & { parts: number }>(
        `SELECT seq, token, tree_bytes AS treeBytes, parts
         FROM riptide_meta JOIN riptide_log ON seq = checkpoint`,
      )
      if (!head) throw damaged('it has no checkpoint')
      const sql = 'SELECT body FROM riptide_parts WHERE seq = ? AND token = ? AND part = ?'
      const readParts = (part: number): string[] =>
        this.all<Entry>(sql, head.seq, head.token, part).map(({ body }) => body)
      await feed(loader, head, readParts, (after) => this.read(after))
    } finally {
      this.rollBack()
    }
  }

  async read(after: Position): Promise<Page> {
    const sql = `SELECT seq, token, tree_bytes AS treeBytes, iif(seq > ?, body, '') AS body
                 FROM riptide_log WHERE seq >= ? ORDER BY seq LIMIT ${PAGE + 1}`
    return toPage(this.all<Entry>(sql, after.seq, after.seq), after)
  }

  lock(after: Position): Promise<Page> {
    return this.read(after)
  }

  async append({ seq, token, treeBytes, body }: Entry): Promise<void> {
    this.run('INSERT INTO riptide_log VALUES (?, ?, ?, ?)', seq, token, treeBytes, body)
  }

  async unlock(): Promise<void> {}

  async addPart({ seq, token }: Position, index: number, body: string): Promise<void> {
    this.run('INSERT INTO riptide_parts VALUES (?, ?, ?, ?)', seq, token, index, body)
  }

  async publish({ seq }: Position, parts: number): Promise<void> {
    this.run('UPDATE riptide_meta SET checkpoint = ?, parts = ?', seq, parts)
    await this.sweep('riptide_parts', 8, 'seq < ?', seq)
    await this.sweep('riptide_log', 200, 'seq < ?', seq)
  }

  discard({ seq }: Position): Promise<void> {
    return this.sweep('riptide_parts', 8, 'seq = ?', seq)
  }

  async replace(
    parts: Iterable<string>,
    at: Omit<Entry, 'seq'>,
    overwrite: Overwrite,
  ): Promise<boolean> {
    const head = this.head()
    if (head && (overwrite === 'new' || (overwrite === 'empty' && head.treeBytes))) return false
    const entry = { ...at, seq: (head?.seq ?? 0) + 1 }
    this.database.exec('BEGIN IMMEDIATE')
    try {
      this.database.exec('DELETE FROM riptide_parts; DELETE FROM riptide_log')
      let count = 0
      for (const part of parts) await this.addPart(entry, count++, part)
      await this.append(entry)
      this.run('UPDATE riptide_meta SET checkpoint = ?, parts = ?', entry.seq, count)
      this.database.exec('COMMIT')
    } finally {
      this.rollBack()
    }
    return true
  }

  async renew(): Promise<string[]> {
    return []
  }

  listen(): void {}

  async close(): Promise<void> {
    if (!this.database.open) return
    try {
      // So that the one file is the whole store. The driver closes for real only when it is collected.
      if (this.guard) this.database.exec('PRAGMA wal_checkpoint(TRUNCATE)')
    } catch {
      // With the disk full, the write-ahead log stays beside the file, and the next start reads it.
    }
    this.statements.clear()
    this.database.close()
    this.guard?.close()
  }

  private head(): { seq: number; treeBytes: number } | undefined {
    const sql = 'SELECT seq, tree_bytes AS treeBytes FROM riptide_log ORDER BY seq DESC LIMIT 1'
    return this.all<Entry>(sql)[0]
  }

  /** Deletes a few rows at a time, since each call holds up the server. */
  private async sweep(table: string, rows: number, where: string, seq: number): Promise<void> {
    const some = `SELECT rowid FROM ${table} WHERE ${where} LIMIT ${rows}`
    while (this.run(`DELETE FROM ${table} WHERE rowid IN (${some})`, seq)) await nextTask()
  }

  private rollBack(): void {
    if (this.database.open && this.database.inTransaction) this.database.exec('ROLLBACK')
  }

  private statement(sql: string): Libsql.Statement<unknown[]> {
    if (!this.database.open) throw new Error('The store is closed.')
    let statement = this.statements.get(sql)
    if (!statement) this.statements.set(sql, (statement = this.database.prepare(sql)))
    return statement
  }

  private all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.statement(sql).all(values) as Row[]
  }

  private run(sql: string, ...values: unknown[]): number {
    return this.statement(sql).run(values).changes
  }
}

/** Whether a file has our tables. Refuses those of another format. */
function hasTables(database: Libsql.Database): boolean {
  const found = database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'riptide_meta'").all()
  if (!found.length) return false
  const [meta] = database.prepare('SELECT format FROM riptide_meta').all() as { format: number }[]
  checkFormat(meta?.format)
  return true
}

/** Holds a lock on a file beside the store. The system frees it when the process ends, however. */
function claim(Database: typeof Libsql, file: string): Libsql.Database {
  const guard = new Database(`${file}-lock`)
  try {
    guard.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE')
  } catch (cause) {
    guard.close()
    if ((cause as { code?: string }).code !== 'SQLITE_BUSY') throw cause
    const remedy = 'Stop that one, or use PostgreSQL for several processes.'
    throw new Error(`it is in use by another process. ${remedy}`, { cause })
  }
  return guard
}

/** Opens a SQLite file, and makes it if need be. To read one changes nothing and locks nobody out. */
export async function openSqlite(path: string, mode: 'read' | 'write'): Promise<Store> {
  const Database = await loadDriver<typeof Libsql>('libsql')
  const file = await followLinks(path).catch((cause: NodeJS.ErrnoException) => {
    throw cause.code === 'ENOENT' ? new Error('its folder does not exist.') : cause
  })
  if (mode === 'read' && !existsSync(file)) throw new Error('there is no such file.')
  if (existsSync(file) && statSync(file).isDirectory()) throw new Error('it is a directory.')
  const name = `sqlite:${path}`
  // The wait is for an operator's own reader or backup.
  const options = { timeout: 1000 }
  if (mode === 'read') {
    return new SqliteStore(name, new Database(`${pathToFileURL(file)}?mode=ro`, options), undefined)
  }
  const database = new Database(file, options)
  let guard: Libsql.Database | undefined
  try {
    hasTables(database)
    guard = claim(Database, file)
    database.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
                   PRAGMA journal_size_limit = ${16 * 1024 * 1024}`)
    if (!hasTables(database)) database.exec(`BEGIN IMMEDIATE; ${SCHEMA} COMMIT`)
    return new SqliteStore(name, database, guard)
  } catch (cause) {
    database.close()
    guard?.close()
    throw cause
  }
}
