import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { expect as baseExpect, test as base } from '@playwright/test'
import { WebSocketServer } from 'ws'
import { createServer } from '../../src/server/index.js'
import { createElixirServer } from '../support/elixir-server.js'
import { startViteApp } from '../support/vite-app.js'

// Each test loads several pages, which is slow on a busy machine.
const expect = baseExpect.configure({ timeout: 30_000 })
base.describe.configure({ timeout: 180_000 })

const data = { todos: { 0: { title: 'old' } }, stats: { n: 10 } }

/** The server of the running test, for the page that is rendered from it. */
let current

const serverRendering = {
  name: 'server-rendering',
  configureServer(vite) {
    vite.middlewares.use('/rendered', async (request, response) => {
      const file = await readFile(`${vite.config.root}/index.html`, 'utf8')
      const { render } = await vite.ssrLoadModule('/render.tsx')
      const template = await vite.transformIndexHtml('/index.html', file)
      response.setHeader('content-type', 'text/html')
      response.end(await render(template, current.socket, current.server.transport()))
    })
  },
}

const test = base.extend({
  backend: ['reference', { option: true }],

  app: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from it
    async ({}, provide) => {
      const app = await startViteApp('test/browser/persistence-app', { plugins: [serverRendering] })
      await provide(app)
      await app.close()
    },
    { scope: 'worker' },
  ],

  /** A server whose sockets can be cut off while the pages still load, and tabs of one profile. */
  async site({ app, backend, context }, provide) {
    const server = backend !== 'reference' ? createElixirServer({ data }) : createServer({ data })
    let online = true
    const lines = new Set()
    const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0, verifyClient: () => online })
    sockets.on('connection', (socket) => {
      const line = { deaf: false, mute: false }
      const channel = server.transport().open({
        open() {},
        message: (frame) => line.mute || socket.send(frame),
        close: () => socket.terminate(),
      })
      lines.add(line)
      socket.on('message', (frame) => {
        if (/riptide\.(mutation|pipeline)/.test(frame)) site.sent++
        if (!line.deaf) channel.send(String(frame))
      })
      socket.on('close', () => channel.close())
      socket.on('error', () => socket.terminate())
    })
    await once(sockets, 'listening')
    const faults = []
    const site = (current = {
      server,
      faults,
      socket: `ws://127.0.0.1:${sockets.address().port}`,
      origin: new URL(app.url).origin,
      /** The writes that have come in, resends too. */
      sent: 0,
      /** The titles that the server has stored, in order. */
      titles: [],
      setOnline(next) {
        online = next
        if (!online) for (const socket of sockets.clients) socket.terminate()
      },
      /** The sockets that are open now stop carrying frames: to the server, or from it. */
      break: (way) => lines.forEach((line) => (line[way] = true)),
      async open(path = '') {
        const page = await context.newPage()
        page.on('pageerror', (error) => faults.push(error.message))
        page.on('console', (message) => {
          if (message.type() === 'error' && !/^WebSocket/.test(message.text()))
            faults.push(message.text())
        })
        await page.goto(`${app.url}${path}?socket=${site.socket}`)
        await expect(page.locator('#saving')).toContainText('ready')
        return page
      },
    })
    server.onCommit(({ merge }) => {
      site.titles.push(...Object.values(merge.todos ?? {}).map(({ title }) => title))
    })
    await provide(site)
    site.setOnline(false)
    sockets.close()
    await server.close?.()
    expect(faults).toEqual([])
  },
})

async function add(page, ...titles) {
  for (const title of titles) {
    await page.getByLabel('New todo').fill(title)
    await page.getByLabel('New todo').press('Enter')
  }
}

const shows = (page, titles) => expect(page.locator('li')).toHaveText(titles)
const dataIs = (page, state) => expect(page.locator('#data')).toHaveText(state)
const hasSaved = (page, count) =>
  expect(page.locator('#saving')).toHaveText(`ready, 0 unsaved, ${count} saved`)

