// Takes docs/images/playground.png: `npx tsx test/browser/playground-screenshot.ts`.
// Given a directory, it also puts every view there, wide and light, and narrow and dark.
import { join } from 'node:path'
import { chromium } from '@playwright/test'
import playwright from '../../playwright.config.js'
import { startViteApp } from '../support/vite-app.js'

const site = await startViteApp('playground')
const browser = await chromium.launch(playwright.use!.launchOptions)
try {
  const viewport = { width: 1200, height: 800 }
  const page = await browser.newPage({ viewport, deviceScaleFactor: 2 })
  page.setDefaultTimeout(90_000)
  page.on('pageerror', console.error)
  await page.goto(site.url)
  const [alice, bob] = ['Alice', 'Bob'].map((name) => page.getByRole('region', { name }))
  const task = (name: string) => alice.getByRole('listitem', { name })
  await bob.getByRole('button', { name: 'Explore' }).click()
  await bob.getByLabel('Topic').selectOption('design')
  await bob.getByText('of 20,000').waitFor()
  await task('Try to delete this').getByRole('button', { name: 'Delete' }).click()
  await alice.getByRole('alert').waitFor()
  await alice.getByRole('switch').uncheck()
  await task('Edit this while offline').getByLabel('Done').check()
  await page.mouse.click(0, 0)
  await page.waitForTimeout(500)
  await page.screenshot({ path: join(import.meta.dirname, '../../docs/images/playground.png') })

  const [directory] = process.argv.slice(2)
  if (directory) {
    await bob.getByRole('button', { name: 'Feed' }).click()
    await bob.getByText('#100000').waitFor()
    await page.screenshot({ path: join(directory, 'playground-wide.png'), scale: 'css' })
    await bob.getByRole('button', { name: 'Explore' }).click()
    await bob.getByText('of 100,000').waitFor()
    await page.emulateMedia({ colorScheme: 'dark' })
    await page.setViewportSize({ width: 340, height: 700 })
    const path = join(directory, 'playground-narrow.png')
    await page.screenshot({ path, scale: 'css', fullPage: true })
  }
} finally {
  await browser.close()
  await site.close()
}
