import { isRecord, put, read, type Tree } from '../tree/record.js'
import { copyValue } from '../tree/value.js'
import { nameOf, storeError } from './store/address.js'
import { Link, type Query } from './store/postgres-link.js'

// The Elixir server keeps a row for each leaf. Its path is each key followed by this sign.
const AFTER_KEY = '×'
const ROWS_AT_ONCE = 20_000
const TIMEOUT = 10 * 60_000

interface Row {
  path: string
  value: string | null
}

/** What was read of a table. */
export interface Table {
  tree: Tree
  /** How many leaves lay under a branch of the same path, where that server does not show them. */
  hidden: number
}

/** Adds a row as that server's queries do: it drops empty keys, and a later row covers an earlier. */
function addRow(table: Table, { path, value }: Row): void {
  const keys = path.split(AFTER_KEY).filter(Boolean)
  const last = keys.pop()
  if (last === undefined || !path.endsWith(AFTER_KEY)) {
    throw new Error(`the path ${JSON.stringify(path)} is not keys that each end in ${AFTER_KEY}.`)
  }
  let branch = table.tree
  for (const key of keys) {
    let next = read(branch, key)
    if (!isRecord(next)) {
      if (next !== undefined) table.hidden++
      put(branch, key, (next = {}))
    }
    branch = next as Tree
  }
  // A null is stored as SQL's NULL. `copyValue` refuses a number that is too large for JavaScript.
  const parsed: unknown = JSON.parse(value ?? 'null')
  const plain = typeof parsed === 'string' || typeof parsed === 'boolean'
  put(branch, last, plain ? parsed : copyValue(parsed, [...keys, last], 'json'))
}

async function readRows(
  query: Query,
  name: string,
  progress: (rows: number) => void,
): Promise<Table> {
  const table: Table = { tree: {}, hidden: 0 }
  await query(`BEGIN READ ONLY; DECLARE leaves NO SCROLL CURSOR FOR
    SELECT path, value::text FROM "${name.replaceAll('"', '""')}" ORDER BY path COLLATE "C"`)
  for (let count = 0; ;) {
    const rows = await query<Row>(`FETCH ${ROWS_AT_ONCE} FROM leaves`, undefined, TIMEOUT)
    if (!rows.length) return table
    for (const row of rows) addRow(table, row)
    progress((count += rows.length))
  }
}

/** Reads the table of an Elixir server's PostgreSQL store, as of one moment. It writes nothing. */
export async function readElixirTable(
  address: string,
  name: string,
  progress: (rows: number) => void,
): Promise<Table> {
  let link: Link | undefined
  try {
    link = await Link.to(address)
    return await link.transact((query) => readRows(query, name, progress))
  } catch (cause) {
    const remedy = {
      '42P01': 'there is no such table. Name it with --table.',
      '42703': "it does not have the columns path and value of the Elixir server's table.",
    }[(cause as { code?: string }).code ?? '']
    const source = `the table ${JSON.stringify(name)} of ${nameOf(address)}`
    throw storeError('read', source, remedy ? new Error(remedy) : cause)
  } finally {
    link?.close()
  }
}
