import { ESLint } from 'eslint'
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, relative, resolve } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import config from '../../eslint.config.js'

/** Lints a project of these files as the real one is linted. Gives each file with its broken rule. */
async function lint(files: Record<string, string>) {
  const cwd = realpathSync(mkdtempSync(resolve(tmpdir(), 'riptide-lint-')))
  onTestFinished(() => rmSync(cwd, { recursive: true }))
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(resolve(cwd, name)), { recursive: true })
    writeFileSync(resolve(cwd, name), text)
  }
  const eslint = new ESLint({ cwd, overrideConfigFile: true, overrideConfig: config })
  return (await eslint.lintFiles('.'))
    .flatMap(({ filePath, messages }) =>
      messages
        .filter(({ ruleId }) => !ruleId || ruleId.startsWith('imports/'))
        .map(({ ruleId }) => `${relative(cwd, filePath)} ${ruleId}`),
    )
    .sort()
}

/** A project in which one file imports another. */
const importing = (from, to) => ({
  [from]: `import type { T } from './${relative(dirname(from), to).replace(/ts$/, 'js')}'`,
  [to]: 'export type T = 1',
})

it.each([
  ['a value', `import { a } from './a.js'`],
  ['a type', `import type { A } from './a.js'`],
  ['an inline type', `import { type A } from './a.js'`],
  ['a type in place', `export type B = import('./a.js').A`],
  ['a re-export', `export type { A } from './a.js'`],
  ['a namespace', `export * as a from './a.js'`],
  ['a dynamic import', `void import('./a.js')`],
])('finds a circle that is closed by %s', async (_, line) => {
  const found = await lint({
    'src/tree/a.ts': `import type { B } from './b.js'`,
    'src/tree/b.ts': line,
    'src/tree/outside.ts': `import './a.js'`,
  })
  expect(found).toEqual(['src/tree/a.ts imports/no-circle', 'src/tree/b.ts imports/no-circle'])
})

it.each(['src/sync', 'devtools/panel', 'playground/app'])('finds a long one in %s', async (at) => {
  const found = await lint({
    [`${at}/a.tsx`]: `import type { B } from './b.js'`,
    [`${at}/b.ts`]: `import type { C } from './c'`,
    [`${at}/c.ts`]: `import type { A } from './a.js'`,
  })
  expect(found).toEqual(['a.tsx', 'b.ts', 'c.ts'].map((file) => `${at}/${file} imports/no-circle`))
})

it.each([
  ['src/tree/a.ts', 'src/protocol/b.ts', 'layers'],
  ['src/connection/a.ts', 'src/store/b.ts', 'layers'],
  ['src/sync/a.ts', 'src/stores/b.ts', 'layers'],
  ['src/store/a.ts', 'src/protocol/b.ts', 'layers'],
  ['src/stores/a.ts', 'src/client/b.ts', 'layers'],
  ['src/server/a.ts', 'src/connection/b.ts', 'layers'],
  ['src/react/a.ts', 'src/server/b.ts', 'layers'],
  ['src/core.ts', 'src/react/b.ts', 'layers'],
  ['src/unlisted/a.ts', 'src/tree/b.ts', 'layers'],
  ['playground/a.ts', 'src/client/b.ts', 'layers'],
  ['src/client/a.ts', 'src/sync/writes.ts', 'port'],
  ['devtools/a.ts', 'src/sync/elixir/port.ts', 'port'],
  ['src/stores/memory.ts', 'src/sync/coordinator.ts', 'port'],
  ['src/stores/remote.ts', 'src/sync/writes.ts', 'port'],
])('keeps %s from importing %s', async (from, to, rule) => {
  expect(await lint(importing(from, to))).toEqual([`${from} imports/${rule}`])
})

it.each([
  ['src/sync/a.ts', 'src/store/b.ts'],
  ['src/sync/elixir/a.ts', 'src/sync/b.ts'],
  ['src/client/a.ts', 'src/sync/port.ts'],
  ['src/stores/remote.ts', 'src/sync/coordinator.ts'],
])('lets %s import %s', async (from, to) => {
  expect(await lint(importing(from, to))).toEqual([])
})

it("follows the package's own name", async () => {
  const line = `import 'riptide-react/core'`
  const found = await lint({ 'src/core.ts': '', 'src/tree/a.ts': line, 'playground/a.ts': line })
  expect(found).toEqual(['src/tree/a.ts imports/layers'])
})
