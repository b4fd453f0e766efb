import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import tsconfig from '../../tsconfig.json' with { type: 'json' }
import {
  checkout,
  createWorkspace,
  FORMATS,
  install,
  INSTALL_TIMEOUT,
  run,
  runProgram,
  SYNC_PROGRAM,
} from './consumer.js'

const ENTRIES = Object.keys(tsconfig.compilerOptions.paths)
const WITHOUT_REACT = ['core', 'server', 'node', 'persistence', 'vite'].map(
  (name) => `riptide-react/${name}`,
)

let workspace: ReturnType<typeof createWorkspace>
let app: string

const installed = (file: string) => join(app, 'node_modules/riptide-react', file)

beforeAll(async () => {
  workspace = createWorkspace()
  const { top, source } = workspace
  app = workspace.app
  symlinkSync(join(checkout, 'node_modules'), join(source, 'node_modules'), 'junction')
  await run(source, 'npm', 'pack', '--pack-destination', top)
  const tools = (['react', 'react-dom', '@types/react', '@types/node', 'vite'] as const).map(
    (name) => `${name}@${manifest.devDependencies[name]}`,
  )
  await install(app, join(top, `riptide-react-${manifest.version}.tgz`), ...tools)
}, INSTALL_TIMEOUT)

afterAll(() => workspace?.remove(), INSTALL_TIMEOUT)

describe.each(FORMATS)('from a .%s file', (format) => {
  test('two clients sync over a real socket', async () => {
    expect(await runProgram(app, format, SYNC_PROGRAM)).toEqual({ a: 1, b: 2 })
  })

  test.each(ENTRIES)('%s loads, and starts nothing', async (entry) => {
    const body = `console.log(Object.keys(await load('${entry}')).length)`
    expect(await runProgram(app, format, body)).toBeGreaterThan(0)
  })

  test('the hooks render, over the same modules as /core', async () => {
    const body = `
      process.env.NODE_ENV = 'production'
      const { createElement } = await load('react')
      const { renderToString } = await load('react-dom/server')
      const { createServer } = await load('riptide-react/server')
      const { RiptideProvider, useQuery, RiptideError } = await load('riptide-react')
      const core = await load('riptide-react/core')
      const client = core.createClient({ transport: createServer().transport() })
      const Status = () => useQuery(['todos']).status
      const html = renderToString(createElement(RiptideProvider, { client }, createElement(Status)))
      console.log(JSON.stringify([html, RiptideError === core.RiptideError]))
    `
    expect(await runProgram(app, format, body)).toEqual(['loading', true])
  })
})

test('the entry points without React do not load it', async () => {
  const body = `
    for (const entry of ${JSON.stringify(WITHOUT_REACT)}) load(entry)
    const loaded = Object.keys(require.cache)
    console.log(JSON.stringify(loaded.filter((file) => /node_modules.react\\b/.test(file))))
  `
  expect(await runProgram(app, 'cjs', body)).toEqual([])
})

test.each(ENTRIES)(
  "%s starts with 'use client' only if it holds nothing but React code",
  (entry) => {
    const subpath = entry.replace('riptide-react', '.') as '.'
    for (const file of Object.values(manifest.exports[subpath])) {
      const marked = /^("use strict";\s*)?["']use client/.test(
        readFileSync(installed(file), 'utf8'),
      )
      expect(marked, file).toBe(subpath !== '.' && !WITHOUT_REACT.includes(entry))
    }
  },
)

test('the declarations hold no internal member and no type of reconnecting-websocket', () => {
  const files = readdirSync(installed('dist'), { recursive: true, encoding: 'utf8' })
  const declarations = files.filter((file) => file.endsWith('.d.ts'))
  const leaks = (file: string) =>
    /^[ /*]*@internal|['"]reconnecting-websocket/m.test(
      readFileSync(installed(`dist/${file}`), 'utf8'),
    )
  expect(declarations.length).toBeGreaterThan(ENTRIES.length)
  expect(declarations.filter(leaks)).toEqual([])
})

test('the declarations are whole under NodeNext', { timeout: 180_000 }, async () => {
  const code = `
    ${ENTRIES.map((entry, at) => `export * as entry${at} from '${entry}'`).join('\n')}
    import { UUID } from 'riptide-react'
    // @ts-expect-error An id is a string.
    export const id: number = UUID.ascending()
  `
  const files = ['types.mts', 'types.cts']
  for (const file of files) writeFileSync(join(app, file), code)
  const compilerOptions = { module: 'nodenext', strict: true, noEmit: true, types: ['node'] }
  writeFileSync(join(app, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }))
  const tsc = join(checkout, 'node_modules/typescript/bin/tsc')
  expect(await run(app, process.execPath, tsc)).toBe('')
})

test.each(['mts', 'cts'])('a .%s file can declare the tree', { timeout: 180_000 }, async (kind) => {
  const code = `
    import { useQuery } from 'riptide-react'
    import { createClient } from 'riptide-react/core'
    declare module 'riptide-react' {
      interface Register { tree: { todos: Record<string, { done: boolean }> } }
    }
    export const done: boolean | undefined = useQuery(['todos', 'a', 'done']).data
    // @ts-expect-error No such key.
    useQuery(['todo'])
    // @ts-expect-error The declaration reaches /core too.
    createClient({}).merge(['todos', 'a'], { done: 1 })
  `
  const files = [`declared.${kind}`]
  writeFileSync(join(app, files[0]!), code)
  const compilerOptions = { module: 'nodenext', strict: true, noEmit: true, types: ['node'] }
  writeFileSync(join(app, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }))
  const tsc = join(checkout, 'node_modules/typescript/bin/tsc')
  expect(await run(app, process.execPath, tsc)).toBe('')
})

test('the CommonJS build is strict, as its sources are', () => {
  const files = readdirSync(installed('dist/cjs'), { recursive: true, encoding: 'utf8' })
  const isSloppy = (file: string) =>
    !/^("use client";\s*)?"use strict"/.test(readFileSync(installed(`dist/cjs/${file}`), 'utf8'))
  expect(files.filter((file) => file.endsWith('.js') && isSloppy(file))).toEqual([])
})

test('the command runs', async () => {
  const command = join(app, 'node_modules/.bin/riptide-react')
  expect(await run(app, command, 'serve', '--help')).toContain('--port')
})
