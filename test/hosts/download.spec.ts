// A production build in Chromium, which downloads the Elixir dialect only when it needs it.
import { expect } from '@playwright/test'
import { build, preview } from 'vite'
import { test } from './backend.js'
import { installApp } from './install.js'

const app = installApp('download', (root) => build({ root, logLevel: 'error' }))
const DIALECT = /dialect-[^/]*\.js/

let site

test.beforeAll(async () => {
  site = await preview({ root: app.folder, preview: { host: '127.0.0.1', port: 0 } })
})

test.afterAll(() => site?.close())

const open = (page, backend) => page.goto(`${site.resolvedUrls.local[0]}?url=${backend.url}`)
const write = (page) => page.evaluate(() => client.set(['todos', 'ada', 'c'], { text: 'Call Bo' }))
const errorsOf = (page) => page.evaluate(() => errors)

test('a client of our own server loads one script', async ({ page, backend }) => {
  const scripts = []
  page.on('request', (request) => /\.js/.test(request.url()) && scripts.push(request.url()))
  await open(page, backend)
  await write(page)
  expect(scripts).toEqual([expect.stringMatching(/index-/)])
})

test.describe('on the Elixir server', () => {
  test.use({ server: 'elixir' })

  test('a write outlasts failed downloads', async ({ page, backend }) => {
    await page.route(DIALECT, (route) => route.abort())
    await open(page, backend)
    const written = write(page)
    await expect.poll(async () => (await errorsOf(page)).length).toBeGreaterThan(1)
    expect((await errorsOf(page))[0]).toMatch(
      /^network: Could not download the code for the Elixir server: .*dialect-/,
    )
    expect(await page.evaluate(() => client.get(['todos', 'ada', 'c', 'text']))).toBe('Call Bo')
    expect(backend.texts('ada')).toEqual(['Buy milk'])
    await page.unroute(DIALECT)
    await written
    expect(backend.texts('ada')).toEqual(['Buy milk', 'Call Bo'])
  })

  test('a URL that stays failed, as a browser may keep it, is left', async ({ page, backend }) => {
    await page.route(/dialect-[^/]*\.js$/, (route) => route.abort())
    await open(page, backend)
    await write(page)
    expect([backend.texts('ada'), await errorsOf(page)]).toEqual([['Buy milk', 'Call Bo'], []])
  })

  test('a reconnect downloads nothing more', async ({ page, backend }) => {
    await open(page, backend)
    await write(page)
    await page.route(DIALECT, (route) => route.abort())
    await backend.stop()
    await backend.start()
    await page.evaluate(() => client.remove(['todos', 'ada', 'c']))
    expect([backend.texts('ada'), await errorsOf(page)]).toEqual([['Buy milk'], []])
  })
})
