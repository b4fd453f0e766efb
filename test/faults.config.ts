// The tests that take real time: slow lines, and real processes on SQLite that get killed.
import { defineConfig } from 'vitest/config'
import { alias } from '../vite.config.js'
import { SLOW_ON_EACH_STORE } from '../vitest.config.js'

export default defineConfig({
  resolve: { alias },
  test: {
    include: ['test/faults/**/*.test.ts', ...SLOW_ON_EACH_STORE],
    globalSetup: 'test/support/built-cli.ts',
    env: { STORE: 'sqlite' },
    testTimeout: 180_000,
    maxConcurrency: 8,
  },
})
