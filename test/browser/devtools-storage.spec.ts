import type { Page } from '@playwright/test'
import { expect, test } from './devtools-app/fixture.js'

const writeOffline = (page: Page, name: string) =>
  page.evaluate((name) => {
    client.connection.transport.disconnect()
    client.merge(['project', 'name'], name).catch(() => {})
  }, name)

test('without persistence, it says how to get it', async ({ open, ui }) => {
  await open('Storage')
  await expect(ui.panel.getByRole('tabpanel')).toContainText('indexedDbPersistence')
})

test('it lists what is stored, and clearing the data keeps the writes', async ({
  page,
  open,
  server,
  ui,
}) => {
  await open('Storage', { user: 'a' })
  const cached = ui.region('Cached data').getByRole('listitem')
  const writes = ui.region('Stored writes').getByRole('listitem')
  await expect(cached).toHaveText([/^project \d+ B\d s ago$/, /^tasks \d+ B/])
  await writeOffline(page, 'Kept')
  await expect(writes).toHaveText([/^project\/nameunsent/])
  await ui.button('Clear cached data').click()
  await expect(cached).toHaveCount(0)
  await expect(writes).toHaveCount(1)
  await page.reload()
  await expect.poll(() => server.read(['project', 'name'])).toBe('Kept')
  await expect(ui.region('Stored writes')).toContainText('No write is waiting')
})

test('clearing everything names the writes first, and asks again if there are more', async ({
  page,
  open,
  server,
  ui,
}) => {
  await open('Storage', { user: 'a' })
  const question = ui.panel.getByRole('alertdialog')
  const writes = ui.region('Stored writes').getByRole('listitem')
  await writeOffline(page, 'First')
  await expect(writes).toHaveCount(1)
  await ui.button('Clear everything…').press('Enter')
  await expect(question).toContainText('This deletes 1 write that the server has not answered.')
  await expect(ui.button('Cancel')).toBeFocused()
  await page.keyboard.press('Escape')
  await expect(question).toHaveCount(0)
  await page.keyboard.press('Enter')
  await expect(question).toBeVisible()

  await writeOffline(page, 'Second')
  await expect(writes).toHaveCount(2)
  await ui.button('Delete the data and 1 write').click()
  await expect(ui.panel.getByRole('alert')).toContainText('Nothing was deleted')
  await expect(writes).toHaveCount(2)
  await ui.button('Delete the data and 2 writes').click()
  await expect(writes).toHaveCount(0)
  await expect(ui.region('Cached data')).toContainText('No data is cached')
  await expect(ui.panel).toContainText('A reload would lose 2 writes.')
  await page.reload()
  await expect(ui.region('Cached data')).toContainText('2 queries')
  expect(server.read(['project', 'name'])).toBe('Launch')
})

test("another user's data and writes are counted, and not shown", async ({
  page,
  open,
  visit,
  ui,
}) => {
  await open('Storage', { user: 'a' })
  await expect(ui.region('Cached data')).toContainText('2 queries')
  await writeOffline(page, 'Private')
  await expect(ui.region('Stored writes')).toContainText('1 write')
  await visit({ user: 'b' })
  await expect(ui.region('Stored writes')).toContainText('0 writes, and 1 of other users')
  await expect(ui.region('Stored writes').getByRole('listitem')).toHaveCount(0)
  await expect(ui.region('Cached data')).toContainText(/2 queries in \d+ B, and 2 of other users/)
  await ui.button('Clear everything…').click()
  await expect(ui.panel.getByRole('alertdialog')).toContainText('1 by other users')
})