/** Everything in the database, as text. */
const stored = (page) =>
  page.evaluate(async () => {
    const done = (request) =>
      new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
    // Opening a database that is not there would make an empty one.
    if (!(await indexedDB.databases()).length) return ''
    const database = await done(indexedDB.open('riptide:todos'))
    const values = await done(database.transaction('entries').objectStore('entries').getAll())
    database.close()
    return values.join('\n')
  })

/** A tab whose data has reached the storage. */
async function warm(site) {
  const page = await site.open()
  await dataIs(page, 'live')
  await expect.poll(() => stored(page)).toMatch(/"old"[^]*"n":10|"n":10[^]*"old"/)
  return page
}

/** Ends a tab's process, so that none of its code gets to run. */
async function kill(page) {
  const session = await page.context().newCDPSession(page)
  const crashed = page.waitForEvent('crash')
  session.send('Page.crash').catch(() => {})
  await crashed
  await page.close()
}

for (const backend of ['reference', 'elixir-memory']) {
  test.describe(`on ${backend}`, () => {
    test.use({ backend })

    test('writes made offline outlast a reload and a killed tab, and are applied once', async ({
      site,
    }) => {
      const first = await warm(site)
      site.setOnline(false)
      await add(first, 'a', 'b')
      await hasSaved(first, 2)
      await first.reload()
      await shows(first, ['old', 'a', 'b'])
      await dataIs(first, 'stale')
      await add(first, 'c')
      await hasSaved(first, 3)
      await kill(first)

      site.setOnline(true)
      const second = await site.open()
      await dataIs(second, 'live')
      await hasSaved(second, 0)
      await expect.poll(() => stored(second)).not.toContain('"tried"')
      await second.reload()
      await dataIs(second, 'live')
      await shows(second, ['old', 'a', 'b', 'c'])
      expect(site).toMatchObject({ titles: ['a', 'b', 'c'], sent: 3 })
    })

    test('a tab that opens beside one with data and queued writes loses nothing', async ({
      site,
    }) => {
      const first = await warm(site)
      site.setOnline(false)
      await add(first, 'a')
      await hasSaved(first, 1)
      const second = await site.open()
      await shows(second, ['old', 'a'])
      await add(second, 'b')
      await shows(first, ['old', 'a', 'b'])
      await add(first, 'c')
      await shows(second, ['old', 'a', 'b', 'c'])

      site.setOnline(true)
      for (const page of [first, second]) {
        await dataIs(page, 'live')
        await hasSaved(page, 0)
        await shows(page, ['old', 'a', 'b', 'c'])
        expect(await page.evaluate(() => window.errors)).toEqual([])
      }
      expect(site).toMatchObject({ titles: ['a', 'b', 'c'], sent: 3 })
    })

    test('an open tab takes over what a killed one was sending', async ({ site }) => {
      const first = await warm(site)
      site.break('deaf')
      const second = await site.open()
      await dataIs(second, 'live')
      await add(first, 'a', 'b')
      await hasSaved(first, 2)
      expect(site.titles).toEqual([])
      await kill(first)
      await shows(second, ['old', 'a', 'b'])
      await hasSaved(second, 0)
      expect(site.titles).toEqual(['a', 'b'])
    })
  })
}

test('an increment whose reply was lost to a reload is applied and shown once', async ({
  site,
}) => {
  const page = await warm(site)
  site.break('mute')
  await page.evaluate(() => window.increment())
  await hasSaved(page, 1)
  await expect.poll(() => site.server.get(['stats', 'n'])).toBe(11)
  await page.addInitScript(() => {
    const seen = (window.seen = new Set())
    const look = () => seen.add(document.querySelector('output')?.textContent ?? 'none')
    new MutationObserver(look).observe(document, {
      subtree: true,
      childList: true,
      characterData: true,
    })
  })
  await page.reload()
  await dataIs(page, 'live')
  await hasSaved(page, 0)
  expect(await page.evaluate(() => [...window.seen])).toEqual(['none', '11'])
  expect(site.server.get(['stats', 'n'])).toBe(11)
})

