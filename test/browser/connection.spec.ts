import { expect, test as base } from '@playwright/test'
import { riptide } from '../../src/node/vite.js'
import { createServer } from '../../src/server/index.js'
import { startViteApp } from '../support/vite-app.js'

const HOUR = 3_600_000

/** Vite's script would reload a page that was frozen. */
const withoutHotReload = {
  name: 'without-hot-reload',
  transformIndexHtml: { order: 'post', handler: (html) => html.replace(/.*@vite\/client.*/, '') },
}

const test = base.extend({
  /** The page's address, and a server whose open sockets can be silenced or closed. */
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from it
  async site({}, provide) {
    const server = createServer({ data: { doc: { n: 1 } } })
    const sockets = []
    function accept(channel, options) {
      const socket = { ...channel, silent: false }
      const send = (frame) => socket.silent || channel.send(frame)
      sockets.push(socket)
      return server.accept({ ...channel, send }, options)
    }
    const plugins = [riptide({ server: { ...server, accept } }), withoutHotReload]
    const app = await startViteApp('test/browser/connection-app', { plugins })
    await provide({ url: app.url, server, sockets })
    await app.close()
    await server.close()
  },
})

/** Opens the page with timers so long that only an event can cause a check or a retry. */
async function open(page, { url }, options = {}) {
  await page.goto(url)
  const heartbeat = { interval: HOUR, timeout: HOUR }
  await page.evaluate((all) => window.start(all), { heartbeat, ...options })
  await expect(page.locator('output')).toHaveText('1')
  return page.locator('p')
}

test('a page that comes online cuts its retry delay short', async ({ page, context, site }) => {
  const statuses = await open(page, site, { reconnect: { initialDelay: HOUR, maxDelay: HOUR } })
  await context.setOffline(true)
  site.sockets[0].close({ code: 1001 })
  await expect(statuses).toHaveText('connecting ready disconnected', { timeout: 15_000 })
  await page.evaluate(() => void window.client.merge(['doc', 'n'], 2))
  await context.setOffline(false)
  await expect(statuses).toHaveText('connecting ready disconnected connecting ready')
  await expect.poll(() => site.server.get(['doc', 'n'])).toBe(2)
})

test('a page that comes online checks an open socket', async ({ page, context, site }) => {
  await open(page, site)
  site.sockets[0].silent = true
  await site.server.merge(['doc', 'n'], 2)
  await context.setOffline(true)
  await context.setOffline(false)
  await expect(page.locator('output')).toHaveText('2', { timeout: 15_000 })
})

/** A tab outside Playwright's contexts, whose pages are always visible, driven by plain CDP. */
async function openTab(browser, url) {
  const cdp = await browser.newBrowserCDPSession()
  const { targetId } = await cdp.send('Target.createTarget', { url })
  const { sessionId } = await cdp.send('Target.attachToTarget', { targetId })
  const send = (method, params) =>
    new Promise((resolve) => {
      cdp.once('Target.receivedMessageFromTarget', ({ message }) => resolve(JSON.parse(message)))
      const message = JSON.stringify({ id: 1, method, params })
      void cdp.send('Target.sendMessageToTarget', { sessionId, message })
    })
  return {
    send,
    run: async (expression) =>
      (await send('Runtime.evaluate', { expression })).result?.result.value,
    show: () => cdp.send('Target.activateTarget', { targetId }),
    cover: () => cdp.send('Target.createTarget', { url: 'about:blank' }),
    close: () => cdp.send('Target.closeTarget', { targetId }),
  }
}

test('a frozen tab whose socket died recovers when it is shown', async ({ browser, site }) => {
  const tab = await openTab(browser, site.url)
  const shows = (expression) => expect.poll(() => tab.run(expression), { timeout: 15_000 })
  await shows('typeof start').toBe('function')
  await tab.run(`start({ heartbeat: { interval: ${HOUR}, timeout: ${HOUR} } })`)
  await shows('document.body.innerText').toMatch(/^connecting ready\s+1$/)
  await tab.cover()
  await shows('document.visibilityState').toBe('hidden')
  await tab.send('Page.setWebLifecycleState', { state: 'frozen' })
  site.sockets[0].silent = true
  await site.server.merge(['doc', 'n'], 2)
  await tab.send('Page.setWebLifecycleState', { state: 'active' })
  await tab.show()
  await shows('document.body.innerText').toMatch(/ready disconnected connecting ready\s+2$/)
  await tab.close()
})

test("a server's close code reaches the policy", async ({ page, site }) => {
  const statuses = await open(page, site)
  site.sockets[0].close({ code: 4401, reason: 'revoked' })
  await expect(statuses).toHaveText('connecting ready failed')
})

test('binary frames are read, and a bad frame is skipped', async ({ page, site }) => {
  await open(page, site)
  const body = { merge: { doc: { n: 'é' } } }
  site.sockets[0].send('not JSON')
  site.sockets[0].send(
    Buffer.from(JSON.stringify({ type: 'cast', action: 'riptide.mutation', body })),
  )
  await expect(page.locator('output')).toHaveText('é')
})
