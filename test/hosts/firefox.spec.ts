// Playwright drives only its own build of Firefox. Puppeteer drives the one that users have.
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { delimiter, join } from 'node:path'
import { expect } from '@playwright/test'
import { build, preview } from 'vite'
import { test as base } from './backend.js'
import { installApp } from './install.js'

const executablePath =
  process.env.FIREFOX ||
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => [join(folder, 'firefox-esr'), join(folder, 'firefox')])
    .find((file) => existsSync(file))

const app = installApp('firefox', (root) => build({ root, logLevel: 'error' }))

let browser
let site

const test = base.extend({
  /** Opens a tab. A test's tabs share their storage, and an error in one fails the test. */
  openTab: async ({ backend }, provide) => {
    const context = await browser.createBrowserContext()
    const errors = []
    await provide(async () => {
      const tab = await context.newPage()
      tab.on('pageerror', (error) => errors.push(error.message))
      tab.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
      await tab.goto(`${site.resolvedUrls.local[0]}?url=${backend.url}`)
      return tab
    })
    await context.close()
    // Firefox itself logs each attempt to reach a server that is down.
    expect(errors.filter((text) => !text.includes(backend.url))).toEqual([])
  },
})

test.beforeAll(async () => {
  if (!executablePath) throw new Error('Install Firefox, or set FIREFOX to its program.')
  const puppeteer = createRequire(join(app.folder, 'package.json'))('puppeteer-core')
  site = await preview({ root: app.folder, preview: { host: '127.0.0.1', port: 0 } })
  browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath,
    defaultViewport: { width: 1100, height: 700 },
    timeout: 120_000,
  })
})

test.afterAll(async () => {
  await browser?.close()
  await site?.close()
})

const shows = (tab, ...texts) =>
  expect.poll(() => tab.$$eval('main p', (all) => all.map((p) => p.textContent))).toEqual(texts)

async function add(tab) {
  await tab.bringToFront()
  await tab.click('main button')
}

/** Waits until the list is in IndexedDB, and takes the server away. */
async function goOffline(tab, backend) {
  const stored = () =>
    new Promise((resolve) => {
      indexedDB.open('riptide:todos').onsuccess = ({ target: { result: db } }) => {
        const all = db.transaction('entries').objectStore('entries').getAll()
        all.onsuccess = () => resolve(all.result.join())
        db.close()
      }
    })
  await shows(tab, 'Buy milk')
  await expect.poll(() => tab.evaluate(stored)).toContain('Buy milk')
  await backend.stop()
}

test('changes sync both ways', async ({ openTab, backend }) => {
  const tab = await openTab()
  await shows(tab, 'Buy milk')
  await backend.write('ada', 'c', 'Call Bo')
  await shows(tab, 'Buy milk', 'Call Bo')
  await add(tab)
  await expect.poll(() => backend.texts('ada')).toContain('A task')
})

test('data and a write outlast an offline reload', async ({ openTab, backend }) => {
  const tab = await openTab()
  await goOffline(tab, backend)
  await add(tab)
  await shows(tab, 'A task', 'Buy milk', 'Offline, 1 saved')
  await tab.reload()
  await shows(tab, 'A task', 'Buy milk', 'Offline, 1 saved')
  await backend.start()
  await shows(tab, 'A task', 'Buy milk')
  await expect.poll(() => backend.texts('ada').sort()).toEqual(['A task', 'Buy milk'])
})

test("a tab shows another's offline write, and sends it once that has closed", async ({
  openTab,
  backend,
}) => {
  const [first, second] = [await openTab(), await openTab()]
  await goOffline(second, backend)
  await add(first)
  await shows(second, 'A task', 'Buy milk', 'Offline, 1 saved')
  await first.close()
  await backend.start()
  await shows(second, 'A task', 'Buy milk')
  await expect.poll(() => backend.texts('ada').sort()).toEqual(['A task', 'Buy milk'])
})

test('the panel shows a write and the state', async ({ openTab }, testInfo) => {
  const tab = await openTab()
  const panel = '>>> [aria-label="Riptide devtools"]'
  // `waitForSelector` does not notice a change inside a shadow root.
  const appears = (selector) => expect.poll(async () => !!(await tab.$(selector))).toBe(true)
  const panelText = () => tab.$eval(panel, (element) => element.innerText)
  await shows(tab, 'Buy milk')
  await tab.click('>>> [aria-label="Open Riptide devtools"]')
  await appears(panel)
  await add(tab)
  await expect.poll(panelText).toMatch(/confirmed/i)
  await tab.screenshot({ path: testInfo.outputPath('mutations.png') })
  for (const each of await tab.$$('>>> [role="tab"]')) {
    if (await each.evaluate(({ textContent }) => textContent.startsWith('State')))
      await each.click()
  }
  await appears('>>> [role="treeitem"]')
  await expect.poll(panelText).toContain('todos')
  await tab.screenshot({ path: testInfo.outputPath('state.png') })
})
