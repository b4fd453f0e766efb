// Takes docs/images/devtools.png: `npx tsx test/browser/devtools-app/screenshot.ts`.
// Given a directory, it also puts every tab there, in both themes and at two widths.
import { join } from 'node:path'
import { chromium, type Page } from '@playwright/test'
import playwright from '../../../playwright.config.js'
import { listen } from '../../../src/node/index.js'
import { createServer } from '../../../src/server/index.js'
import { startViteApp } from '../../support/vite-app.js'
import { handles } from './fixture.js'

const task = (title: string, owner: string, done = false) => ({ title, owner, done })
const server = createServer({
  data: {
    project: { name: 'Launch checklist', plan: 'team', seats: 5 },
    tasks: {
      t1: task('Write the release notes', 'user-a', true),
      t2: task('Record the demo', 'user-b'),
      t3: task('Review pricing', 'user-a'),
    },
    comments: { c1: { task: 't1', text: 'Ready for review' } },
  },
  indexes: [{ path: ['tasks'], where: ['owner'], orderBy: 'title' }],
  interceptors: [
    {
      async mutationBefore(path, layer) {
        if (!path.length)
          await new Promise((resolve) => setTimeout(resolve, 15 + Math.random() * 30))
        if (path[0] === 'project' && 'plan' in layer.merge) return { error: 'owner_only' }
      },
      queryBefore: ([first]) => (first === 'billing' ? { error: 'not_allowed' } : undefined),
    },
  ],
})

async function play(page: Page) {
  const steps = [
    () => page.evaluate(() => void client.watch(['comments'], () => {}, { limit: 20 })),
    () =>
      page.evaluate(
        () =>
          void riptide.watchList(client, ['tasks'], () => {}, {
            where: { owner: 'user-b' },
            orderBy: 'title',
            limit: 20,
          }),
      ),
    () => page.getByLabel('Record the demo').check(),
    () => server.merge(['tasks', 't4'], task('Update the status page', 'user-b')),
    () => page.evaluate(() => client.local.merge(['ui', 'filter'], 'open')),
    () => page.evaluate(() => client.merge(['comments', 'c2'], { task: 't2', text: 'Uploaded' })),
    () => server.merge(['project', 'seats'], 6),
    () => page.evaluate(() => client.merge(['project', 'plan'], 'business').catch(() => {})),
    () =>
      page.evaluate(() =>
        client.merge(['tasks', 't3'], {
          title: 'Publish the pricing page',
          owner: 'user-b',
          done: true,
        }),
      ),
    () => server.delete(['comments', 'c1']),
    () => page.evaluate(() => client.merge(['tasks', 't4', 'owner'], 'user-a')),
    () => page.evaluate(() => void client.watch(['billing'], () => {})),
  ]
  for (const step of steps) {
    await step()
    await page.waitForTimeout(400 + Math.random() * 500)
  }
}

async function everyTab(page: Page, directory: string) {
  const ui = handles(page)
  await ui.tab('Network').click()
  await ui.panel.getByRole('switch', { name: 'Offline' }).check()
  await page.evaluate(() => void client.merge(['tasks', 't2', 'title'], 'Record the talk'))
  await page.evaluate(() => void client.remove(['tasks', 't4']))
  await ui.tab('Queries').click()
  await ui.queries.filter({ hasText: 'by title' }).click()
  await ui.tab('State').click()
  await ui.panel.getByRole('tree', { name: 'Tree' }).press('?')
  for (const [width, height] of [
    [1280, 720],
    [390, 760],
  ]) {
    await page.setViewportSize({ width, height })
    for (const colorScheme of ['light', 'dark'] as const) {
      await page.emulateMedia({ colorScheme })
      for (const tab of ['Mutations', 'State', 'Queries', 'Network', 'Storage']) {
        await ui.tab(tab).click()
        await ui.panel.getByRole('tabpanel', { name: tab }).waitFor()
        await page.waitForTimeout(300)
        await page.screenshot({
          path: join(directory, `${width}-${colorScheme}-${tab}.png`),
          scale: 'css',
        })
      }
    }
  }
  await ui.button('Clear everything…').click()
  await ui.panel.getByRole('alertdialog').waitFor()
  await page.screenshot({ path: join(directory, 'clearing.png'), scale: 'css' })
  const opening = page.waitForEvent('popup')
  await ui.button('Open in a window').click()
  const popup = await opening
  await popup.setViewportSize({ width: 1100, height: 640 })
  const there = handles(popup)
  await there.tab('State').click()
  await there.node('owner').dblclick()
  await there.value.waitFor()
  await popup.screenshot({ path: join(directory, 'window.png'), scale: 'css' })
}

const socket = await listen(server, { port: 0 })
const site = await startViteApp('test/browser/devtools-app')
const browser = await chromium.launch(playwright.use!.launchOptions)
try {
  const viewport = { width: 1200, height: 720 }
  const page = await browser.newPage({ viewport, deviceScaleFactor: 2, colorScheme: 'dark' })
  page.on('pageerror', console.error)
  const ui = handles(page)
  await page.addInitScript(`localStorage['riptide-devtools'] = '{"height":480,"open":true}'`)
  await page.goto(`${site.url}?socket=${socket.url}&user=user-a`)
  await ui.entries.first().waitFor()
  await play(page)
  await ui.entries.filter({ hasText: 'tasks/t3' }).first().click()
  await ui.tab('Network').click()
  await ui.frames.filter({ hasText: 'Publish' }).first().click()
  await ui.choose('Added latency', '3,000 ms')
  await ui.tab('State').click()
  await ui.expand('tasks', 't2')
  await ui.node('title').click()
  await page.mouse.move(0, 0)
  await page.evaluate(() => void client.merge(['tasks', 't2', 'title'], 'Record the tour'))
  await ui.region('Pending writes').waitFor()
  await page.waitForTimeout(1000)
  await page.screenshot({ path: join(import.meta.dirname, '../../../docs/images/devtools.png') })
  if (process.argv[2]) await everyTab(page, process.argv[2])
} finally {
  await browser.close()
  await Promise.all([site.close(), socket.close(), server.close()])
}
