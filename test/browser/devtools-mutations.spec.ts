import { BACKENDS, expect, test } from './devtools-app/fixture.js'

for (const backend of BACKENDS) {
  test.describe(backend, () => {
    test.use({ backend })

    test('a write shows with its state, round trip, diff, raw form and the queries it woke', async ({
      page,
      open,
      ui,
    }) => {
      await open('Mutations')
      await page.getByLabel('Write the notes').check()
      const row = ui.entries.filter({ hasText: 'this client' })
      await expect(row).toHaveText(
        /^[\d:.]{12}this clienttasks\/t1\/done → trueconfirmed[\d.]+ m?s$/,
      )
      await row.click()
      await expect(ui.region('Changes').getByRole('deletion')).toHaveText('− done: false')
      await expect(ui.region('Changes').getByRole('insertion')).toHaveText('+ done: true')
      await expect(ui.region('Queries woken').getByRole('listitem')).toHaveText([
        'tasks',
        'tasks/t1',
      ])
      expect(JSON.parse(await ui.region('Raw mutation').locator('pre').innerText())).toEqual({
        merge: { tasks: { t1: { done: true } } },
        delete: {},
      })
    })

    test("a refused write has the server's reason, and leads to its rollback", async ({
      page,
      open,
      ui,
    }) => {
      await open('Mutations')
      await page.evaluate(() => client.merge(['locked', 'a'], 1).catch(() => {}))
      const row = ui.entries.filter({ hasText: 'this client' })
      await expect(row).toContainText('locked/a not_allowedrolled back')
      await row.click()
      await ui.button('Go to the rollback').click()
      await expect(ui.region('Changes').getByRole('deletion')).toHaveText('− a: 1')
      await ui.button('Go to the write').click()
      await expect(row).toHaveAttribute('aria-selected', 'true')
    })

    test('what a rule adds to a write shows as a change from the server', async ({
      page,
      open,
      ui,
    }) => {
      await open('Mutations')
      await page.evaluate(async () => {
        client.watch(['stamped'], () => {})
        await client.fetch(['stamped'])
        await client.merge(['stamped', 'a'], { done: true })
      })
      await ui.entries
        .filter({ hasText: /server.*stamp\b/ })
        .last()
        .click()
      await expect(ui.region('Changes').getByRole('insertion')).toHaveText('+ stamp: 7')
    })
  })
}

test('it records from mount while closed, and filters by source, state and path', async ({
  page,
  visit,
  server,
  ui,
}) => {
  await visit()
  await page.getByLabel('Write the notes').check()
  await page.evaluate(() => client.merge(['locked', 'a'], 1).catch(() => {}))
  await server.write({ merge: { project: { name: 'Relaunch' } } })
  await expect(page.getByRole('heading')).toHaveText('Relaunch')
  await page.evaluate(() => client.local.merge(['draft'], 'x'))
  await ui.launcher.click()
  await expect(ui.entries.locator('.badge')).toHaveText([
    'local',
    'server',
    'rollback',
    'this client',
    'this client',
    'snapshot',
  ])

  await ui.choose('Source', 'this client')
  await expect(ui.entries).toHaveCount(2)
  await ui.choose('State', 'rolled back')
  await expect(ui.entries).toHaveText([/locked\/a/])
  await ui.choose('Source', 'All sources')
  await ui.choose('State', 'All states')
  // The snapshot lists only `project`, and it brought the name.
  await ui.panel.getByLabel('Filter by path').fill('project/name')
  await expect(ui.entries.locator('.badge')).toHaveText(['server', 'snapshot'])
  await ui.panel.getByLabel('Filter by path').fill('nowhere')
  await expect(ui.panel.getByText('No entry matches the filters')).toBeVisible()
})

test('a pause holds the list and loses nothing; clear empties it', async ({ page, open, ui }) => {
  await open('Mutations')
  await ui.button('Pause').click()
  await page.evaluate(() => Promise.all([client.merge(['a'], 1), client.merge(['b'], 2)]))
  await expect(ui.panel.getByText('1 entry, 2 new')).toBeVisible()
  await expect(ui.entries).toHaveCount(1)
  await ui.button('Resume').click()
  await expect(ui.entries).toHaveCount(3)
  await ui.button('Clear the timeline').click()
  await expect(ui.panel.getByText('No changes yet')).toBeVisible()
})

test('the history is bounded, and rows in view stay put as new ones come', async ({
  page,
  open,
  ui,
}) => {
  await open('Mutations', { props: '{"historyLimit":100}' })
  const write = (from: number, to: number) =>
    page.evaluate(
      ([at, end]) => {
        while (at < end) void client.local.merge(['n', `k${at++}`], 1)
      },
      [from, to],
    )
  await write(0, 500)
  await expect(ui.panel.getByText('100 entries')).toBeVisible()
  expect(await ui.entries.count()).toBeLessThan(30)
  await ui.panel.getByRole('listbox').evaluate((list) => (list.scrollTop = 26 * 30))
  const row = ui.entries.filter({ hasText: 'n/k465' })
  await expect(row).toBeInViewport()
  const { y } = (await row.boundingBox())!
  await write(500, 520)
  await expect(row).toHaveAttribute('aria-posinset', '55')
  expect((await row.boundingBox())!.y).toBe(y)
})

test('an entry can be copied, and sent again', async ({ page, context, open, server, ui }) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write'])
  await open('Mutations')
  await page.evaluate(() => client.merge(['project', 'name'], 'Ours'))
  await server.write({ merge: { project: { name: 'Theirs' } } })
  await ui.entries.filter({ hasText: 'Ours' }).click()
  await ui.button('Copy the mutation').click()
  await expect(ui.panel.getByRole('status')).toHaveText('Copied.')
  expect(JSON.parse(await page.evaluate(() => navigator.clipboard.readText()))).toEqual({
    merge: { project: { name: 'Ours' } },
    delete: {},
  })
  await ui.button('Send again').click()
  await expect.poll(() => server.read(['project', 'name'])).toBe('Ours')
})

test('a pipeline is sent again as its steps', async ({ page, open, server, ui }) => {
  await open('Mutations')
  await page.evaluate(() => riptide.pipeline(client, (pipe) => pipe.increment(['visits'], 2)))
  await ui.entries.filter({ hasText: /this client.*visits/ }).click()
  await ui.button('Send again').click()
  await expect.poll(() => server.read(['visits'])).toBe(4)
})
