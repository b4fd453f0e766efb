import { BACKENDS, expect, test } from './devtools-app/fixture.js'

for (const backend of BACKENDS) {
  test.describe(backend, () => {
    test.use({ backend })

    test('a value is followed from its snapshot, through a write, to a cast', async ({
      page,
      open,
      server,
      ui,
    }) => {
      await open('State')
      await ui.expand('project')
      await ui.node('name').click()
      await expect(ui.why).toContainText('The server has confirmed this.')
      await expect(ui.region('Set by')).toContainText('snapshot')
      await expect(ui.region('Kept live by').getByRole('button')).toHaveText(['activeproject'])

      await page.evaluate(() => {
        client.connection.transport.disconnect()
        void client.merge(['project', 'name'], '<b>Next</b>')
      })
      await expect(ui.why).toContainText('The server has not confirmed this.')
      await expect(ui.region('Pending writes')).toContainText('sets "<b>Next</b>"queued')
      await expect(ui.region('Without them')).toContainText('"Launch"snapshot')
      await expect(ui.region('Not kept live').getByRole('button')).toHaveText(['pendingproject'])

      await page.evaluate(() => client.connect())
      await expect(ui.region('Set by')).toContainText('this clientproject/nameconfirmed')
      await server.write({ merge: { project: { name: 'Theirs' } } })
      await expect(ui.region('Set by')).toContainText('A change that the server sent.')
      await ui.region('Set by').getByRole('button').click()
      await expect(ui.region('Changes')).toContainText('+ name: "Theirs"')
    })
  })
}

test('it says when the history does not reach back', async ({ page, open, ui }) => {
  await open('State', { props: '{"historyLimit":5}' })
  await ui.expand('project')
  await ui.node('name').click()
  await expect(ui.region('Set by')).toContainText('snapshot')
  await page.evaluate(() => [1, 2, 3, 4, 5].forEach((n) => client.local.merge(['n'], n)))
  await expect(ui.region('Set by')).toHaveText(
    'Set byThe history does not reach back to its last change.',
  )
  await ui.node('n').click()
  await expect(ui.why).toContainText('Written locally, and never sent.')
  await expect(ui.region('Not kept live')).toContainText('No query holds it.')
})

test('in the past, it answers for that moment', async ({ page, open, ui }) => {
  await open('State')
  await page.evaluate(async () => {
    await client.merge(['project', 'name'], 'One')
    await client.merge(['tasks', 't1', 'done'], true)
  })
  await ui.expand('project')
  await ui.node('name').click()
  await expect(ui.region('Set by')).toContainText('this client')
  await ui.panel.getByRole('slider').press('Home')
  await expect(ui.region('Last changed by')).toContainText('snapshot')
  await ui.button('Step forward').click()
  await expect(ui.why).toContainText('the server had not confirmed this')
  await expect(ui.region('Last changed by')).toContainText('this clientproject/name')
})

test('in a narrow panel it is asked for by keyboard, and leads to the query', async ({
  page,
  open,
  ui,
}) => {
  await page.setViewportSize({ width: 390, height: 760 })
  await open('State')
  await ui.node('project').click()
  await expect(ui.node('project')).toHaveAttribute('aria-selected', 'true')
  await expect(ui.why).toBeHidden()
  await page.keyboard.press('?')
  await ui.region('Kept live by').getByRole('button').press('Enter')
  await expect(ui.region('Selected query').getByRole('heading', { level: 2 })).toHaveText('project')
  await expect(ui.tab('Queries')).toBeFocused()
})
