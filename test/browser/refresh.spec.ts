// Edits an app's modules under a running Vite, with the server out of reach.
import { once } from 'node:events'
import { mkdtemp, realpath, rm, symlink, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { expect as baseExpect, test as base } from '@playwright/test'
import react from '@vitejs/plugin-react'
import { WebSocketServer } from 'ws'
import { createServer } from '../../src/server/index.js'
import { startViteApp } from '../support/vite-app.js'

const expect = baseExpect.configure({ timeout: 60_000 })
base.describe.configure({ timeout: 240_000 })

const MAIN = `
import { createRoot } from 'react-dom/client'
import { App } from './app.jsx'
createRoot(document.querySelector('#root')).render(<App />)`

const list = (label) => `
import { useMutation, usePaginatedQuery, usePresence, useUndo } from 'riptide-react'
export function List() {
  const { data, loadMore } = usePaginatedQuery(['rows'], { pageSize: 2 })
  const { merge, isPending } = useMutation()
  const { canUndo } = useUndo()
  usePresence(['online', 'me'], true)
  window.merge = merge
  return <>
    <h2>${label}</h2>
    <output>{data?.length} rows{isPending && ', pending'}{canUndo && ', undo'}</output>
    <button onClick={loadMore}>More</button>
  </>
}`

const app = (label, url, { hook = '', given = false } = {}) => `
import { useState } from 'react'
import { createClient, RiptideProvider } from 'riptide-react'
import { List } from './list.jsx'
const options = { url: '${url}', reconnect: { maxDelay: 200 } }
const props = ${given ? '{ client: createClient(options) }' : 'options'}
export function App() {
  ${hook}
  return <RiptideProvider {...props}><h1>${label}</h1><List /></RiptideProvider>
}`

const test = base.extend({
  async site({ page }, provide) {
    const rows = { a: 1, b: 2, c: 3, d: 4, e: 5 }
    const server = createServer({ data: { rows } })
    let online = true
    const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0, verifyClient: () => online })
    sockets.on('connection', (socket) => {
      const channel = server.transport().open({
        open() {},
        message: (frame) => socket.send(frame),
        close: () => socket.terminate(),
      })
      socket.on('message', (frame) => channel.send(String(frame)))
      socket.on('close', () => channel.close())
    })
    await once(sockets, 'listening')
    const url = `ws://127.0.0.1:${sockets.address().port}`
    const root = await realpath(await mkdtemp(join(tmpdir(), 'refresh-')))
    const write = (name, text) => writeFile(join(root, name), text)
    await symlink(resolve(import.meta.dirname, '../../node_modules'), join(root, 'node_modules'))
    await write(
      'index.html',
      '<div id="root"></div><script type="module" src="/main.jsx"></script>',
    )
    await write('main.jsx', MAIN)
    await write('list.jsx', list('one'))
    const faults = []
    page.on('pageerror', (error) => faults.push(error.message))
    page.on('console', (message) => {
      if (message.type() === 'error' && !/^WebSocket|404/.test(message.text()))
        faults.push(message.text())
    })
    let vite
    await provide({
      server,
      url,
      write,
      sockets: () => sockets.clients.size,
      setOnline(next) {
        online = next
        if (!online) for (const socket of sockets.clients) socket.terminate()
      },
      async open(options) {
        await write('app.jsx', app('one', url, options))
        vite = await startViteApp(root, { plugins: [react()], server: { watch: {} } })
        await page.goto(vite.url)
        await expect(page.locator('output')).toHaveText('2 rows')
      },
    })
    await page.close()
    await vite?.close()
    sockets.close()
    await server.close()
    await rm(root, { recursive: true })
    expect(faults).toEqual([])
  },
})

test('an edit keeps the pages, the presence, the history and a pending write', async ({
  page,
  site,
}) => {
  await site.open()
  await page.getByRole('button').click()
  await expect(page.locator('output')).toHaveText('4 rows')
  await expect.poll(() => site.server.get(['online', 'me'])).toBe(true)
  const commits = []
  site.server.onCommit((mutation) => commits.push(mutation))
  await site.write('list.jsx', list('two'))
  await expect(page.locator('h2')).toHaveText('two')
  await page.evaluate(() => window.merge(['rows', 'a'], 10))
  expect(commits).toHaveLength(1)

  site.setOnline(false)
  await page.evaluate(() => void window.merge(['rows', 'a'], 11))
  await site.write('list.jsx', list('three'))
  await expect(page.locator('h2')).toHaveText('three')
  await site.write('app.jsx', app('two', site.url))
  await expect(page.locator('h1')).toHaveText('two')
  await expect(page.locator('output')).toHaveText('4 rows, pending, undo')
  site.setOnline(true)
  await expect.poll(() => [site.server.get(['rows', 'a']), site.sockets()]).toEqual([11, 1])
})

for (const [what, before, after] of [
  ['remounts the provider', {}, { hook: 'useState(0)' }],
  ["makes the module's client anew", { given: true }, { given: true }],
]) {
  test(`an edit that ${what} leaves one socket, and loses no write`, async ({ page, site }) => {
    await site.open(before)
    site.setOnline(false)
    await page.evaluate(() => void window.merge(['doc'], { title: 'first', note: 'kept' }))
    await site.write('app.jsx', app('two', site.url, after))
    await expect(page.locator('h1')).toHaveText('two')
    // Longer than a client waits when no other has taken its place.
    await page.waitForTimeout(6000)
    await page.evaluate(() => void window.merge(['doc'], { title: 'second' }))
    site.setOnline(true)
    await expect(page.locator('output')).toHaveText('2 rows')
    await expect.poll(site.sockets).toBe(1)
    expect(site.server.get(['doc'])).toEqual({ title: 'second', note: 'kept' })
  })
}
