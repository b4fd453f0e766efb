import { expect, test } from './devtools-app/fixture.js'

test('each query has its range, status, watchers and updates', async ({
  page,
  open,
  server,
  ui,
}) => {
  await open('Queries')
  await page.evaluate(() => {
    client.watch(['tasks'], () => {})
    client.watch(['tasks'], () => {}, { min: 't2', limit: 5 })
    client.watch(['secrets'], () => {})
  })
  await server.write({ merge: { tasks: { t1: { done: true } } } })
  const cells = () =>
    ui.queries.evaluateAll((rows) =>
      rows.map((row) =>
        [...row.children]
          .slice(0, 4)
          .map((cell) => cell.textContent!.trim())
          .join(' | '),
      ),
    )
  await expect
    .poll(cells)
    .toEqual([
      'active | project | 1 | 1',
      'failed | secrets | 1 | 0',
      'active | tasks | 2 | 2',
      'active | tasks min "t2", limit 5 | 1 | 0',
      'active | tasks/t1 | 1 | 1',
      'active | tasks/t2 | 1 | 0',
    ])
  await expect(ui.queries.first()).toContainText(/[1-9] s$/)
  await ui.queries.filter({ hasText: 'secrets' }).click()
  await expect(ui.region('Selected query')).toContainText('auth_error')
  await ui.queries.filter({ hasText: 'limit' }).click()
  await expect(ui.region('Data')).toContainText('Tag the release')
  await expect(ui.region('Data')).not.toContainText('Write the notes')
  await ui.choose('Order', 'Most updates')
  await expect.poll(async () => (await cells())[0]).toBe('active | tasks | 2 | 2')
})

test('refetch asks the server again', async ({ open, ui }) => {
  await open('Queries')
  await ui.queries.filter({ hasText: 'tasks/t1' }).click()
  await ui.button('Refetch').click()
  await expect(ui.panel.getByRole('status')).toHaveText('Refetched.')
  await ui.tab('Mutations').click()
  await expect(ui.entries.first()).toContainText('snapshottasks/t1 no change')
})

test("forcing shows the app's own loading and error states, until it is stopped", async ({
  page,
  open,
  ui,
}) => {
  await open('Queries')
  const status = page.locator('main > p')
  await ui.queries.filter({ has: page.getByText('tasks', { exact: true }) }).click()
  await ui.button('Force loading').click()
  await expect(status).toHaveText('loading')
  await ui.button('Force error').click()
  await expect(status).toHaveText('error')
  await expect(ui.queries.filter({ hasText: 'forced error' })).toHaveCount(1)
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Launch')
  await ui.button('Stop').click()
  await expect(status).toHaveText('2 tasks')
})

test('with 5,000 subscriptions only the rows in view are rendered', async ({ page, open, ui }) => {
  await open('Queries')
  await page.evaluate(() => {
    for (let at = 0; at < 5000; at++) client.watch(['tasks', `w${10_000 + at}`], () => {})
  })
  await expect(ui.panel.getByText('5,004 queries')).toBeVisible()
  await ui.panel.getByRole('listbox').press('End')
  await expect(ui.queries.last()).toContainText('tasks/w14999')
  await expect(ui.queries.last()).toBeInViewport()
  expect(await ui.queries.count()).toBeLessThan(30)
  await ui.panel.getByLabel('Filter by path').fill('w12345')
  await expect(ui.queries).toHaveText([/tasks\/w12345/])
})
