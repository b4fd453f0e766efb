import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished, test, vi } from 'vitest'
import { dial } from './socket.js'

const root = resolve(import.meta.dirname, '../..')
const tsx = pathToFileURL(join(root, 'node_modules/tsx/dist/loader.mjs')).href

function folder(files = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'riptide-cli-'))
  onTestFinished(() => rmSync(cwd, { recursive: true }))
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content)
  return cwd
}

function cli(cwd, line) {
  const args = ['--import', tsx, join(root, 'src/node/cli.ts'), ...line.split(' ')]
  const child = spawn(process.execPath, args, { cwd })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data))
  const exited = once(child, 'close').then(([code]) => ({ code, output }))
  onTestFinished(async () => void (child.kill('SIGKILL'), await exited))
  const url = () => vi.waitUntil(() => /ws:\S+/.exec(output)?.[0], 20_000)
  return { child, exited, url }
}

const RULES = `export default {
  interceptors: [{ mutationBefore: (path) => path[0] === 'locked' && { error: 'no' } }],
  handlers: { careless: () => void Promise.reject(new Error('unawaited')) },
  indexes: [{ path: ['todos'], orderBy: 'due' }],
  setup: (server) => server.merge(['ready'], true),
}`

test('serves a seed under a config, and keeps a snapshot through a stop and a restart', async () => {
  const seed = Buffer.from('\ufeff{"a": "é"}', 'utf16le')
  const cwd = folder({ 'seed.json': seed, 'rules.mjs': RULES })
  const saved = () => JSON.parse(readFileSync(join(cwd, 'data.json'), 'utf8'))
  const line = 'serve --port 0 --seed seed.json --snapshot data.json --config rules.mjs'
  const first = cli(cwd, line)
  const client = await dial(await first.url())
  expect(await client.call('riptide.mutation', { merge: { locked: { a: 1 } } })).toBe('no')
  expect((await client.call('riptide.hello', {})).indexes).toMatchObject([{ orderBy: 'due' }])
  await client.call('careless')
  await client.call('riptide.mutation', { merge: { b: 1 } })
  await vi.waitFor(() => expect(saved()).toEqual({ a: 'é', b: 1, ready: true }), 10_000)

  await client.call('riptide.on_disconnect', { key: 'k', mutation: { delete: { b: 1 } } })
  await client.call('riptide.mutation', { merge: { c: 1 }, delete: { a: 1 } })
  first.child.kill('SIGTERM')
  expect([(await first.exited).code, (await client.closed)[0]]).toEqual([0, 1001])
  expect(readdirSync(cwd).sort()).toEqual(['data.json', 'rules.mjs', 'seed.json'])

  const again = await dial(await cli(cwd, line).url())
  expect((await again.call('riptide.query', {})).merge).toEqual({ c: 1, ready: true })
})

test('a taken port is named, and no snapshot is written', async () => {
  const cwd = folder()
  const { port } = new URL(await cli(cwd, 'serve --port 0').url())
  expect(await cli(cwd, `serve --port ${port} --snapshot data.json`).exited).toEqual({
    code: 1,
    output: expect.stringContaining(`port ${port} of 127.0.0.1: it is already in use`),
  })
  expect(readdirSync(cwd)).toEqual([])
})

test.each([
  ['--help', 0, /^Usage: riptide-react serve/],
  ['serve --port abc', 2, /--port must be a number/],
  ['serve --prot 1', 2, /Unknown option '--prot'\. See/],
  ['serve --port 0 --snapshot bad.json', 1, /snapshot bad.json: line 2, .* left as it is/],
  ['serve --port 0 --seed none.json', 1, /seed none.json: there is no such file/],
  ['serve --port 0 --snapshot no/data.json', 1, /Cannot write the snapshot no\/data.json/],
  ['serve --port 0 --config typo.mjs', 1, /"interceptor" is not a setting/],
])('%s exits with %i and says why', async (line, code, message) => {
  const cwd = folder({ 'bad.json': '{\n"a": ', 'typo.mjs': 'export default { interceptor: [] }' })
  expect(await cli(cwd, line).exited).toEqual({ code, output: expect.stringMatching(message) })
  expect(readFileSync(join(cwd, 'bad.json'), 'utf8')).toBe('{\n"a": ')
})
