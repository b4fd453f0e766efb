// The fixtures were written by the release that introduced their format. Never write them again.
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { dirname, join } from 'node:path'
import { rule } from 'riptide-react/server'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { connect, drain, start } from '../server/wire.js'
import { cli } from '../support/processes.js'
import { rowsOf, scratchFolder, scratchStore, sql, STORE } from '../support/stores.js'

const fixture = (name) => join(import.meta.dirname, '../fixtures', name)
const fileOf = (store) => store.slice('sqlite:'.length)
afterEach(() => void vi.useRealTimers())

async function format1() {
  const store = await scratchStore()
  if (STORE === 'sqlite') copyFileSync(fixture('store-format-1.sqlite'), fileOf(store))
  else await sql(store, readFileSync(fixture('store-format-1.sql'), 'utf8'))
  return store
}

test('format 1 opens whole: the tree, write ids, expiries and disconnect writes', async () => {
  const store = await format1()
  vi.useFakeTimers({ now: new Date('2200-01-01') })
  const mutationBefore = ({ state, params }) => !state.rooms.has(params.key) && { error: 'no' }
  const interceptors = [
    rule('online/:key', { mutationBefore }),
    rule('codes/:key', { mutationBefore }),
  ]
  const { server, errors } = await start({ store, interceptors })
  expect(server.get(['wide', 'r59'])).toEqual({ n: 59 })
  expect(server.get(['codes'])).toEqual({ early: 1, late: 1 })
  await vi.advanceTimersByTimeAsync(1)
  while (server.get(['online'])) await drain()
  await drain()
  const { wide, ...rest } = server.get([])
  expect([Object.keys(wide).length, errors]).toEqual([59, []])
  expect(rest).toEqual({ n: 2, 'a×\0\ud83d': { '': [null, {}], text: 'é😀' } })
  const wire = connect(server)
  const resend = (client, id) =>
    wire.pipeline([{ op: 'increment', path: ['n'], by: 1 }], { client, id })
  expect(await Promise.all([resend('early', 1), resend('late', 1), resend('late', 2)])).toEqual([
    { reply: [1] },
    { reply: [2] },
    { reply: [3] },
  ])
})

test('a newer format is refused untouched', async () => {
  const store = await format1()
  await rowsOf(store, 'UPDATE riptide_meta SET format = 2')
  const contents = async () =>
    STORE === 'sqlite'
      ? [readFileSync(fileOf(store)), existsSync(`${fileOf(store)}-lock`)]
      : Promise.all(
          ['meta', 'log', 'parts', 'processes'].map((table) =>
            sql(store, `TABLE riptide_${table}`),
          ),
        )
  const before = await contents()
  await expect(start({ store })).rejects.toThrow(/has format 2, .* upgrade riptide-react/)
  expect(await contents()).toEqual(before)
})

test.each([
  ['DELETE FROM riptide_parts', /damaged: a part of its checkpoint is missing/],
  [
    'DELETE FROM riptide_log WHERE seq = (SELECT checkpoint + 1 FROM riptide_meta)',
    /entry \d+ of its log is missing/,
  ],
  ["UPDATE riptide_log SET body = '{'", /entry \d+ of its log cannot be read/],
  ['DELETE FROM riptide_log', /damaged: it has no checkpoint/],
])('after %s, it is refused as damaged', async (damage, message) => {
  const store = await format1()
  await rowsOf(store, damage)
  await expect(start({ store, data: { seed: 1 } })).rejects.toThrow(message)
})

describe.runIf(STORE === 'sqlite')('a SQLite file', () => {
  test('refuses a second server, by any name and from any process, until the first has closed', async () => {
    const store = await scratchStore()
    const link = join(dirname(fileOf(store)), 'link.db')
    symlinkSync('data.db', link)
    const { server } = await start({ store: `sqlite:${link}`, data: { a: 1 } })
    await expect(start({ store })).rejects.toThrow(/in use by another process/)
    const second = await cli(['serve', '--port', '0', '--store', store]).exited
    expect(second).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/in use by another process/),
    })
    await server.merge(['b'], 2)
    await server.close()
    // Once it has closed, the one file is the whole store.
    const copy = join(scratchFolder(), 'copy.db')
    copyFileSync(link, copy)
    expect((await start({ store: `sqlite:${copy}` })).server.get([])).toEqual({ a: 1, b: 2 })
    expect((await start({ store })).server.get([])).toEqual({ a: 1, b: 2 })
  })

  test.each([
    ['notes.json', /notes.json: file is not a database/],
    ['no/data.db', /its folder does not exist/],
    ['.', /it is a directory/],
  ])('%s is refused, and nothing is made', async (name, message) => {
    const folder = scratchFolder()
    writeFileSync(join(folder, 'notes.json'), '{"a": 1}'.padEnd(200))
    await expect(start({ store: `sqlite:${join(folder, name)}` })).rejects.toThrow(message)
    expect(readdirSync(folder)).toEqual(['notes.json'])
  })
})
