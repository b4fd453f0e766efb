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

test('the counts by status follow the queries, and filter them', async ({ page, open, ui }) => {
  await open('Queries')
  const counts = ui.panel.getByRole('group', { name: 'Filter by status' }).getByRole('button')
  await page.evaluate(async () => {
    client.watch(['secrets'], () => {})
    await client.fetch(['other'])
  })
  await expect(counts).toHaveText(['active 4', 'pending 0', 'failed 1', 'cached 1'])
  await ui.button('failed 1').press('Enter')
  await expect(ui.queries).toHaveText([/^failedsecrets/])
  await ui.button('cached 1').click()
  await expect(ui.queries).toHaveText([/^cachedother/])
  await ui.button('cached 1').click()
  await expect(ui.queries).toHaveCount(6)
  await page.evaluate(() => client.connection.transport.disconnect())
  await ui.panel.getByLabel('Filter by path').fill('tasks')
  await expect(counts).toHaveText(['active 0', 'pending 3', 'failed 0', 'cached 0'])
})

test("a query's data is explored and edited, and leads to why", async ({ page, open, ui }) => {
  await open('Queries')
  await page.evaluate(() => client.watch(['project', 'name'], () => {}))
  await ui.queries.filter({ hasText: 'project/name' }).click()
  await expect(ui.nodes).toHaveText(['name"Launch"'])
  await ui.queries.filter({ has: page.getByText('tasks', { exact: true }) }).click()
  await expect(ui.nodes.locator('.key')).toHaveText(['t1', 't2'])
  await ui.panel.getByRole('tree').focus()
  for (const key of ['End', 'ArrowRight', 'End', 'Enter']) await page.keyboard.press(key)
  await ui.value.fill('Ship it')
  await page.keyboard.press('Enter')
  await expect(page.getByLabel('Ship it')).toBeVisible()
  await page.keyboard.press('?')
  await expect(ui.why).toContainText('tasks/t2/title')
  await expect(ui.node('title')).toHaveAttribute('aria-selected', 'true')
})

for (const [log, keys] of Object.entries({ forward: 'abcdef', reverse: 'gfedcb' })) {
  test(`a paged list is one row, with its own rows (${log})`, async ({
    page,
    open,
    server,
    ui,
  }) => {
    await server.write({
      merge: { log: Object.fromEntries([...'abcdefg'].map((key) => [key, 1])) },
    })
    await open('Queries', { log })
    const more = page.getByRole('button', { name: 'More of the log' })
    for (const length of [4, 6]) {
      await more.click()
      await expect(more).toContainText(`success, ${length}`)
    }
    const row = ui.queries.filter({ hasText: 'log' })
    await row.click()
    await expect(ui.nodes.locator('.key')).toHaveText([...keys])
    await expect(row).toHaveText([/^activelog 2 a page(, reverse)?paged1/])
    await ui.button('Force error').click()
    await expect(more).toContainText('error')
    await ui.button('Stop').click()
    await expect(more).toContainText('success, 6')
    await page.evaluate(() => hideLog())
    await expect(row).toHaveText([/^cachedlog/])
  })
}

test('each list is a row, with its rows in its order', async ({ page, open, ui }) => {
  await open('Queries')
  await page.evaluate(() => {
    const options = { where: { done: false }, orderBy: 'title', limit: 5 }
    riptide.watchList(client, ['tasks'], () => {}, options)
    riptide.watchList(client, ['other'], () => {}, { where: () => true })
  })
  await expect(ui.queries.locator('.subject')).toHaveText([
    'other where a functionlist · no index',
    'project',
    'tasks',
    'tasks where done = false, by title, limit 5list · no index',
    'tasks/t1',
    'tasks/t2',
  ])
  await ui.queries.filter({ hasText: 'by title' }).click()
  await expect(ui.region('Selected query')).toContainText('2 matches. No index serves it')
  await expect(ui.nodes.locator('.key')).toHaveText(['t2', 't1'])
})

test('a list says that an index serves it, and is one row under any limit', async ({
  page,
  open,
  server,
  ui,
}) => {
  const scores = { a: { points: 3 }, b: { points: 2 }, c: { points: 1 }, d: { points: 9 } }
  await server.write({ merge: { scores } })
  await open('Queries')
  await page.evaluate(async () => {
    const watch = (limit: number) =>
      riptide.watchList(client, ['scores'], () => {}, { orderBy: 'points', limit })
    const stop = watch(1)
    await client.fetch(['project'])
    Object.assign(window, { stop: watch(2) })
    stop()
  })
  const row = ui.queries.filter({ hasText: 'scores' })
  await expect(row).toHaveText([/^activescores by points, limit 2list · index/])
  await row.click()
  await expect(ui.region('Selected query')).toContainText('4 matches. An index serves it')
  await ui.button('Refetch').click()
  await expect(ui.panel.getByRole('status')).toHaveText('Refetched.')
  await server.write({ merge: { scores: { e: { points: 50 } } } })
  await server.write({ merge: { scores: { d: { points: 0 } } } })
  await expect(ui.nodes.locator('.key')).toHaveText(['d', 'c'])
  await ui.node('d').click()
  await ui.button('Why is this on my screen?').click()
  await expect(ui.region('Kept live by')).toContainText('scores by points, limit 2list · index')
  await ui.tab('Mutations').click()
  await expect(ui.entries.filter({ hasText: 'scores/d' })).not.toHaveCount(0)
  await expect(ui.entries.filter({ has: page.getByText('/', { exact: true }) })).toHaveCount(0)

  await page.evaluate('stop()')
  await ui.tab('Queries').click()
  await expect(row).toHaveText([/^cachedscores by points, limit 2/])
  await row.click()
  await expect(ui.nodes.locator('.key')).toHaveText(['c', 'd'])
})

test('a list inside a wider query does not claim that only its rows are sent', async ({
  page,
  open,
  server,
  ui,
}) => {
  await open('Queries')
  await page.evaluate(() => {
    client.watch(['scores'], () => {})
    riptide.watchList(client, ['scores'], () => {}, { orderBy: 'points' })
  })
  await ui.queries.filter({ hasText: /^activescores by points/ }).click()
  await server.write({ merge: { scores: { a: { points: 1 } } } })
  await expect(ui.region('Selected query')).toContainText(/1 update,.*a wider query has its rows/)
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
  await expect(ui.button('active 5,004')).toBeVisible()
  await ui.panel.getByRole('listbox').press('End')
  await expect(ui.queries.last()).toContainText('tasks/w14999')
  await expect(ui.queries.last()).toBeInViewport()
  expect(await ui.queries.count()).toBeLessThan(30)
  await ui.panel.getByLabel('Filter by path').fill('w12345')
  await expect(ui.queries).toHaveText([/tasks\/w12345/])
})
