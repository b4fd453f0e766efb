// Slow is not dead, in a browser: it shows an upload move, and nothing of a download.
import { expect, test as base } from '@playwright/test'
import { listen } from '../../src/node/index.js'
import { createServer } from '../../src/server/index.js'
import { slowLine } from '../connection/slow-line.js'
import { startViteApp } from '../support/vite-app.js'

const test = base.extend({
  /** Starts the page's client behind a line of `rate` bytes a second, with short timeouts. */
  async connect({ page }, provide) {
    const server = createServer({
      data: { doc: { n: 1 }, big: { text: 'x'.repeat(1_000_000) } },
      handlers: { measure: (text) => text.length },
      limits: { frameBytes: 64_000_000 },
    })
    const listener = await listen(server, { port: 0 })
    const app = await startViteApp('test/browser/connection-app')
    let line
    await provide(async (rate) => {
      line = await slowLine(listener.port, rate)
      await page.goto(app.url)
      await page.evaluate((options) => window.start(options), {
        url: `ws://127.0.0.1:${line.port}/socket`,
        heartbeat: { interval: 50, timeout: 2000 },
        timeout: 2000,
      })
      await expect(page.locator('output')).toHaveText('1')
      return line
    })
    line?.close()
    await Promise.all([app.close(), listener.close()])
  },
})

test('a long upload keeps its socket', async ({ page, connect }) => {
  // The system's own buffers hide the last few megabytes, so those must take little time.
  const line = await connect(12_000_000)
  const length = await page.evaluate(() => window.client.call('measure', 'x'.repeat(60_000_000)))
  expect([length, line.connects]).toEqual([60_000_000, 1])
})

test('a long download gets through on a longer try', async ({ page, connect }) => {
  const line = await connect(200_000)
  await page.evaluate(() => void window.client.watch(['big'], () => {}))
  const length = () => page.evaluate(() => window.client.get(['big', 'text'])?.length)
  await expect.poll(length, { timeout: 50_000 }).toBe(1_000_000)
  expect(line.connects).toBeGreaterThan(1)
})
