import { test as base, expect, type Page } from '@playwright/test'
import { startViteApp } from '../support/vite-app.js'

const LOCKED = 'Try to delete this'
const eventually = expect.configure({ timeout: 20_000 })

let app: Awaited<ReturnType<typeof startViteApp>>

/** One user's half of the page. */
function paneOf(page: Page, user: string) {
  const pane = page.getByRole('region', { name: user })
  const button = (name: string | RegExp) => pane.getByRole('button', { name })
  const task = (name: string) => {
    const row = pane.getByRole('listitem', { name, exact: true })
    return Object.assign(row, {
      title: row.getByLabel('Title'),
      done: row.getByLabel('Done'),
      vote: row.getByRole('button', { name: 'Vote' }),
      handle: row.getByRole('button', { name: 'Move' }),
      delete: row.getByRole('button', { name: 'Delete' }),
    })
  }
  const submit = async (label: string, text: string) => {
    await pane.getByLabel(label).fill(text)
    await pane.getByLabel(label).press('Enter')
  }
  return {
    button,
    task,
    add: (title: string) => submit('New task', title),
    post: (text: string) => submit('New post', text),
    status: pane.getByRole('status'),
    online: pane.getByRole('switch'),
    notice: pane.getByRole('alert'),
    present: pane.getByLabel('Who is online').getByRole('listitem'),
    feed: pane.getByRole('group', { name: 'Posts' }),
    choose: (name: string, option: string) => pane.getByLabel(name).selectOption(option),
    tally: pane.locator('.tally'),
    /** The first titles on the board. */
    async titles(length: number) {
      const rows = pane.getByLabel('Tasks').getByRole('listitem')
      return (await rows.evaluateAll((all) => all.map((row) => row.ariaLabel))).slice(0, length)
    },
    daysBack: pane.getByRole('slider'),
  }
}

type Pane = ReturnType<typeof paneOf>

// The tests share one server, so each works on tasks of its own.
const test = base.extend<{ alice: Pane; bob: Pane }>({
  async page({ page }, run) {
    const complaints: string[] = []
    page.on('pageerror', (error) => complaints.push(String(error)))
    page.on('console', (message) => {
      if (/error|warning/.test(message.type())) complaints.push(message.text())
    })
    await page.goto(app.url)
    await eventually(page.getByRole('status')).toHaveText(['Connected', 'Connected'])
    await run(page)
    expect(complaints).toEqual([])
  },
  alice: ({ page }, run) => run(paneOf(page, 'Alice')),
  bob: ({ page }, run) => run(paneOf(page, 'Bob')),
})

test.describe.configure({ timeout: 120_000 })
test.beforeAll(async () => void (app = await startViteApp('playground')))
test.afterAll(() => app?.close())

test('a task is added, edited, completed and deleted on both sides', async ({ alice, bob }) => {
  await alice.add('<b>Buy</b> milk')
  await bob.task('<b>Buy</b> milk').title.fill('Buy tea')
  await alice.task('Buy tea').done.check()
  for (const pane of [alice, bob])
    await eventually(pane.task('Buy tea')).toContainText('Completed at')
  await bob.task('Buy tea').done.uncheck()
  await eventually(alice.task('Buy tea').done).not.toBeChecked()
  await bob.task('Buy tea').delete.click()
  await eventually(alice.task('Buy tea')).toHaveCount(0)
})

test('typing in the middle of a title keeps the caret', async ({ page, alice, bob }) => {
  await alice.add('[]')
  await alice.task('[]').title.press('End')
  await page.keyboard.press('ArrowLeft')
  await page.keyboard.type('the quick brown fox')
  await eventually(bob.task('[the quick brown fox]')).toBeVisible()
})

test('a refused write shows, is rolled back, and says why', async ({ alice, bob }) => {
  await eventually(alice.task(LOCKED)).toBeVisible()
  await alice.online.uncheck()
  await alice.task(LOCKED).delete.click()
  await eventually(alice.task(LOCKED)).toHaveCount(0)
  await alice.online.check()
  await eventually(alice.notice).toHaveText('Rolled back. That task is locked.')
  await eventually(alice.task(LOCKED)).toBeVisible()
  await eventually(alice.button('Undo')).toBeDisabled()
  await eventually(bob.notice).toHaveCount(0)
  await alice.button('Dismiss').click()
  await eventually(alice.notice).toHaveCount(0)
})

