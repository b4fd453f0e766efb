// Runs the README's app as it is printed, but for the server's address.
// With ELIXIR_URL it also runs on that Elixir server, under a key of its own.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, test } from '@playwright/test'
import { createClient, UUID } from '../../src/core.js'
import { listen } from '../../src/node/index.js'
import { createServer } from '../../src/server/index.js'
import { startViteApp } from '../support/vite-app.js'

const checkout = resolve(import.meta.dirname, '../..')
const cleanUps = []

test.afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp()
})

async function serveReadmeApp(url, list) {
  const [, code] = /```tsx\n([^]*?)```/.exec(readFileSync(join(checkout, 'README.md'), 'utf8'))
  // Inside the checkout, so that the app finds React.
  mkdirSync(join(checkout, 'test-results'), { recursive: true })
  const root = mkdtempSync(join(checkout, 'test-results/readme-'))
  cleanUps.push(() => rmSync(root, { recursive: true, force: true }))
  writeFileSync(
    join(root, 'main.tsx'),
    code.replace('ws://localhost:12000/socket', url).replaceAll("'todos'", `'${list}'`),
  )
  expect(code).toContain('ws://localhost:12000/socket')
  writeFileSync(
    join(root, 'index.html'),
    '<link rel="icon" href="data:,"><div id="root"></div><script type="module" src="/main.tsx"></script>',
  )
  const app = await startViteApp(root)
  cleanUps.push(app.close)
  return app.url
}

async function syncTwoWindows(context, address, list) {
  const url = await serveReadmeApp(address, list)
  const witness = createClient({ url: address })
  cleanUps.push(() => witness.remove([list]).finally(witness.close))
  const errors = []
  context.on('weberror', (error) => errors.push(error.error().message))
  context.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
  const [first, second] = [await context.newPage(), await context.newPage()]
  await first.goto(url)
  await second.goto(url)

  await first.getByRole('button', { name: 'Add' }).click()
  await second.getByRole('textbox').fill('Buy milk')
  await first.getByRole('checkbox').check()

  await expect(first.getByRole('textbox')).toHaveValue('Buy milk')
  await expect(second.getByRole('checkbox')).toBeChecked()
  await expect
    .poll(async () => Object.values(await witness.fetch([list])))
    .toEqual([{ text: 'Buy milk', done: true }])
  await expect(first.getByRole('button', { name: 'Open Riptide devtools' })).toBeVisible()
  expect(errors).toEqual([])
}

test("the README's app syncs two windows", async ({ context }) => {
  const listener = await listen(createServer(), { port: 0 })
  cleanUps.push(listener.close)
  await syncTwoWindows(context, listener.url, 'todos')
})

test("the README's app syncs two windows on the Elixir server", async ({ context }) => {
  const { ELIXIR_URL } = process.env
  test.skip(!ELIXIR_URL, 'needs the address of a running Elixir server')
  await syncTwoWindows(context, ELIXIR_URL, `todos-${UUID.ascending()}`)
})
