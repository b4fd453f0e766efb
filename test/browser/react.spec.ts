import { expect, test } from '@playwright/test'
import { listen } from '../../src/node/index.js'
import { createServer } from '../../src/server/index.js'
import { createElixirServer } from '../support/elixir-server.js'
import { listenElixir } from '../support/elixir-socket.js'
import { startViteApp } from '../support/vite-app.js'

const patiently = { timeout: 30_000 }
let app: Awaited<ReturnType<typeof startViteApp>>

test.beforeAll(async () => void (app = await startViteApp('test/browser/react-app')))
test.afterAll(() => app.close())

for (const backend of ['reference', 'elixir-memory']) {
  test.describe(`on the ${backend} server`, () => {
    let site

    test.beforeEach(async ({ page }) => {
      const data = { note: { title: 'The end' }, secret: { text: 'Found' } }
      const gate = { open: false }
      const queryBefore = ([top]) =>
        top === 'secret' && !gate.open ? { error: 'auth_error' } : undefined
      const server =
        backend !== 'reference'
          ? createElixirServer({ data, rules: [{ queryBefore }] })
          : createServer({ data, interceptors: [{ queryBefore }] })
      const { url, close } = await (backend === 'reference' ? listen : listenElixir)(server, {
        port: 0,
      })
      site = { gate, close, read: server.read ?? server.get }
      await page.goto(`${app.url}?url=${url}`)
    })

    test.afterEach(() => site.close())

    test('a bound input keeps every letter and its caret', async ({ page }) => {
      const input = page.getByRole('textbox')
      await expect(input).toHaveValue('The end', patiently)
      await input.evaluate((element: HTMLInputElement) => {
        element.focus()
        element.setSelectionRange(4, 4)
        // React mirrors each value that it renders in the attribute.
        const values = (window.values = [])
        const observer = new MutationObserver((changes) =>
          values.push(...changes.map(({ oldValue }) => oldValue)),
        )
        observer.observe(element, { attributeFilter: ['value'], attributeOldValue: true })
      })
      const typed = 'quick brown fox jumps over the lazy dog at the '
      await page.keyboard.type(typed, { delay: 15 })
      await expect(page.locator('output')).toHaveText('0', patiently)
      await expect(input).toHaveValue(`The ${typed}end`)
      expect(site.read(['note', 'title'])).toBe(`The ${typed}end`)
      expect(await input.evaluate((element) => element.selectionStart)).toBe(4 + typed.length)
      const values = await page.evaluate(() => window.values)
      expect(values.filter((value, at) => value !== values[at - 1])).toEqual(
        [...typed].map((_, length) => `The ${typed.slice(0, length)}end`),
      )
    })

    test('a refused suspense query reaches its boundary, and a reset loads it', async ({
      page,
    }) => {
      const retry = page.getByRole('button', { name: 'auth_error' })
      await expect(retry).toBeVisible(patiently)
      site.gate.open = true
      await retry.click()
      await expect(page.getByText('Found')).toBeVisible(patiently)
    })
  })
}