test('offline work survives a reload, and then merges', async ({ page, alice, bob }) => {
  await bob.add('Shared')
  await eventually(alice.task('Shared')).toBeVisible()
  await alice.online.uncheck()
  await alice.task('Shared').done.check()
  await alice.task('Shared').vote.click()
  await alice.add('Made offline')
  await bob.task('Shared').vote.click()
  await eventually(alice.status).toHaveText('Offline · 3 writes saved here')

  await page.reload()
  await eventually(alice.status).toHaveText('Offline · 3 writes saved here')
  await eventually(alice.task('Shared')).toContainText('Not synced')
  await eventually(alice.task('Made offline')).toBeVisible()
  await eventually(bob.task('Shared').done).not.toBeChecked()
  await eventually(bob.task('Made offline')).toHaveCount(0)

  await alice.online.check()
  for (const pane of [alice, bob]) {
    await eventually(pane.task('Made offline')).toBeVisible()
    await eventually(pane.task('Shared')).toContainText('Completed at')
    await eventually(pane.task('Shared').vote).toHaveText('2')
    await eventually(pane.task('Shared')).not.toContainText('Not synced')
  }
})

test('an offline edit does not bring back a deleted task', async ({ alice, bob }) => {
  await bob.add('Doomed')
  await eventually(alice.task('Doomed')).toBeVisible()
  await alice.online.uncheck()
  await alice.task('Doomed').title.fill('Spared')
  await alice.task('Spared').vote.click()
  await bob.task('Doomed').delete.click()
  await alice.online.check()
  await eventually(alice.notice).toContainText('That task has been deleted.')
  // Writes are answered in order, so this one comes after both refusals.
  await alice.add('Later')
  await eventually(bob.task('Later')).toBeVisible()
  for (const pane of [alice, bob]) {
    await eventually(pane.task('Spared')).toHaveCount(0)
    expect(await pane.titles(Infinity)).not.toContain(null)
  }
})

test('a task is stamped by the server’s clock, not the page’s', async ({ page, alice, bob }) => {
  await alice.add('Stamped')
  await alice.online.uncheck()
  await page.clock.setFixedTime(Date.now() - 6 * 3_600_000)
  await alice.task('Stamped').done.check()
  await alice.online.check()
  await eventually(bob.task('Stamped')).toContainText('Completed at')
  const lastMinute = await page.evaluate((now) => {
    const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' })
    return Array.from({ length: 60 }, (_, age) => `Completed at ${clock.format(now - age * 1000)}`)
  }, Date.now())
  expect(lastMinute).toContain(await bob.task('Stamped').getByText('Completed at').textContent())
})

test('tasks are reordered by dragging and by keyboard', async ({ page, alice, bob }) => {
  for (const title of ['C', 'B', 'A']) await alice.add(title)
  await alice.task('A').handle.dragTo(alice.task('C'))
  await eventually.poll(() => bob.titles(3)).toEqual(['B', 'C', 'A'])
  await bob.task('A').handle.focus()
  for (const key of ['ArrowUp', 'ArrowUp', 'ArrowUp', 'ArrowDown']) await page.keyboard.press(key)
  await eventually.poll(() => alice.titles(3)).toEqual(['B', 'A', 'C'])
  await expect(bob.task('A').handle).toBeFocused()
})

test('a task passes two that were given the same place', async ({ page, alice, bob }) => {
  await bob.add('Mover')
  await eventually(alice.task('Mover')).toBeVisible()
  await alice.online.uncheck()
  await alice.add('Twin')
  await bob.add('Twin')
  await alice.online.check()
  await eventually.poll(() => bob.titles(3)).toEqual(['Twin', 'Twin', 'Mover'])
  await bob.task('Mover').handle.press('ArrowUp')
  await eventually.poll(() => alice.titles(3)).toEqual(['Mover', 'Twin', 'Twin'])
  await page.keyboard.press('ArrowDown')
  await eventually.poll(() => alice.titles(3)).toEqual(['Twin', 'Twin', 'Mover'])
})

test('100,000 posts are filtered and sorted, and only those that show are sent', async ({
  page,
  alice,
  bob,
}) => {
  let received = 0
  page.on('websocket', (socket) =>
    socket.on('framereceived', ({ payload }) => (received += payload.length)),
  )
  await page.reload()
  const likes = async (pane: Pane) =>
    (await pane.feed.getByRole('button').allTextContents()).map(Number)
  const rowsOf = (pane: Pane) => pane.feed.getByRole('listitem')
  for (const pane of [alice, bob]) {
    await pane.button('Explore').click()
    await eventually(pane.tally).toContainText('25 of 100,000 posts')
    await pane.choose('Topic', 'login')
    await eventually(pane.tally).toContainText('25 of 20,000 posts')
  }
  await alice.button('Show more').click()
  await eventually(rowsOf(alice).filter({ hasText: 'sign-in' })).toHaveCount(50)
  const before = await likes(alice)
  expect(before).toEqual(before.toSorted((a, b) => b - a))

  // A post that Bob's window lacks enters it, as Alice likes it past the last of his.
  const title = (await rowsOf(alice).nth(25).locator('[title^="#"]').textContent())!
  await expect(rowsOf(bob).filter({ hasText: title })).toHaveCount(0)
  for (let total = before[25]!; total <= before[24]!; total++) {
    await rowsOf(alice).filter({ hasText: title }).getByRole('button').click()
  }
  await eventually(rowsOf(bob).filter({ hasText: title })).toHaveCount(1)
  await expect(rowsOf(bob)).toHaveCount(25)

  await bob.choose('Order', 'Oldest')
  await eventually(rowsOf(bob).first()).toContainText('#5 ')
  expect(received).toBeGreaterThan(0)
  expect(received).toBeLessThan(100_000)
})

