// The panel renders later than it is worked. Presses made within one task come before any render.
import { expect, test } from './devtools-app/fixture.js'

const count = (page, length: number) =>
  page.evaluate((length) => {
    for (let at = 1; at <= length; at++) void client.local.merge(['counter'], at)
  }, length)

const press = (list, keys: string[]) =>
  list.evaluate((element, keys) => {
    for (const key of keys) {
      element.dispatchEvent(new KeyboardEvent('keydown', { key, bubbles: true, cancelable: true }))
    }
  }, keys)

test('keys pressed faster than the list renders each take effect', async ({ page, open, ui }) => {
  await open('Mutations')
  await count(page, 10)
  await expect(ui.entries).toHaveCount(11)
  await press(ui.panel.getByRole('listbox'), [...Array(5).fill('ArrowDown'), 'ArrowUp'])
  await expect(ui.region('Changes').getByRole('insertion')).toHaveText('+ counter: 7')
})

test('Delete straight after an arrow deletes the line that was reached', async ({
  open,
  server,
  ui,
}) => {
  await open('State')
  await ui.expand('tasks')
  await ui.node('t1').click()
  await expect(ui.node('t1')).toHaveAttribute('aria-selected', 'true')
  await press(ui.panel.getByRole('tree'), ['ArrowDown', 'Delete'])
  await ui.button('Delete').click()
  await expect.poll(async () => Object.keys(await server.read(['tasks']))).toEqual(['t1'])
})

test('clicks faster than the tree renders each step back', async ({ page, open, ui }) => {
  await open('State')
  await count(page, 10)
  await expect(ui.node('counter')).toContainText('counter10')
  await ui.button('Step back').evaluate((button: HTMLElement) => {
    for (let click = 0; click < 4; click++) button.click()
  })
  await expect(ui.node('counter')).toContainText('counter7')
})

test('typing in a busy panel keeps each character and the caret', async ({ page, open, ui }) => {
  await open('Mutations')
  await page.evaluate(() => setInterval(() => client.local.merge(['clock'], Math.random()), 2))
  const field = ui.panel.getByLabel('Filter by path')
  await field.pressSequentially('project')
  await field.press('Home')
  await page.keyboard.type('the ')
  await expect(field).toHaveValue('the project')
})

test('a filter finds every match in a long history', async ({ page, open, ui }) => {
  await open('Mutations', { props: '{"historyLimit":20000}' })
  await page.evaluate(() => {
    for (let at = 0; at < 20_000; at++) {
      void client.local.merge([at % 4000 ? 'hay' : 'needle', `k${at}`], 1)
    }
  })
  await ui.panel.getByLabel('Filter by path').fill('needle')
  await expect(ui.panel.getByText('5 of 20,000 entries')).toBeVisible()
  await expect(ui.entries.locator('bdi')).toHaveText(
    [16_000, 12_000, 8000, 4000, 0].map((at) => `needle/k${at}`),
  )
})

test('an old entry of a wide branch has its own diff and tree', async ({ page, open, ui }) => {
  await open('Mutations', { props: '{"historyLimit":200}' })
  await page.evaluate(() => {
    const key = (at: number) => `k${String(at).padStart(3, '0')}`
    const rows = Array.from({ length: 300 }, (_, at) => [key(at), 'old'])
    void client.local.merge(['wide'], Object.fromEntries(rows))
    for (let at = 0; at < 300; at++) void client.local.merge(['wide', key(at)], 'new')
  })
  await ui.panel.getByLabel('Filter by path').fill('wide/k100')
  await ui.entries.filter({ hasText: 'wide/k100' }).click()
  await expect(ui.region('Changes')).toContainText('− k100: "old"+ k100: "new"')
  await ui.button('Preview in app').click()
  await expect
    .poll(() => page.evaluate(() => Object.values(client.get(['wide'])!)))
    .toEqual([...Array(101).fill('new'), ...Array(199).fill('old')])
})

test('each tab renders on this version of React', async ({ page, open, ui }, { project }) => {
  await open('Queries')
  expect(await page.evaluate(() => reactVersion)).toMatch(project.name === 'main' ? /^19/ : /^18/)
  await expect(ui.queries.first()).toContainText('project')
  await ui.tab('Network').click()
  await expect(ui.frames.first()).toBeVisible()
  await ui.tab('State').click()
  await ui.expand('project')
  await expect(ui.node('name')).toHaveText('name"Launch"')
  await ui.tab('Mutations').click()
  await expect(ui.entries).toHaveText([/snapshot/])
})
