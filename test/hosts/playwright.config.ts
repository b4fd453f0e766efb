import { defineConfig } from '@playwright/test'
import browserTests from '../../playwright.config.js'

// Each spec installs and builds one app, so its tests share a worker.
export default defineConfig({
  testMatch: /hosts[\\/][^\\/]+\.spec\.ts$/,
  globalSetup: './pack.ts',
  outputDir: '../../test-results/hosts',
  workers: 2,
  timeout: 300_000,
  expect: { timeout: 90_000 },
  forbidOnly: browserTests.forbidOnly,
  reporter: 'list',
  use: browserTests.use,
})
