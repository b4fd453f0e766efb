// The fixture is a table that the Elixir server wrote, beside what that server answered for it.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { PASSWORD } from '../support/cluster.js'
import { cli, exported } from '../support/processes.js'
import { scratchStore, sql } from '../support/stores.js'

const { rows, tree } = JSON.parse(
  readFileSync(join(import.meta.dirname, '../fixtures/elixir-table.json'), 'utf8'),
)

async function source(table, contents = rows) {
  const address = await scratchStore()
  await sql(address, `CREATE TABLE ${table} (path text COLLATE "C" PRIMARY KEY, value jsonb)`)
  const columns = [0, 1].map((at) => contents.map((row) => row[at]).reverse())
  await sql(address, `INSERT INTO ${table} SELECT * FROM unnest($1::text[], $2::jsonb[])`, columns)
  return address
}

test.each(['sqlite', 'postgres'])(
  'an import into %s gives the tree that the Elixir server shows',
  async (kind) => {
    const address = await source('riptide')
    const store = kind === 'postgres' ? address : await scratchStore(kind)
    const readOnly = `${address}%20-cdefault_transaction_read_only%3Don`
    const { code, stdout } = await cli(['import', readOnly, '--store', store]).exited
    expect([code, stdout]).toEqual([0, expect.stringContaining('Left out 2 leaves')])
    expect(await exported(store)).toEqual(tree)
  },
)

test("the table's name is a flag, and stays a name", async () => {
  const [address, store] = [await source('"My ""data""; --"'), await scratchStore()]
  const run = (...flags) => cli(['import', address, '--store', store, ...flags]).exited
  expect((await run()).stderr).toMatch(/table "riptide" of .*no such table. Name it with --table/)
  expect((await run('--table', 'My "data"; --')).code).toBe(0)
})

test('a table of another layout is refused', async () => {
  const address = await source('riptide', [['a/b', '1']])
  const { code, stderr } = await cli(['import', address, '--store', await scratchStore()]).exited
  expect([code, stderr]).toEqual([1, expect.stringContaining('the path "a/b" is not keys')])
})

test('a wrong password is explained, and not printed', async () => {
  const store = process.env.TEST_POSTGRES.replace(PASSWORD, `${PASSWORD}x`)
  const { code, stderr } = await cli(['serve', '--port', '0', '--store', store]).exited
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^Cannot open postgres:\/\/127\S+: password authentication failed/),
  ])
  expect(stderr).not.toContain(PASSWORD)
})
