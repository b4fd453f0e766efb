// Builds the package as it is published, and then apps that have the devtools in their JSX.
import { execFile } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { runInNewContext } from 'node:vm'
import { build, type Rolldown } from 'vite'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'

const root = resolve(import.meta.dirname, '../..')
const TIMEOUT = 300_000
let scratch: string

beforeAll(async () => {
  // Under node_modules, so that the build finds its dependencies.
  mkdirSync(join(root, 'node_modules/.cache'), { recursive: true })
  scratch = mkdtempSync(join(root, 'node_modules/.cache/devtools-build-'))
  writeFileSync(join(scratch, 'package.json'), '{ "type": "module", "sideEffects": false }')
  await build({ root, logLevel: 'error', build: { outDir: join(scratch, 'esm') } })
  vi.stubEnv('NODE_ENV', 'production')
}, TIMEOUT)

afterAll(() => {
  vi.unstubAllEnvs()
  rmSync(scratch, { recursive: true, force: true })
})

/** The chunks of an app that renders the devtools of an entry point, or none. */
async function buildApp(entry?: string, options = {}) {
  const input = join(scratch, 'app.jsx')
  writeFileSync(
    input,
    `import { RiptideProvider } from './esm/src/index.js'
     ${entry ? `import { RiptideDevtools } from './esm/devtools/${entry}.js'` : 'const RiptideDevtools = () => null'}
     globalThis.app = <RiptideProvider url="ws://localhost/socket"><RiptideDevtools /></RiptideProvider>`,
  )
  const { output } = (await build({
    root: scratch,
    configFile: false,
    logLevel: 'error',
    build: { write: false, rolldownOptions: { input } },
    ...options,
  })) as Rolldown.RolldownOutput
  return output as Rolldown.OutputChunk[]
}

const sourcesOf = (chunks: Rolldown.OutputChunk[]) =>
  chunks
    .flatMap(({ modules }) => Object.entries(modules))
    .flatMap(([id, { renderedLength }]) =>
      renderedLength ? (/esm.(devtools.*)|@tanstack/.exec(id)?.[0] ?? []) : [],
    )

test('a production build holds none of the panel', { timeout: TIMEOUT }, async () => {
  const chunks = await buildApp('index')
  const without = await buildApp()
  expect(chunks).toHaveLength(without.length)
  expect(sourcesOf(chunks)).toEqual([join('esm/devtools/index.js')])
  expect(chunks[0].code).not.toMatch(/riptide-devtools|Mutations/)
  expect(chunks[0].code.length - without[0].code.length).toBeLessThan(100)
})

test(
  'the production entry keeps it, with the panel in a chunk of its own',
  { timeout: TIMEOUT },
  async () => {
    const chunks = await buildApp('production')
    const first = chunks.find(({ isEntry }) => isEntry)!
    const eager = chunks.filter(
      (chunk) => chunk === first || first.imports.includes(chunk.fileName),
    )
    expect(sourcesOf(eager).join()).toMatch(/session/)
    expect(sourcesOf(eager).join()).not.toMatch(/panel|@tanstack/)
    expect(sourcesOf(chunks).join()).toMatch(/panel/)
  },
)

test(
  'without a bundler or a `process`, it loads and renders nothing',
  { timeout: TIMEOUT },
  async () => {
    const [{ output }] = (await build({
      configFile: false,
      logLevel: 'error',
      build: {
        write: false,
        lib: { entry: join(scratch, 'esm/devtools/index.js'), formats: ['cjs'] },
        rolldownOptions: { external: /component|mount/ },
      },
    })) as [Rolldown.RolldownOutput]
    const exports = {}
    expect(output[0].code).toContain('process.env.NODE_ENV')
    runInNewContext(output[0].code, { exports, require: () => ({}) })
    expect(exports.RiptideDevtools({})).toBe(null)
  },
)

test.each(['index', 'production'])(
  'on a server, %s renders and starts nothing',
  { timeout: TIMEOUT },
  async (entry) => {
    const program = `
    import { createElement } from 'react'
    import { renderToString } from 'react-dom/server'
    import { createClient } from './esm/src/core.js'
    import { RiptideDevtools } from './esm/devtools/${entry}.js'
    const client = createClient({ url: 'ws://localhost/socket' })
    const html = renderToString(createElement(RiptideDevtools, { client, defaultOpen: true }))
    console.log(JSON.stringify([html, client.connection.events.size, client.connection.link.used]))
  `
    const options = { cwd: scratch, env: { ...process.env, NODE_ENV: 'development' } }
    const run = promisify(execFile)(
      process.execPath,
      ['--input-type=module', '-e', program],
      options,
    )
    expect(await run).toEqual({ stdout: '["",0,false]\n', stderr: '' })
  },
)
