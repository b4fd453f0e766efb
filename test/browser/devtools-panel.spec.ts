import { expect, test } from './devtools-app/fixture.js'

test('the panel is not loaded until it is opened', async ({ page, visit, ui }) => {
  const loaded: string[] = []
  page.on('request', (request) => loaded.push(request.url()))
  const ofPanel = () => loaded.filter((url) => /devtools\/panel\/|react-virtual/.test(url))
  await visit()
  await expect(ui.launcher).toHaveAttribute('title', 'Riptide devtools: connected')
  expect(ofPanel()).toEqual([])
  await ui.launcher.click()
  await expect(ui.panel).toBeVisible()
  expect(ofPanel()).not.toEqual([])
})

test('it opens, changes tab, resizes and closes by keyboard', async ({ page, visit, ui }) => {
  await visit()
  await ui.launcher.press('Enter')
  await expect(ui.tab('Mutations')).toBeFocused()
  await page.keyboard.press('ArrowLeft')
  await expect(ui.tab('Storage')).toBeFocused()
  await expect(ui.panel.getByRole('tabpanel')).toHaveAccessibleName('Storage')
  await page.keyboard.press('Shift+Tab')
  await page.keyboard.press('ArrowUp')
  expect((await ui.panel.boundingBox())!.height).toBe(424)
  await page.keyboard.press('Escape')
  await expect(ui.panel).toHaveCount(0)
  await expect(ui.launcher).toBeFocused()
})

test('it remembers its size, side, tab and theme, and then leaves the focus alone', async ({
  page,
  open,
  ui,
}) => {
  await open('Queries')
  await ui.button('Dock to the right').click()
  await ui.button('Switch between light and dark').click()
  const { x } = (await ui.panel.boundingBox())!
  await page.mouse.move(x, 300)
  await page.mouse.down()
  await page.mouse.move(x - 100, 300)
  await page.mouse.up()
  await page.reload()
  await expect(ui.tab('Queries')).toHaveAttribute('aria-selected', 'true')
  await expect(ui.tab('Queries')).not.toBeFocused()
  await expect(ui.panel).toHaveCSS('color-scheme', 'dark')
  expect(await ui.panel.boundingBox()).toMatchObject({ y: 0, width: 660 })
})

test('nonsense in its storage is ignored, and the theme follows the system', async ({
  page,
  visit,
  ui,
}) => {
  await page.addInitScript(
    `localStorage['riptide-devtools'] = '{"tab":"Gone","height":"x","theme":1}'`,
  )
  await visit({ props: '{"defaultOpen":true}' })
  await expect(ui.tab('Mutations')).toHaveAttribute('aria-selected', 'true')
  await expect(ui.panel).toHaveCSS('color-scheme', 'light')
  await page.emulateMedia({ colorScheme: 'dark' })
  await expect(ui.panel).toHaveCSS('color-scheme', 'dark')
})

test('it neither takes styles from the app nor gives any', async ({ page, open, ui }) => {
  await open('Mutations')
  const styles = (root: Element) =>
    [...root.querySelectorAll('.toolbar *, .brand *, h1, li, .row')].map((element) => {
      const style = getComputedStyle(element)
      return [...style]
        .map((name) => `${name}: ${style.getPropertyValue(name)}`)
        .filter((rule) => !rule.startsWith('--'))
        .join()
    })
  const main = page.locator('main')
  const beside = await main.evaluate(styles)
  await page.evaluate(() => render(null))
  await expect(page.locator('riptide-devtools')).toHaveCount(0)
  expect(await main.evaluate(styles)).toEqual(beside)

  await page.evaluate(() => render({}))
  await expect(ui.panel).toBeVisible()
  await page.mouse.move(0, 0)
  const before = await ui.panel.evaluate(styles)
  expect(before.length).toBeGreaterThan(10)
  await page.addStyleTag({
    content: `* { color: red !important; font: italic 40px serif !important; letter-spacing: 3px !important;
      direction: rtl !important; text-transform: uppercase !important; --text: red !important; padding: 9px }
      .button, .toolbar, riptide-devtools { display: none !important }`,
  })
  expect(await ui.panel.evaluate(styles)).toEqual(before)
})

test("typing in the panel does not run the app's shortcuts", async ({ page, open, ui }) => {
  await open('Mutations')
  await page.evaluate(
    `keys = []; document.addEventListener('keydown', ({ key }) => keys.push(key))`,
  )
  await ui.panel.getByLabel('Filter by path').press('a')
  await page.getByLabel('Write the notes').press('b')
  expect(await page.evaluate('keys')).toEqual(['b'])
})

test('at a narrow width, no control is cut off', async ({ page, open, ui }) => {
  await page.setViewportSize({ width: 340, height: 700 })
  await open('Mutations', { second: '', user: 'a' })
  await ui.entries.first().click()
  for (const tab of ['Mutations', 'State', 'Queries', 'Network', 'Storage']) {
    await ui.tab(tab).click()
    await expect(ui.panel.getByRole('tabpanel')).toHaveAccessibleName(tab)
    const outside = await ui.panel
      .locator('button, select, input:not([hidden])')
      .evaluateAll((controls) =>
        controls
          .filter((control) => {
            const { left, right } = control.getBoundingClientRect()
            return left < 0 || right > innerWidth
          })
          .map((control) => control.ariaLabel ?? control.textContent),
      )
    expect(outside, tab).toEqual([])
  }
})

test('two clients share one panel, each with its own history and switches', async ({
  page,
  open,
  ui,
}) => {
  await open('Mutations', { second: '' })
  await expect(page.locator('riptide-devtools')).toHaveCount(1)
  await page.evaluate(() => second.merge(['elsewhere'], 1))
  await expect(ui.entries).toHaveText([/snapshot/])
  await ui.choose('Client', 'Second')
  await expect(ui.entries).toHaveText([/this clientelsewhere/])
  await ui.tab('Network').click()
  await ui.panel.getByRole('switch', { name: 'Offline' }).check()
  await page.evaluate(() => client.merge(['still'], 'online'))
  await expect(ui.region('Connection')).toContainText('disconnected')
  await ui.choose('Client', 'First')
  await expect(ui.region('Connection')).toContainText('ready')
})

test('new props keep the history; unmounting undoes all that was simulated', async ({
  page,
  open,
  server,
  ui,
}) => {
  await open('Queries')
  await ui.queries.filter({ hasText: 'project' }).click()
  await ui.button('Force loading').click()
  await ui.tab('Network').click()
  await ui.panel.getByRole('switch', { name: 'Offline' }).check()
  await ui.panel.getByRole('switch', { name: 'Refuse the next write' }).check()
  await page.evaluate(() => render({ position: 'top-left', name: 'Renamed' }))
  await ui.tab('Mutations').click()
  await ui.entries.first().click()
  await ui.button('Preview in app').click()

  await page.evaluate(() => render(null))
  await expect(page.locator('riptide-devtools')).toHaveCount(0)
  await page.evaluate(() => client.merge(['project', 'name'], 'Free'))
  await expect(page.getByRole('heading')).toHaveText('Free')
  expect(server.read(['project', 'name'])).toBe('Free')
})
