import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect } from '@playwright/test'
import { run } from '../package/consumer.js'
import { test as base } from './backend.js'
import { installApp } from './install.js'

process.env.NEXT_TELEMETRY_DISABLED = '1'
const NEXT = 'node_modules/next/dist/bin/next'

// No server runs during the build, so a page that was rendered then would fail it.
const app = installApp('next', (folder) => run(folder, process.execPath, NEXT, 'build'))

const test = base.extend({
  /** `next start`, on the test's own backend. */
  site: async ({ backend }, provide) => {
    const child = spawn(process.execPath, [NEXT, 'start', '-H', '127.0.0.1', '-p', '0'], {
      cwd: app.folder,
      env: { ...process.env, RIPTIDE_URL: backend.url },
    })
    const exited = once(child, 'exit')
    const site = { url: '', log: '' }
    for (const output of [child.stdout, child.stderr])
      output.on('data', (text) => (site.log += text))
    try {
      await expect.poll(() => site.log).toContain('Ready')
      site.url = /http:\/\/127\.0\.0\.1:\d+/.exec(site.log)![0]
      await provide(site)
    } finally {
      child.kill('SIGKILL')
      await exited
    }
  },
  /** Ada's browser. A complaint in its console, such as a hydration mismatch, fails the test. */
  page: async ({ page, site }, provide) => {
    const cookies = Object.entries({ user: 'ada', token: 'token-of-ada' })
    await page
      .context()
      .addCookies(cookies.map(([name, value]) => ({ name, value, url: site.url })))
    const complaints = []
    page.on('pageerror', (error) => complaints.push(error.message))
    page.on('console', (m) => /error|warning/.test(m.type()) && complaints.push(m.text()))
    await provide(page)
    await page.close()
    expect(complaints).toEqual([])
  },
})

const get = (site, user, token = `token-of-${user}`) =>
  fetch(site.url, { headers: { cookie: `user=${user}; token=${token}` } })
const html = async (site, user) => (await get(site, user)).text()
const live = (page) => expect(page.getByRole('list')).toHaveAttribute('aria-busy', 'false')

test('each request is rendered with the data of its moment', async ({ site, backend }) => {
  expect(await html(site, 'ada')).toContain('>Buy milk</a>')
  await backend.write('ada', 'a', 'Buy tea')
  const second = await html(site, 'ada')
  expect(second).toContain('>Buy tea</a>')
  expect(second).not.toContain('Buy milk')
})

test("requests at the same time hold only their own user's data", async ({ site }) => {
  const users = Array.from({ length: 10 }, (_, at) => (at % 2 ? 'ada' : 'bo'))
  const pages = await Promise.all(users.map((user) => html(site, user)))
  expect(pages.map((page) => [page.includes('Buy milk'), page.includes('Walk the dog')])).toEqual(
    users.map((user) => [user === 'ada', user === 'bo']),
  )
})

test("the server's rules apply to what a page preloads", async ({ site }) => {
  const response = await get(site, 'ada', 'token-of-bo')
  expect(response.status).toBe(500)
  expect(await response.text()).not.toContain('Buy milk')
  await expect.poll(() => site.log).toContain('not_yours')
})

test('the page hydrates in place, and goes live', async ({ site, page, backend }) => {
  await page.addInitScript(() => {
    window.removed = []
    const note = ({ removedNodes }) =>
      removedNodes.forEach((node) => /milk/.test(node.innerText) && window.removed.push(node))
    new MutationObserver((records) => records.forEach(note)).observe(document, {
      childList: true,
      subtree: true,
    })
  })
  await page.goto(site.url)
  await live(page)
  await backend.write('ada', 'c', 'Call Bo')
  await expect(page.getByRole('listitem')).toHaveText(['Buy milk', 'Call Bo'])
  expect(await page.evaluate(() => window.removed.filter((n) => n.tagName !== 'SCRIPT'))).toEqual(
    [],
  )
})

test('a Server Action writes with a new id', async ({ site, page, backend }) => {
  await page.goto(site.url)
  await live(page)
  await page.getByLabel('New task').fill('Water the plants')
  await page.getByRole('button', { name: 'Add' }).click()
  await expect(page.getByRole('listitem')).toHaveText(['Water the plants', 'Buy milk'])
  expect(backend.texts('ada')).toContain('Water the plants')
})

test("a navigation and back keep the socket, and never show the router's old copy", async ({
  site,
  page,
  backend,
}) => {
  let sockets = 0
  page.on('websocket', () => sockets++)
  await page.goto(site.url)
  await live(page)
  await page.getByRole('link', { name: 'Buy milk' }).click()
  const editor = page.getByLabel('Task', { exact: true })
  await expect(editor).toHaveValue('Buy milk')
  await editor.fill('Buy oat milk')
  await expect.poll(() => backend.texts('ada')).toEqual(['Buy oat milk'])
  await backend.write('ada', 'c', 'Call Bo')

  await page.evaluate(() => {
    window.shown = []
    new MutationObserver(() => window.shown.push(document.body.innerText)).observe(document.body, {
      childList: true,
      characterData: true,
      subtree: true,
    })
  })
  await page.goBack()
  await expect(page.getByRole('listitem')).toHaveText(['Buy oat milk', 'Call Bo'])
  const shown = (await page.evaluate(() => window.shown)).join()
  expect(shown).toContain('Buy oat milk')
  expect(shown).not.toMatch(/Buy milk|Loading/)
  expect(sockets).toBe(1)
})

test('when the server is down, the error names the refused connection', async ({
  site,
  backend,
}) => {
  await backend.stop()
  expect((await get(site, 'ada')).status).toBe(500)
  // Next.js marks the error that failed the request with a cross.
  await expect.poll(() => site.log).toMatch(/⨯.*ECONNREFUSED/)
  await backend.start()
  expect(await html(site, 'ada')).toContain('>Buy milk</a>')
})

test.describe('on the Elixir server', () => {
  test.use({ server: 'elixir' })

  test('the page is rendered, and goes live', async ({ site, page, backend }) => {
    expect(await html(site, 'ada')).toContain('>Buy milk</a>')
    await page.goto(site.url)
    await live(page)
    await backend.write('ada', 'c', 'Call Bo')
    await expect(page.getByRole('listitem')).toHaveText(['Buy milk', 'Call Bo'])
  })
})