test('undo takes back one’s own steps, and spares the other’s', async ({ page, alice, bob }) => {
  await bob.add('Plan')
  await alice.task('Plan').title.press('End')
  await page.keyboard.type(' ahead')
  await bob.task('Plan ahead').vote.click()
  await eventually(alice.task('Plan ahead').vote).toHaveText('1')
  await alice.task('Plan ahead').delete.click()
  await eventually(bob.task('Plan ahead')).toHaveCount(0)
  await alice.button('Feed').click()
  await alice.button('Board').click()

  await alice.button('Undo').click()
  await eventually(bob.task('Plan ahead')).toBeVisible()
  await alice.button('Undo').click()
  await eventually(bob.task('Plan').vote).toHaveText('1')
  await eventually(alice.button('Undo')).toBeDisabled()
  await alice.button('Redo').click()
  await eventually(bob.task('Plan ahead')).toBeVisible()
})

test('each side shows who is online', async ({ browser, alice, bob }) => {
  await bob.button('Feed').click()
  await eventually(alice.present).toHaveText([/You/, /Bob is on the feed/])
  await bob.online.uncheck()
  await eventually(alice.present).toHaveText([/You/])
  await eventually(bob.present).toHaveCount(0)
  await bob.online.check()
  await eventually(bob.present).toHaveText([/Alice is on the board/, /You/])

  const visitor = await browser.newPage()
  await visitor.goto(app.url)
  await eventually(alice.present).toHaveCount(4)
  await visitor.close()
  await eventually(alice.present).toHaveCount(2)
})

test('the feed pages through 100,000 rows, renders few, and stays live', async ({ alice, bob }) => {
  const rows = alice.feed.getByRole('listitem')
  const numbers = async () =>
    (await rows.allTextContents()).map((text) => Number(/#(\d+)/.exec(text)![1]))
  const scrollDown = async () => {
    await alice.feed.evaluate((list) => list.scrollTo(0, list.scrollHeight))
    return (await numbers()).at(-1)
  }
  await alice.button('Feed 100,000').click()
  await eventually(rows.first()).toContainText('#100000 ')
  await eventually.poll(scrollDown, { intervals: [50] }).toBeLessThan(99_500)
  const shown = await numbers()
  expect(shown.length).toBeLessThan(40)
  expect(shown).toEqual(shown.map((_, at) => shown[0]! - at))

  await alice.daysBack.press('End')
  await eventually.poll(scrollDown, { intervals: [50] }).toBe(1)
  await eventually(alice.feed).toContainText('No older posts.')

  await alice.daysBack.press('Home')
  await bob.button('Feed').click()
  await bob.post('Hello')
  await eventually(rows.first()).toContainText('Hello')
  await eventually(alice.button('Feed 100,001')).toBeVisible()
})

test('one devtools button serves both clients', async ({ page, alice }) => {
  await page.getByRole('button', { name: 'Open Riptide devtools' }).click()
  await eventually(page.getByRole('option', { name: /^(Alice|Bob)$/ })).toHaveCount(2)
  await alice.button('Explore').click()
  await page.getByRole('tab', { name: 'Queries' }).click()
  const queries = page.getByRole('listbox', { name: 'Queries' }).getByRole('option')
  await eventually(queries.filter({ hasText: 'feed' })).toHaveText([
    /by likes desc, limit 25list · index/,
  ])
})

test('nothing overflows on a phone', async ({ page, alice, bob }) => {
  await page.setViewportSize({ width: 320, height: 640 })
  await alice.add('x'.repeat(300))
  await bob.button('Feed').click()
  await eventually(bob.feed.getByRole('listitem').first()).toBeVisible()
  const overflowing = await page
    .locator('html, .pane, .toolbar, .list')
    .evaluateAll((boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).length)
  expect(overflowing).toBe(0)
})
