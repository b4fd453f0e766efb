import { cpSync, existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test } from '@playwright/test'
import { INSTALL_TIMEOUT, run } from '../package/consumer.js'

const FLAGS = ['--prefer-offline', '--no-audit', '--no-fund', '--ignore-scripts']

/**
 * Before the spec's tests, copies an app out of the checkout, installs its lock file and the packed
 * package, and runs `build`. With `RIPTIDE_HOSTS`, the copy is kept in that folder for the next run.
 */
export function installApp(name: string, build?: (folder: string) => Promise<unknown>) {
  const kept = process.env.RIPTIDE_HOSTS
  const app = { folder: '' }

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT)
    const folder = kept ? join(kept, name) : mkdtempSync(join(tmpdir(), `riptide-${name}-`))
    cpSync(join(import.meta.dirname, name), folder, { recursive: true })
    app.folder = realpathSync(folder)
    const installed = join(folder, 'node_modules/riptide-react')
    rmSync(installed, { recursive: true, force: true })
    // A lock file cannot hold the package, whose hash changes. npm keeps to it for all the rest.
    await run(folder, 'npm', 'install', '--no-save', ...FLAGS, process.env.RIPTIDE_TARBALL!)
    await build?.(app.folder)
  })

  test.afterAll(() => {
    test.setTimeout(INSTALL_TIMEOUT)
    if (!kept && existsSync(app.folder)) rmSync(app.folder, { recursive: true, force: true })
  })
  return app
}
