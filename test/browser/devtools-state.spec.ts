import { BACKENDS, expect, test } from './devtools-app/fixture.js'

for (const backend of BACKENDS) {
  test.describe(backend, () => {
    test.use({ backend })

    test('values are edited, added and deleted through the server', async ({
      page,
      open,
      server,
      ui,
    }) => {
      await open('State')
      await ui.expand('project', 'tasks')
      await ui.node('name').dblclick()
      await ui.value.fill('Renamed')
      await page.keyboard.press('Enter')
      await expect(page.getByRole('heading', { level: 1 })).toHaveText('Renamed')

      await ui.node('tasks').click()
      await ui.button('Add a key inside').click()
      await ui.panel.getByLabel('New key').fill('t3')
      await ui.value.fill('{"title": "Third"}')
      await ui.button('Save').click()

      await ui.node('t1').click()
      await ui.button('Delete the value').click()
      await expect(ui.node('t1')).toContainText('Delete 2 keys on the server?')
      await ui.button('Delete').click()
      await expect
        .poll(() => server.read([]))
        .toEqual({
          project: { name: 'Renamed' },
          tasks: { t2: { title: 'Tag the release', done: false }, t3: { title: 'Third' } },
        })
    })

    test('a pending value is marked, with the confirmed one beside it', async ({
      page,
      open,
      ui,
    }) => {
      await open('State')
      await ui.expand('project', 'tasks')
      await page.evaluate(() => {
        client.connection.transport.disconnect()
        void client.merge(['project', 'name'], 'Next')
        void client.remove(['tasks', 't1'])
      })
      await expect(ui.node('name')).toHaveText('name"Next"pendingconfirmed: "Launch"')
      await expect(ui.node('t1')).toContainText('pending deleteconfirmed: {')
      await expect(ui.node('t2')).not.toContainText('pending')
      await page.evaluate(() => client.connect())
      await expect(ui.node('name')).toHaveText('name"Next"')
      await expect(ui.node('t1')).toHaveCount(0)
    })
  })
}

test('it opens on an overview of the top branches', async ({ open, ui }) => {
  await open('State')
  await expect(ui.nodes).toHaveText(['project1 keyname1 query', 'tasks2 keyst1, t23 queries'])
})

test.describe('on a touch screen', () => {
  test.use({ hasTouch: true })

  test('a tap on the arrow opens a line and selects it', async ({ open, ui }) => {
    await open('State')
    await ui.node('project').locator('.twisty').tap()
    await expect(ui.node('name')).toBeVisible()
    await expect(ui.node('project')).toHaveAttribute('aria-selected', 'true')
  })
})

test('a string is edited as its text, and stays a string whatever it looks like', async ({
  page,
  open,
  server,
  ui,
}) => {
  await open('State')
  await ui.expand('project')
  const format = ui.panel.getByLabel('Format of the value')
  async function save(shown: string, text: string | undefined, stored: unknown, as?: string) {
    await ui.node('name').dblclick({ position: { x: 50, y: 10 } })
    await expect(ui.value).toHaveValue(shown)
    if (as) await format.selectOption(as)
    if (text !== undefined) await ui.value.fill(text)
    await ui.button('Save').click()
    await expect.poll(() => server.read(['project', 'name'])).toBe(stored)
  }
  await save('Launch', ' "a\\b" ', ' "a\\b" ')
  await save(' "a\\b" ', '', '')
  await save('', '12', '12')
  await save('12', undefined, 12, 'JSON')
  await save('12', '"one\\ntwo"', 'one\ntwo')
  // A field of one line would drop the line break, so this one stays JSON.
  await save('"one\\ntwo"', '"one\\ntwo\\n"', 'one\ntwo\n')

  await ui.node('project').click()
  await page.keyboard.press('+')
  await ui.panel.getByLabel('New key').fill('note')
  await ui.value.fill('plain words')
  await expect(format).toHaveValue('text')
  await ui.value.fill('true')
  await expect(format).toHaveValue('json')
  await format.selectOption('Text')
  await ui.button('Save').click()
  await expect.poll(() => server.read(['project', 'note'])).toBe('true')
})

test('a local edit is marked, and never reaches the server', async ({ page, open, server, ui }) => {
  await open('State')
  await ui.choose('Where edits go', 'Edit locally')
  await ui.button('Add a key at the root').click()
  await ui.panel.getByLabel('New key').fill('draft')
  await ui.value.fill('[1, 2]')
  await page.keyboard.press('Enter')
  await expect(ui.node('draft')).toHaveText('draft[1, 2]local')
  expect(
    await page.evaluate(() => client.fetch(['tasks']).then(() => client.get(['draft']))),
  ).toEqual([1, 2])
  expect(server.read(['draft'])).toBeUndefined()
})

