import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { PassThrough, Writable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { Progress } from '../../src/node/progress.js'
import { exportTree, importTree } from '../../src/node/transfer.js'
import { start } from '../server/wire.js'
import { cli } from '../support/processes.js'
import { scratchFolder, scratchStore, STORE } from '../support/stores.js'

const quiet = new Progress({})

function fileWith(content) {
  const file = join(scratchFolder(), 'data.json')
  writeFileSync(file, typeof content === 'string' ? content : JSON.stringify(content))
  return file
}

async function exported(store, progress = quiet) {
  const output = new PassThrough()
  const [written] = await Promise.all([
    text(output),
    exportTree(store, output, progress).finally(() => output.end()),
  ])
  return JSON.parse(written)
}

const rows = Object.fromEntries(
  Array.from({ length: 9000 }, (_, n) => [`r${n}`, { n, text: 'é😀\0'.repeat(9) }]),
)

test('the commands import a file and export it, with the store from the environment', async () => {
  const tree = { rows, '\ud83d': { '': [{}] } }
  const env = { ...process.env, RIPTIDE_STORE: await scratchStore() }
  expect(await cli(['import', fileWith(tree)], { env }).exited).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^Imported [\d,]+ bytes of JSON into \S+\.\n$/),
    stderr: '',
  })
  const { code, stdout, stderr } = await cli(['export'], { env }).exited
  expect([code, stderr, JSON.parse(stdout)]).toEqual([0, '', tree])
})

test('an import replaces data only when told to, and fills a store that is empty', async () => {
  const store = await scratchStore()
  await (await start({ store })).server.close()
  expect(await exported(store)).toEqual({})
  await importTree({ store, source: fileWith({ a: 1 }) }, quiet)
  const source = fileWith({ b: 2 })
  await expect(importTree({ store, source }, quiet)).rejects.toThrow(/holds data. Add --overwrite/)
  expect(await exported(store)).toEqual({ a: 1 })
  await importTree({ store, source, overwrite: true }, quiet)
  expect((await start({ store, data: { seed: 1 } })).server.get([])).toEqual({ b: 2 })
})

test('an import that fails, in its source or half way, changes nothing', async () => {
  const store = await scratchStore()
  await importTree({ store, source: fileWith({ a: 1 }) }, quiet)
  const run = (content, progress) =>
    importTree({ store, source: fileWith(content), overwrite: true }, progress)
  await expect(run('{"b": 1,\n"c": }', quiet)).rejects.toThrow(/line 2, column 6/)
  const failing = { show() {}, share: (_, share) => expect(share).toBeLessThan(0.7) }
  await expect(run({ rows }, failing)).rejects.toThrow(/Cannot import into/)
  expect(await exported(store)).toEqual({ a: 1 })
})

test('an import says when it has rounded a number', async () => {
  const source = fileWith('{"a": {"id": 12345678901234567891}}')
  const [, note] = await importTree({ store: await scratchStore(), source }, quiet)
  expect(note).toMatch(/beyond 2\^53 .* \["a","id"\]/)
})

test('an export reads beside a running server, and leaves in pieces', async () => {
  const store = await scratchStore()
  const { server } = await start({ store, data: { rows } })
  await server.merge(['late'], 1)
  const pieces = []
  const output = new Writable({
    write: (piece, _, done) => (pieces.push(piece), setImmediate(done)),
  })
  await exportTree(store, output, quiet)
  expect(JSON.parse(String(Buffer.concat(pieces)))).toEqual({ rows, late: 1 })
  expect(pieces.length).toBeGreaterThan(3)
  await server.merge(['later'], 1)
})

test('an export fails for a store that was never used, and for an output that fails', async () => {
  const store = await scratchStore()
  await expect(exported(store)).rejects.toThrow(/no such file|no server and no import has used it/)
  if (STORE === 'sqlite') expect(existsSync(store.slice('sqlite:'.length))).toBe(false)
  await importTree({ store, source: fileWith({ a: 1 }) }, quiet)
  const full = new Writable({ write: (_piece, _, done) => done(new Error('no space')) })
  await expect(exportTree(store, full, quiet)).rejects.toThrow(/incomplete: no space/)
})

test('both show progress on a terminal', async () => {
  let shown = ''
  const progress = new Progress({ isTTY: true, write: (line) => (shown += line) })
  const store = await scratchStore()
  await importTree({ store, source: fileWith({ rows }) }, progress)
  await exported(store, progress)
  expect(shown).toMatch(/Reading…[^]*Writing… \d+%[^]*Reading… \d+ MB[^]*Writing… \d+%/)
})
