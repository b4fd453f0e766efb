// Vitest's global setup for the tests that run on the build.
import { resolve } from 'node:path'
import { build } from 'vite'

const root = resolve(import.meta.dirname, '../..')

/** Not under node_modules, whose files Vitest would load past its aliases and mocks. */
export const BUILT = resolve(root, 'test-results/built')

export async function setup() {
  await build({ root, logLevel: 'error', build: { outDir: BUILT } })
}
