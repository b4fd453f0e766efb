import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { defineConfig } from '@playwright/test'

const onPath = (process.env.PATH ?? '')
  .split(delimiter)
  .map((directory) => join(directory, 'chromium'))
  .find((file) => existsSync(file))

// There is no shared web server: each spec starts its own with test/support/vite-app.ts.
export default defineConfig({
  testDir: 'test/browser',
  testMatch: '*.spec.ts',
  projects: [{ name: 'main' }, { name: 'react-18', testMatch: 'devtools-pace.spec.ts' }],
  workers: 1,
  timeout: 60_000,
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
  use: {
    browserName: 'chromium',
    screenshot: 'only-on-failure',
    launchOptions: {
      // Without either, Playwright uses the browser of `npx playwright install chromium`.
      executablePath: process.env.CHROMIUM || onPath,
      args: [
        '--disable-background-networking',
        '--disable-component-update',
        '--disable-sync',
        '--disable-quic',
        '--no-first-run',
      ],
    },
  },
})
