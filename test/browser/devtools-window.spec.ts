import type { Page } from '@playwright/test'
import { expect, handles, test } from './devtools-app/fixture.js'

async function popOut(page: Page) {
  const opening = page.waitForEvent('popup')
  await handles(page).button('Open in a window').click()
  const popup = await opening
  await expect(handles(popup).panel).toBeVisible()
  return { popup, there: handles(popup) }
}

/** A click that closes its own window may not be answered. */
async function closes(popup: Page, act: () => Promise<unknown>) {
  await Promise.all([popup.waitForEvent('close'), act().catch(() => {})])
}

test('the panel works in a window of its own, and docks again as it was', async ({
  context,
  page,
  open,
  server,
  ui,
}) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write'])
  await open('State')
  await ui.expand('project')
  const { popup, there } = await popOut(page)
  await expect(ui.panel).toHaveCount(0)
  await expect(popup).toHaveTitle('Riptide devtools: Launch checklist')
  await expect(there.tab('State')).toBeFocused()
  await popup.setViewportSize({ width: 900, height: 500 })
  expect(await there.panel.boundingBox()).toEqual({ x: 0, y: 0, width: 900, height: 500 })

  await there.node('name').dblclick()
  await there.value.fill('From afar')
  await popup.keyboard.press('Enter')
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('From afar')
  await popup.keyboard.press('Escape')
  await server.write({ merge: { project: { name: 'Answered' } } })
  await expect(there.node('name')).toContainText('Answered')
  await there.button('Copy the value').click()
  await expect(there.panel.getByRole('status')).toHaveText('Copied.')
  const downloading = popup.waitForEvent('download')
  await there.button('Export the history').click()
  expect((await downloading).suggestedFilename()).toMatch(/^riptide-.*\.json$/)

  await ui.launcher.click()
  await expect(ui.panel).toHaveCount(0)
  await closes(popup, () => there.button('Dock in the page').click())
  await expect(ui.node('name')).toHaveAttribute('aria-selected', 'true')
})

for (const [how, end] of Object.entries({
  closed: (popup: Page) => popup.close({ runBeforeUnload: true }),
  reloaded: (popup: Page) => popup.evaluate(() => location.reload()),
  'closed from its own button': (popup: Page) =>
    handles(popup).button('Close Riptide devtools').click(),
})) {
  test(`once the window is ${how}, the button opens the panel with its history`, async ({
    page,
    open,
    ui,
  }) => {
    await open('Mutations')
    const { popup } = await popOut(page)
    await closes(popup, () => end(popup))
    await page.getByLabel('Write the notes').check()
    await expect(ui.panel).toHaveCount(0)
    await ui.launcher.click()
    await expect(ui.entries).toHaveText([/tasks\/t1\/done/, /snapshot/])
  })
}

test('the window goes with the page, and with the component', async ({ page, open, ui }) => {
  await open('Queries')
  await closes((await popOut(page)).popup, () => page.reload())
  await expect(ui.tab('Queries')).toHaveAttribute('aria-selected', 'true')
  await closes((await popOut(page)).popup, () => page.evaluate(() => render(null)))
  await expect(page.locator('riptide-devtools')).toHaveCount(0)
})

test('a blocked window is explained, and the panel stays', async ({ page, open, ui }) => {
  await open('Mutations')
  await page.evaluate(() => void (window.open = () => null))
  await ui.button('Open in a window').click()
  await expect(ui.panel.getByRole('alert')).toHaveText(
    'The browser blocked the window. Allow pop-ups for this page.',
  )
  await expect(ui.entries).toHaveText([/snapshot/])
})
