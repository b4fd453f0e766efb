// Vitest's global setup for tests that start many processes: a build starts far sooner than the source.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { build } from 'vite'

export async function setup() {
  const root = resolve(import.meta.dirname, '../..')
  // Under node_modules, so that the build finds its dependencies.
  const cache = join(root, 'node_modules/.cache')
  mkdirSync(cache, { recursive: true })
  const scratch = mkdtempSync(join(cache, 'cli-'))
  writeFileSync(join(scratch, 'package.json'), '{ "type": "module" }')
  await build({ root, logLevel: 'error', build: { outDir: join(scratch, 'esm') } })
  process.env.TEST_CLI = join(scratch, 'esm/src/node/cli.js')
  return () => rmSync(scratch, { recursive: true, force: true })
}
