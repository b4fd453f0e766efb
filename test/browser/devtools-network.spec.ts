import { readFile } from 'node:fs/promises'
import { BACKENDS, expect, test } from './devtools-app/fixture.js'

for (const backend of BACKENDS) {
  test.describe(backend, () => {
    test.use({ backend })

    test('offline fails each retry and queues writes, which go out afterwards', async ({
      page,
      open,
      server,
      ui,
    }) => {
      await open('Network')
      const offline = ui.panel.getByRole('switch', { name: 'Offline' })
      await offline.check()
      await page.getByLabel('Write the notes').check()
      await page.evaluate(() => client.connect())
      await expect(ui.region('Connection')).toContainText(
        /disconnected.*Failed attempts[2-9].*Next retryin/,
      )
      await expect(ui.region('Outbox').getByRole('listitem')).toHaveText([/tasks\/t1\/donequeued/])
      expect(server.read(['tasks', 't1', 'done'])).toBe(false)
      await offline.uncheck()
      await expect(ui.region('Outbox')).toContainText('No write is waiting')
      expect(server.read(['tasks', 't1', 'done'])).toBe(true)
    })

    test('only the next write is refused, and the server never sees it', async ({
      page,
      open,
      server,
      ui,
    }) => {
      await open('Network')
      const refuse = ui.panel.getByRole('switch', { name: 'Refuse the next write' })
      await refuse.check()
      const outcomes = await page.evaluate(() =>
        Promise.all(
          ['t1', 't2'].map((id) =>
            client.merge(['tasks', id, 'done'], true).catch((error) => error.body),
          ),
        ),
      )
      expect(outcomes).toEqual(['refused_by_devtools', undefined])
      await expect(page.getByLabel('Write the notes')).not.toBeChecked()
      expect(server.read(['tasks'])).toMatchObject({ t1: { done: false }, t2: { done: true } })
      await expect(refuse).not.toBeChecked()
      await expect(ui.frames.filter({ hasText: 'simulated' })).toHaveCount(2)
    })

    test('added latency delays writes, and lifting it keeps their order', async ({
      page,
      open,
      server,
      ui,
    }) => {
      await open('Network')
      await ui.choose('Added latency', '3,000 ms')
      const first = page.evaluate(async () => {
        const began = performance.now()
        await client.merge(['project', 'name'], 'First')
        return performance.now() - began
      })
      await ui.choose('Added latency', 'None')
      await page.evaluate(() => client.merge(['project', 'name'], 'Second'))
      expect(await first).toBeGreaterThan(1400)
      expect(server.read(['project', 'name'])).toBe('Second')
      await expect(ui.region('Latency').getByRole('img')).toHaveAccessibleName(
        /the slowest [\d.]+ s/,
      )
    })

    test('a dropped connection comes back by itself', async ({ open, ui }) => {
      await open('Network')
      await ui.panel.getByLabel('Filter frames').fill('riptide.hello')
      await expect(ui.frames).toHaveCount(2)
      await ui.button('Drop the connection').click()
      await expect(ui.frames).toHaveCount(4)
      await expect(ui.region('Connection')).toContainText('ready')
    })
  })
}

test('frames show their bodies, and pings only on request', async ({ page, open, ui }) => {
  await open('Network')
  await page.evaluate(() => client.call('echo', { greeting: 'hello' }))
  await expect(ui.frames.first()).toContainText(/reply \d+ ?echo \{greeting: "hello"\}/)
  await ui.frames.first().click()
  await expect(ui.region('Selected frame').locator('pre')).toHaveText('{ "greeting": "hello" }')
  await ui.panel.getByLabel('Filter frames').fill('ping')
  await expect(ui.frames).toHaveCount(0)
  await ui.button('Pings').click()
  await expect(ui.frames.first()).toContainText('riptide.ping')
})

test('logins and URL tokens are redacted, on screen and in exports', async ({
  page,
  open,
  server,
  ui,
}) => {
  await open('Network', { socket: `${server.url}?token=url-4242`, password: 'open-sesame' })
  await page.evaluate(async () => {
    await client.call('account.login', 'pin-9999')
    await client.call('echo', { apiKey: 'key-1234', link: 'https://example.test/a?sig=sig-7777' })
  })
  await expect(ui.region('Connection')).toContainText('?token=[redacted]')
  await ui.panel.getByLabel('Filter frames').fill('enter')
  await expect(ui.frames).toHaveText([/reply 1 ?enter \[redacted\]/, /call 1 ?enter \[redacted\]/])
  const downloading = page.waitForEvent('download')
  await ui.button('Export the history').click()
  const text = await readFile(await (await downloading).path(), 'utf8')
  expect(
    JSON.parse(text).frames.filter(({ action }) => /enter|login|echo/.test(action)),
  ).toHaveLength(6)
  expect(text).not.toMatch(/url-4242|open-sesame|ticket-|pin-9999|key-1234|sig-7777/)
})

test('a refused login does not give away its reply', async ({ page, visit, ui }) => {
  await visit({ password: 'guess-1111' })
  await ui.launcher.click()
  await ui.tab('Network').click()
  await expect(ui.region('Connection')).toContainText('The server refused the login.')
  await expect(ui.panel).not.toContainText('guess-1111')
  expect(await page.evaluate('client.connection.link.state.error.message')).toContain('guess-1111')
})
