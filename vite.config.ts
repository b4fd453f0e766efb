import { resolve } from 'node:path'
import { defineConfig } from 'vitest/config'
import tsconfig from './tsconfig.json' with { type: 'json' }

const alias = Object.entries(tsconfig.compilerOptions.paths).map(([name, [file]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: resolve(import.meta.dirname, file!),
}))

export default defineConfig({
  resolve: { alias },
  test: { include: ['test/**/*.test.{ts,tsx}'], testTimeout: 30_000 },
})