test('without Web Locks, the writes of a page that was reloaded are still sent', async ({
  site,
  context,
}) => {
  await context.addInitScript(() => delete Navigator.prototype.locks)
  const page = await warm(site)
  site.break('deaf')
  await add(page, 'a')
  await hasSaved(page, 1)
  await page.reload()
  await shows(page, ['old', 'a'])
  await hasSaved(page, 0)
  expect(site.titles).toEqual(['a'])
})

test('when the browser closes and wipes the database, it is filled again at once', async ({
  site,
  context,
}) => {
  const page = await warm(site)
  site.setOnline(false)
  await add(page, 'a')
  await hasSaved(page, 1)
  const session = await context.newCDPSession(page)
  await session.send('Storage.clearDataForOrigin', {
    origin: site.origin,
    storageTypes: 'indexeddb',
  })
  await expect.poll(() => stored(page)).toContain('"a"')
  await add(page, 'b')
  await hasSaved(page, 2)
  await expect.poll(() => stored(page)).toContain('"old"')
  await page.reload()
  await shows(page, ['old', 'a', 'b'])
})

test('a stored row that makes the page throw is replaced by the mended one', async ({ site }) => {
  const page = await warm(site)
  const setTitle = (title) => site.server.mutation({ merge: { todos: { 0: { title } } } })
  await setTitle({ not: 'text' })
  await expect.poll(() => stored(page)).toContain('"not"')
  site.setOnline(false)
  await setTitle('mended')
  await page.reload()
  await expect.poll(() => site.faults.length).toBeGreaterThan(1)
  await expect(page.locator('#root')).toBeEmpty()
  site.setOnline(true)
  await expect.poll(() => stored(page)).toContain('mended')
  await page.reload()
  await shows(page, ['mended'])
  for (const fault of site.faults.splice(0)) expect(fault).toContain('Objects are not valid')
})

test('when the storage is full, the app is told and work goes on in memory', async ({
  site,
  context,
}) => {
  const blank = await context.newPage()
  const session = await context.newCDPSession(blank)
  await session.send('Storage.overrideQuotaForOrigin', { origin: site.origin, quotaSize: 200_000 })
  const page = await warm(site)
  site.setOnline(false)
  await page.evaluate(() => {
    // Random, since the browser compresses what it stores.
    const text = Array.from({ length: 20_000 }, () => crypto.randomUUID()).join('')
    window.client.merge(['todos', 1], { title: 'large', text })
  })
  await expect(page.locator('#saving')).toHaveText('failed, 1 unsaved, 0 saved')
  await add(page, 'a')
  await shows(page, ['old', 'a', 'large'])
  site.setOnline(true)
  await dataIs(page, 'live')
  await expect.poll(() => site.titles).toEqual(['large', 'a'])
  expect(await page.evaluate(() => window.errors)).toEqual([
    expect.stringMatching(/^storage: .*is full/),
  ])
})

test('server-rendered HTML hydrates over a warm cache without a mismatch', async ({ site }) => {
  const first = await warm(site)
  site.setOnline(false)
  await add(first, 'queued')
  await hasSaved(first, 1)
  await first.close()
  await site.server.merge(['todos', '0', 'title'], 'rendered')

  const page = await site.open('rendered')
  await hasSaved(page, 1)
  await shows(page, ['rendered', 'queued'])
  await expect(page.locator('output')).toHaveText('none')
  await page.evaluate(() => window.hydrateRest())
  await expect(page.locator('output')).toHaveText('10')
  site.setOnline(true)
  await dataIs(page, 'live')
  await shows(page, ['rendered', 'queued'])
})