test('a wrong edit says why, and keeps what was typed', async ({ page, open, ui }) => {
  await open('State')
  await ui.button('Add a key at the root').click()
  const value = ui.value
  for (const [key, text, problem] of [
    ['', '1', 'Name the key.'],
    ['tasks', '1', 'That key exists.'],
    ['locked', '{word', 'Not JSON. For a string, choose Text.'],
    ['locked', '{}', 'An empty branch does not exist.'],
  ]) {
    await ui.panel.getByLabel('New key').fill(key)
    await value.fill(text)
    await page.keyboard.press('Enter')
    await expect(ui.panel.getByRole('alert')).toHaveText(problem)
    await expect(value).toHaveValue(text)
  }
  await value.fill('1')
  await page.keyboard.press('Enter')
  await expect(ui.panel.getByRole('alert')).toContainText('not_allowed')
})

test('search finds keys, values and paths, and follows the tree', async ({ open, server, ui }) => {
  await open('State')
  const search = ui.panel.getByLabel('Search keys and values')
  const keys = ui.nodes.locator('.key')
  await search.fill('DONE')
  await expect(keys).toHaveText(['tasks/t1/done', 'tasks/t2/done'])
  await search.fill('the release')
  await expect(keys).toHaveText(['tasks/t2/title'])
  await server.write({ merge: { project: { name: 'After the release' } } })
  await expect(keys).toHaveText(['project/name', 'tasks/t2/title'])
  await search.fill('(')
  await expect(ui.panel.getByText('No key or value matches')).toBeVisible()
  await search.fill('tasks/t2')
  await ui.node('tasks/t2').dblclick()
  await expect(search).toHaveValue('')
  await expect(ui.node('title')).toContainText('Tag the release')
})

test('the line that changes flashes, and no other', async ({ page, open, server, ui }) => {
  await open('State')
  await ui.expand('project', 'tasks')
  await page.evaluate(() => {
    const flashed: string[] = []
    const { animate } = Element.prototype
    Element.prototype.animate = function (...input) {
      flashed.push(this.parentElement!.querySelector('.key')!.textContent!)
      return animate.apply(this, input)
    }
    Object.assign(window, { flashed })
  })
  await server.write({ merge: { tasks: { t2: { done: true } } } })
  await expect.poll(() => page.evaluate('flashed')).toEqual(['t2'])
})

test('the tree is worked by keyboard', async ({ page, open, server, ui }) => {
  await open('State')
  await ui.expand('tasks')
  const selected = ui.panel.getByRole('treeitem', { selected: true }).locator('.key')
  await ui.panel.getByRole('tree').focus()
  for (const [key, line] of [
    ['End', 't2'],
    ['ArrowRight', 't2'],
    ['ArrowRight', 'done'],
    ['ArrowLeft', 't2'],
    ['ArrowDown', 'done'],
  ]) {
    await page.keyboard.press(key)
    await expect(selected).toHaveText(line)
  }
  await page.keyboard.press('Enter')
  await page.keyboard.press('Escape')
  await page.keyboard.press('Enter')
  await page.keyboard.type('true')
  await page.keyboard.press('Enter')
  await expect.poll(() => server.read(['tasks', 't2', 'done'])).toBe(true)
  await expect(ui.panel.getByRole('tree')).toBeFocused()
})

test('keys and values are text, whatever they hold', async ({ page, open, ui }) => {
  await open('State')
  const markup = '<img/src=x/onerror=alert(1)>'
  await page.evaluate((text) => {
    void client.merge(['odd', text], `<b>${text}</b>`)
    void client.merge(['odd', '__proto__'], 1)
    void client.merge(['odd', 'toString'], 2)
    void client.local.merge(['odd', 'map'], new Map())
  }, markup)
  await ui.expand('odd')
  await expect(ui.node(`"${markup}"`)).toContainText(`"<b>${markup}</b>"`)
  await expect(ui.node('__proto__')).toHaveText('__proto__1')
  await expect(ui.node('map')).toHaveText('map[Map]local')
  await ui.tab('Mutations').click()
  await ui.entries.filter({ hasText: 'onerror' }).click()
  await expect(ui.region('Changes').getByRole('insertion')).toContainText(`<b>${markup}</b>`)
  await expect(ui.panel.locator('img')).toHaveCount(0)
})

test('a branch of 100,000 rows is browsed and searched without being built', async ({
  page,
  open,
  ui,
}) => {
  await open('State')
  await page.evaluate(() => {
    const rows = Array.from({ length: 100_000 }, (_, at) => [`r${100_000 + at}`, { at }])
    return client.local.merge(['wide'], Object.fromEntries(rows))
  })
  await expect(ui.node('wide')).toHaveText(/^wide100,000 keysr100000, r100001, .*…$/)
  await ui.node('wide').dblclick()
  await page.keyboard.press('End')
  await expect(ui.node('r199999')).toBeInViewport()
  expect(await ui.nodes.count()).toBeLessThan(30)
  await ui.panel.getByLabel('Search keys and values').fill('r154321')
  await expect(ui.nodes).toHaveText(['wide/r154321{at: 54321}'])
  await ui.tab('Mutations').click()
  await ui.entries.first().click()
  await expect(ui.region('Changes')).toContainText('+ wide: {100,000 keys}')
  // A paged branch keeps its plain value once anyone has asked for it.
  const built = `Object.entries(client.port.replica.visible.root.items.at(-1)).find(([name]) => name === 'plain')`
  expect(await page.evaluate(built)).toEqual(['plain', undefined])
})
