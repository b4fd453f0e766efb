import { readFile } from 'node:fs/promises'
import { BACKENDS, expect, test } from './devtools-app/fixture.js'

const file = (text: string) => ({
  name: 'given.json',
  mimeType: 'application/json',
  buffer: Buffer.from(text),
})

test('the tree is viewed as it was after any entry, and the app stays live', async ({
  page,
  open,
  ui,
}) => {
  await open('Mutations')
  await page.evaluate(async () => {
    for (const name of ['One', 'Two', 'Three']) await client.merge(['project', 'name'], name)
  })
  await ui.entries.filter({ hasText: 'Two' }).click()
  await ui.button('View tree').click()
  await ui.expand('project')
  await expect(ui.node('name')).toHaveText('name"Two"pendingconfirmed: "One"')
  await ui.node('name').click()
  await expect(ui.button('Edit the value')).toHaveCount(0)
  await ui.button('Step back').click()
  await expect(ui.node('name')).toContainText('name"One"')
  await ui.panel.getByRole('slider').press('Home')
  await expect(ui.node('name')).toHaveText('name"Launch"')
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Three')
  await ui.button('Go live').click()
  await expect(ui.node('name')).toHaveText('name"Three"')
})

for (const backend of BACKENDS) {
  test.describe(backend, () => {
    test.use({ backend })

    test('a preview is marked, sends no write, and loses nothing', async ({
      page,
      open,
      server,
      ui,
    }) => {
      await open('Mutations')
      const heading = page.getByRole('heading', { level: 1 })
      await page.evaluate(() => client.merge(['project', 'name'], 'Later'))
      await ui.entries.last().click()
      await ui.button('Preview in app').click()
      await expect(heading).toHaveText('Launch')
      await ui.button('Close Riptide devtools').click()
      await expect(page.getByRole('status')).toContainText('Previewing the app as of')

      await page.evaluate(() => {
        const sent: unknown[] = []
        riptide.onEvent(client, (event) => {
          if (event.type === 'frame' && event.direction === 'out') sent.push(event.message)
        })
        Object.assign(window, { sent })
      })
      await page.getByLabel('Write the notes').click()
      await server.write({ merge: { tasks: { t3: { title: 'Meanwhile' } } } })
      await expect(page.getByRole('status')).toContainText('1 write waiting')
      await expect(page.getByLabel('Meanwhile')).toHaveCount(0)
      // Reads and pings go on: on the Elixir server, one verifies the earlier write at any moment.
      const writes = () =>
        page.evaluate(`sent.filter(({ action }) => action === 'riptide.mutation')`)
      expect(await writes()).toEqual([])

      await page.getByRole('button', { name: 'Return to live' }).click()
      await expect(heading).toHaveText('Later')
      await expect(page.getByLabel('Meanwhile')).toBeVisible()
      await expect.poll(() => server.read(['tasks', 't1', 'done'])).toBe(true)
      expect(await writes()).toHaveLength(1)
    })
  })
}

test('an export is imported in another page, with its diffs and trees', async ({
  page,
  open,
  server,
  ui,
}) => {
  await open('Mutations')
  await page.evaluate(async () => {
    await client.merge(['project', 'name'], 'Exported')
    await client.merge(['locked', 'a'], 1).catch(() => {})
    await client.remove(['tasks', 't1'])
  })
  await expect(ui.entries.first()).toContainText('deletedconfirmed')
  const rows = await ui.entries.allTextContents()
  const downloading = page.waitForEvent('download')
  await ui.button('Export the history').click()
  const text = await readFile(await (await downloading).path(), 'utf8')

  await server.write({ merge: { project: { name: 'Moved on' } } })
  await page.reload()
  await ui.panel.locator('[type=file]').setInputFiles(file(text))
  await expect(ui.entries).toHaveText(rows)
  await ui.entries.filter({ hasText: 'Exported' }).click()
  await expect(ui.region('Changes')).toContainText('− name: "Launch"+ name: "Exported"')
  await expect(ui.button('Send again')).toHaveCount(0)
  await ui.tab('Network').click()
  await expect(ui.frames.filter({ hasText: 'not_allowed' })).toHaveCount(1)
  await ui.tab('State').click()
  await ui.expand('project', 'tasks')
  await expect(ui.nodes.locator('.key')).toHaveText(['project', 'name', 'tasks', 't2'])
  await expect(ui.node('name')).toHaveText('name"Exported"')
  await ui.button('Preview in app').click()
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Exported')
  await ui.button('Close the file').click()
  await expect(ui.node('name')).toHaveText('name"Moved on"')
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Moved on')
})

test('a wrong file gets a clear message, and the history stays', async ({ open, ui }) => {
  await open('Mutations')
  const head = '"format": "riptide-devtools", "version": 1, "name": "a", "base": {}, "frames": []'
  for (const [text, message] of [
    ['', 'It is empty.'],
    ['{"format": "ript', 'It is not JSON, or it was cut short.'],
    ['[1]', 'It is not a Riptide devtools history. Choose a file made with Export.'],
    [
      '{"format": "riptide-devtools", "version": 2}',
      'It has version 2, and this panel reads version 1.',
    ],
    [`{${head}}`, 'It is damaged: the file has no valid "entries".'],
    [
      `{${head}, "entries": [{"id": 1, "time": "noon"}]}`,
      'It is damaged: entry 1 has no valid "time".',
    ],
  ]) {
    await ui.panel.locator('[type=file]').setInputFiles(file(text))
    await expect(ui.panel.getByRole('alert')).toHaveText(`Cannot import given.json. ${message}`)
  }
  await expect(ui.entries).toHaveText([/snapshot/])
})
