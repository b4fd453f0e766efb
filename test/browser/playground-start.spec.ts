import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { resolve } from 'node:path'
import { expect, test } from '@playwright/test'

test.skip(process.platform === 'win32', 'It ends npm and its children as a process group.')

test('npm start prints one address, and the playground syncs there', async ({ page }) => {
  test.slow()
  const npm = spawn('npm', ['start', '--', '--port', '0'], {
    cwd: resolve(import.meta.dirname, '../..'),
    env: { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined },
    detached: true,
  })
  const closed = once(npm, 'close')
  let output = ''
  for (const stream of [npm.stdout, npm.stderr]) stream.on('data', (text) => (output += text))
  const addresses = () => output.match(/\w+:\/\/\S+(?=\s)/g) ?? []
  try {
    await expect.poll(addresses, { timeout: 40_000 }).not.toEqual([])
    await page.goto(addresses()[0]!)
    await expect(page.getByText('Bob is on the board')).toBeVisible({ timeout: 30_000 })
    expect(addresses()).toEqual([expect.stringMatching(/^http:\/\/localhost:\d+\/$/)])
    expect(output).not.toMatch(/error|warn/i)
  } finally {
    process.kill(-npm.pid!)
    await closed
  }
})
