import { Link, type Query } from './postgres-link.js'
import { checkFormat, damaged, feed, FORMAT, LEASE, PAGE, toPage } from './store.js'
import type { Entry, Loader, Overwrite, Page, Position, Store } from './store.js'

// The text is JSON, not jsonb, which refuses NUL and half a surrogate pair.
const SCHEMA = `
  CREATE TABLE riptide_meta (format integer PRIMARY KEY, checkpoint bigint, parts integer);
  CREATE TABLE riptide_log (
    seq bigint PRIMARY KEY, token text NOT NULL, tree_bytes bigint NOT NULL, body text NOT NULL);
  ALTER TABLE riptide_log ALTER body SET STORAGE EXTERNAL;
  CREATE TABLE riptide_parts (
    seq bigint, token text, part integer, body text NOT NULL, PRIMARY KEY (seq, token, part));
  CREATE TABLE riptide_processes (id text PRIMARY KEY, expires timestamptz NOT NULL);
  INSERT INTO riptide_meta (format) VALUES (${FORMAT})`

// "RIPT", the first half of our advisory locks' keys.
const LOCKS = 0x52495054

// A process that stands still with the lock loses its connection, whether PostgreSQL is waiting to
// read from it or to write to it. And a commit waits for the disk, whatever the database's default.
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SELECT set_config('idle_in_transaction_session_timeout', '${LEASE / 2}', true),
    set_config('tcp_user_timeout', '${LEASE / 2}', true),
    set_config('lock_timeout', '${LEASE * 0.8}', true),
    set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true)`

const LOCK = `SELECT pg_advisory_xact_lock(${LOCKS}, 'riptide_meta'::regclass::oid::int)`

/** For statements whose work grows with the data. */
const LONG = 10 * 60_000

const PARTS_AT_ONCE = 16

interface Row {
  seq: string
  token: string
  tree_bytes: string
  body: string
  format: number
  parts: number
}

const toEntry = ({ seq, token, tree_bytes: size, body }: Row): Entry => ({
  seq: Number(seq),
  token,
  treeBytes: Number(size),
  body,
})

async function readLog(query: Query, after: Position, first = ''): Promise<Page> {
  const rows = await query<Row>(`${first}
    SELECT seq, token, tree_bytes, CASE WHEN seq > ${after.seq} THEN body END AS body,
      (SELECT format FROM riptide_meta)
    FROM riptide_log WHERE seq >= ${after.seq} ORDER BY seq LIMIT ${PAGE + 1}`)
  if (rows[0]) checkFormat(rows[0].format)
  return toPage(rows.map(toEntry), after)
}

/** With its text in place, so that it shares one round trip with the commit. */
function insertion({ seq, token, treeBytes, body }: Entry): string {
  // The token is letters and digits, drawn after the body was made, so the body cannot hold it.
  const quote = `$t${token}$`
  return `INSERT INTO riptide_log VALUES (${seq}, '${token}', ${treeBytes}, ${quote}${body}${quote});
    NOTIFY riptide, '${seq}'`
}

const ADD_PART = 'INSERT INTO riptide_parts VALUES ($1, $2, $3, $4)'

/** Whether the database has our tables. Refuses those of another format. */
async function hasTables(query: Query): Promise<boolean> {
  const [found] = await query<{ name: unknown }>("SELECT to_regclass('riptide_meta') AS name")
  if (found!.name === null) return false
  checkFormat((await query<Row>('SELECT format FROM riptide_meta'))[0]?.format)
  return true
}

/** A store in PostgreSQL. It keeps nothing in a session, so a transaction pooler may be in between. */
class PostgresStore implements Store {
  readonly shared = true
  /** The transaction that holds the lock. */
  private locked: Query | undefined
  private process: string | undefined
  private wake: ((seq: number) => void) | undefined

  constructor(
    readonly name: string,
    /** For the log. */
    private readonly main: Link,
    /** For leases, checkpoints and notifications, which must not wait for the lock. */
    private readonly side: Link,
  ) {
    side.listener = { channel: 'riptide', hear: (seq) => this.wake?.(Number(seq)) }
  }

  async isNew(): Promise<boolean> {
    const query = await this.main.open()
    const used = 'SELECT 1 FROM riptide_meta WHERE checkpoint IS NOT NULL'
    return !(await hasTables(query)) || !(await query(used)).length
  }

  load(loader: Loader): Promise<void> {
    return this.main.transact(async (query) => {
      const [row] = await query<Row>(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
        SELECT seq, token, tree_bytes, parts, format
        FROM riptide_meta JOIN riptide_log ON seq = checkpoint`)
      if (!row) throw damaged('it has no checkpoint')
      checkFormat(row.format)
      const sql = `SELECT body FROM riptide_parts
        WHERE seq = $1 AND token = $2 AND part >= $3 ORDER BY part LIMIT ${PARTS_AT_ONCE}`
      const readParts = async (from: number): Promise<string[]> =>
        (await query<Row>(sql, [row.seq, row.token, from], LONG)).map(({ body }) => body)
      const head = { ...toEntry(row), parts: row.parts }
      const count = 'SELECT count(*)::int AS parts FROM riptide_parts WHERE seq = $1 AND token = $2'
      const [found] = await query<Row>(count, [row.seq, row.token])
      if (found!.parts !== row.parts) throw damaged('a part of its checkpoint is missing')
      await feed(loader, head, readParts, (after) => readLog(query, after))
      await query('COMMIT')
    })
  }

  async read(after: Position): Promise<Page> {
    return readLog(this.locked ?? (await this.main.open()), after)
  }

  async lock(after: Position): Promise<Page> {
    this.locked = await this.main.open()
    return readLog(this.locked, after, `${BEGIN}; ${LOCK};`)
  }

  async append(entry: Entry): Promise<void> {
    const query = this.locked!
    this.locked = undefined
    await query(`${insertion(entry)}; COMMIT`)
  }

  async unlock(): Promise<void> {
    const query = this.locked
    this.locked = undefined
    await query?.('ROLLBACK').catch(() => {})
  }

  async addPart({ seq, token }: Position, index: number, body: string): Promise<void> {
    await this.side.query(ADD_PART, [seq, token, index, body])
  }

  // The log is kept back to the checkpoint before, for a process that is a little behind.
  async publish({ seq, token }: Position, parts: number): Promise<void> {
    const ours = `seq = ${seq} AND token = '${token}'`
    const sql = `
      WITH old AS (SELECT checkpoint FROM riptide_meta),
      moved AS (
        UPDATE riptide_meta SET checkpoint = ${seq}, parts = ${parts}
        WHERE checkpoint < ${seq} AND EXISTS (SELECT FROM riptide_log WHERE ${ours})
          AND (SELECT count(*) FROM riptide_parts WHERE ${ours}) = ${parts}
        RETURNING checkpoint),
      trimmed AS (
        DELETE FROM riptide_log WHERE seq < (SELECT checkpoint FROM old) AND EXISTS (TABLE moved))
      DELETE FROM riptide_parts WHERE seq < ${seq} AND EXISTS (TABLE moved)`
    await this.side.query(sql)
  }

  async discard({ seq, token }: Position): Promise<void> {
    await this.side.query('DELETE FROM riptide_parts WHERE seq = $1 AND token = $2', [seq, token])
  }

  replace(parts: Iterable<string>, at: Omit<Entry, 'seq'>, overwrite: Overwrite): Promise<boolean> {
    return this.main.transact(async (query) => {
      const last = 'SELECT seq, tree_bytes FROM riptide_log ORDER BY seq DESC LIMIT 1'
      // Another process may be filling it with a large seed, so this waits for as long as that takes.
      const lock = `${BEGIN}; SET LOCAL lock_timeout = 0; ${LOCK}`
      const head = (await query<Row>(`${lock}; ${last}`, undefined, LONG)).map(toEntry)[0]
      if (head && (overwrite === 'new' || (overwrite === 'empty' && head.treeBytes))) {
        await query('ROLLBACK')
        return false
      }
      const entry = { ...at, seq: (head?.seq ?? 0) + 1 }
      // The row of `riptide_meta` comes first, as it does for `publish`.
      const clear = `UPDATE riptide_meta SET checkpoint = ${entry.seq};
        DELETE FROM riptide_parts; DELETE FROM riptide_log`
      await query(clear, undefined, LONG)
      let count = 0
      for (const part of parts) await query(ADD_PART, [entry.seq, entry.token, count++, part], LONG)
      const finish = `UPDATE riptide_meta SET parts = ${count}; ${insertion(entry)}; COMMIT`
      await query(finish, undefined, LONG)
      return true
    })
  }

  async renew(process: string): Promise<string[]> {
    this.process = process
    const sql = `
      WITH renewed AS (
        INSERT INTO riptide_processes VALUES ($1, now() + interval '${LEASE} ms')
        ON CONFLICT (id) DO UPDATE SET expires = excluded.expires),
      swept AS (DELETE FROM riptide_processes WHERE expires < now() - interval '1 day' AND id <> $1)
      SELECT id FROM riptide_processes WHERE expires > now()`
    return (await this.side.query<{ id: string }>(sql, [process])).map(({ id }) => id)
  }

  listen(wake: (seq: number) => void): void {
    this.wake = wake
  }

  async close(): Promise<void> {
    const { main, side, process } = this
    main.close()
    const resign = 'DELETE FROM riptide_processes WHERE id = $1'
    if (process) await side.closeAfter(side.query(resign, [process]))
    else side.close()
  }
}

/** Connects to a database, and makes our tables in it unless it is only to be read. */
export async function openPostgres(
  address: string,
  name: string,
  mode: 'read' | 'write',
): Promise<Store> {
  const main = await Link.to(address)
  await main.transact(async (query) => {
    const [settings] = await query<{ server_encoding: string }>('SHOW server_encoding')
    const encoding = settings!.server_encoding
    if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII') {
      throw new Error(`its encoding is ${encoding}. Create the database with ENCODING 'UTF8'.`)
    }
    if ((await hasTables(query)) || mode === 'read') return
    // Processes that start together would each find no tables. The lock's own transaction could go
    // on finding none, from its cache of the catalog, so this asks the catalog itself.
    const [found] = await query(`${BEGIN}; SELECT pg_advisory_xact_lock(${LOCKS}, 0);
      SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'riptide_meta'`)
    await query(found ? 'ROLLBACK' : `${SCHEMA}; COMMIT`)
  })
  return new PostgresStore(name, main, await Link.to(address))
}
