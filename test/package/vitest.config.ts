import { resolve } from 'node:path'
import { defineConfig } from 'vitest/config'
import { alias, BUILDING } from '../../vite.config.js'

export default defineConfig({
  root: resolve(import.meta.dirname, '../..'),
  resolve: { alias },
  test: { include: BUILDING, testTimeout: 30_000 },
})
