import { cpSync, symlinkSync, mkdirSync, writeFileSync } from 'node:fs'
import { spawnSync } from 'node:child_process'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { inspect } from 'node:util'
import { listen, openServer } from 'riptide-react/node'
import { createServer, rule } from 'riptide-react/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { toCommand } from '../../src/node/command-line.js'
import { warnIfOpen } from '../../src/node/monitoring.js'
import { serve } from '../../src/node/serve.js'
import { redact } from '../../src/node/store/address.js'
import { start } from '../server/wire.js'
import { freePort } from '../support/cluster.js'
import { scratchFolder, scratchStore } from '../support/stores.js'
import { dial } from './socket.js'

test('/health and /metrics say how the server is doing', async () => {
  const { server } = await start({ store: await scratchStore('sqlite') })
  const { url, port, close } = await listen(server, { port: 0 })
  onTestFinished(close)
  const get = async (path) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`)
    return [response.status, await response.text()]
  }
  const client = await dial(url)
  await client.call('riptide.query', { b: { subscribe: true } })
  await client.call('riptide.mutation', { merge: { a: 1 } })
  expect(await get('/health?from=balancer')).toEqual([200, 'ok\n'])
  const [, metrics] = await get('/metrics')
  expect(metrics).toMatch(/^(# HELP (\w+) .+\n# TYPE \2 (gauge|counter)\n\2 [\d.e-]+\n)+$/)
  for (const line of [
    'healthy 1',
    'connections 1',
    'subscriptions 1',
    'tree_bytes 7',
    'writes_total 1',
    'commits_total 1',
  ]) {
    expect(metrics).toContain(`\nriptide_${line}\n`)
  }
  await server.close()
  expect(await get('/health')).toEqual([503, 'The server is stopping.\n'])
})

test.each([
  ['0.0.0.0', [], true],
  ['::', [{ mutationAfter() {} }], true],
  ['0.0.0.0', [rule('a', { mutationBefore() {} })], false],
  ['127.0.0.1', [], false],
  ['::1', [], false],
])('listening on %s with the rules %j: a warning is %s', (address, interceptors, warned) => {
  const warn = vi.fn()
  warnIfOpen(createServer({ interceptors }), { address: () => ({ address, port: 1 }) }, warn)
  expect(warn.mock.calls).toEqual(
    warned ? [[expect.stringMatching(/anyone .* can read and write everything/)]] : [],
  )
})

test.each([
  'postgres://ann:s3cret@HOST/db',
  'postgresql://ann:s3@cret@HOST/db',
  'postgres://ann:s3c/r#et@HOST/db',
  'postgres://ann@HOST/db?password=s3cret',
  'postgres://ann@HOST/db?password=s3@cret',
  'postgress://ann:s3cret@HOST/db',
  'host=HOST password=s3cret',
])('the password of %s is in no error', async (address) => {
  const store = address.replace('HOST', `127.0.0.1:${await freePort()}`)
  const error = await openServer({ store }).catch((error) => error)
  expect(error.message).toMatch(/^Cannot open postgres:\/\/127.0.0.1:\d+\/db: |^A store is/)
  expect(inspect(error) + redact(`Unexpected argument "${store}".`)).not.toMatch(/s3|cret/)
})

test.each([
  ['sqlite:data.db', 'libsql'],
  ['postgres://127.0.0.1:1/db', 'pg'],
])('%s without its driver gives the command that installs it', (store, driver) => {
  const [root, cwd] = [resolve(import.meta.dirname, '../..'), scratchFolder()]
  for (const layer of ['tree', 'protocol', 'server', 'node']) {
    cpSync(join(root, 'src', layer), join(cwd, 'src', layer), { recursive: true })
  }
  mkdirSync(join(cwd, 'node_modules'))
  for (const name of ['ws', 'immer'])
    symlinkSync(join(root, 'node_modules', name), join(cwd, 'node_modules', name), 'junction')
  writeFileSync(join(cwd, 'package.json'), '{"type": "module"}')
  const tsx = pathToFileURL(join(root, 'node_modules/tsx/dist/loader.mjs')).href
  const args = ['--import', tsx, 'src/node/cli.ts', 'export', '--store', store]
  const { status, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' })
  expect([status, stderr]).toEqual([
    1,
    expect.stringContaining(`is not installed. Run: npm install ${driver}\n`),
  ])
})

test('--seed is read only for a store that is new, and --snapshot does not go with a store', async () => {
  const [store, seed] = [await scratchStore('sqlite'), join(scratchFolder(), 'seed.json')]
  const run = (flags) => serve({ port: 0, store, seed, ...flags }, expect.unreachable)
  await expect(run({})).rejects.toThrow(/seed .* no such file/)
  writeFileSync(seed, '{"a": 1}')
  await (await run({})).stop()
  writeFileSync(seed, 'no longer JSON')
  await (await run({})).stop()
  await expect(run({ snapshot: seed })).rejects.toThrow(/takes no --snapshot/)
  expect((await start({ store })).server.get([])).toEqual({ a: 1 })
})

test.each([
  ['export', {}, /needs --store, or RIPTIDE_STORE/],
  ['serve', { RIPTIDE_STORE: '' }, /set, but empty/],
  ['import --store sqlite:a', {}, /needs a JSON file/],
  ['import a.json --store sqlite:a --table t', {}, /--table is for a postgres/],
  ['export --store sqlite:a --overwrite', {}, /export takes no --overwrite/],
  ['export out.json --store sqlite:a', {}, /Unexpected argument "out.json"/],
  ['start', {}, /commands are serve, import and export/],
])('%s with %j is refused', (line, env, message) => {
  expect(() => toCommand(line.split(' '), env)).toThrow(message)
})
