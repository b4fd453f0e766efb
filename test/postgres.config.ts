// All that runs on PostgreSQL, in a scratch cluster.
import { defineConfig } from 'vitest/config'
import { alias } from '../vite.config.js'
import { ON_EACH_STORE, SLOW_ON_EACH_STORE } from '../vitest.config.js'

export default defineConfig({
  resolve: { alias },
  test: {
    include: [...ON_EACH_STORE, ...SLOW_ON_EACH_STORE, 'test/postgres/**/*.test.ts'],
    globalSetup: ['test/support/cluster.ts', 'test/support/built-cli.ts'],
    env: { STORE: 'postgres' },
    testTimeout: 180_000,
    maxConcurrency: 4,
  },
})
