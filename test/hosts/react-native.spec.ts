import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from '@playwright/test'
import { run } from '../package/consumer.js'
import { test as base } from './backend.js'
import { ENGINES, launch } from './device.js'
import { installApp } from './install.js'

const app = installApp('react-native', (folder) => run(folder, process.execPath, 'bundle.mjs'))

const test = base.extend({
  engine: ['V8', { option: true }],
  /** A device whose app can be launched again. A warning or an error fails the test. */
  device: async ({ backend, engine }, provide) => {
    const disk = new Map()
    const launches = []
    const props = { url: backend.url, user: 'ada', token: 'token-of-ada' }
    await provide({
      stored: (prefix) => [...disk].filter(([key]) => key.startsWith(prefix)).join(),
      launch: () => launches[launches.push(launch(engine, app.folder, props, disk)) - 1],
    })
    for (const launched of launches) launched.kill()
    expect(launches.flatMap(({ log }) => log)).toEqual([])
  },
})

const shows = (phone, ...texts) =>
  expect.poll(() => [...phone.screen, ...phone.log]).toEqual(['Add', ...texts])

test('the bundle holds the package, and no WebSocket but that of React Native', () => {
  const bundle = readFileSync(join(app.folder, 'bundle.js'), 'utf8')
  expect(bundle.includes('riptide.mutation')).toBe(true)
  expect(/Sec-WebSocket-Key|ws does not work in the browser/.test(bundle)).toBe(false)
})

test("React Native's own Hermes compiler takes the bundle", async () => {
  const system = process.platform === 'darwin' ? 'osx' : 'linux64'
  const compiler = join(app.folder, `node_modules/hermes-compiler/hermesc/${system}-bin/hermesc`)
  await run(app.folder, compiler, '-w', '-O0', '-emit-binary', '-out', 'bundle.hbc', 'bundle.js')
  expect(readFileSync(join(app.folder, 'bundle.hbc')).includes('riptide.mutation')).toBe(true)
})

for (const engine of Object.keys(ENGINES)) {
  test.describe(`on ${engine}`, () => {
    test.use({ engine })

    test('the app logs in, shows changes, and writes', async ({ device, backend }) => {
      const phone = device.launch()
      await shows(phone, 'Buy milk')
      await backend.write('ada', 'c', 'Call Bo')
      await shows(phone, 'Buy milk', 'Call Bo')
      phone.tap('Add')
      await shows(phone, 'A task', 'Buy milk', 'Call Bo')
      await expect.poll(() => backend.texts('ada')).toContain('A task')
    })

    test('data and an offline write outlast the app', async ({ device, backend }) => {
      const first = device.launch()
      await expect.poll(() => device.stored('data/')).toContain('Buy milk')
      await backend.stop()
      await shows(first, 'Buy milk', 'Offline')
      first.tap('Add')
      await expect.poll(() => device.stored('write/')).toContain('A task')
      first.kill()

      const second = device.launch()
      await shows(second, 'A task', 'Buy milk', 'Offline')
      await backend.start()
      await shows(second, 'A task', 'Buy milk')
      await expect.poll(() => device.stored('write/')).toBe('')
      expect(backend.texts('ada').sort()).toEqual(['A task', 'Buy milk'])
    })

    test('the socket follows the app and the network', async ({ device, backend }) => {
      const phone = device.launch()
      await shows(phone, 'Buy milk')
      phone.setAppState('background')
      phone.setNetwork('cellular')
      await shows(phone, 'Buy milk', 'Offline')
      await expect.poll(() => phone.openSockets).toBe(0)
      await backend.write('ada', 'c', 'Call Bo')
      phone.setAppState('active')
      await shows(phone, 'Buy milk', 'Call Bo')
      expect(phone.connects).toBe(2)

      phone.setNetwork('wifi')
      await expect.poll(() => [phone.connects, phone.openSockets]).toEqual([3, 1])
      await backend.write('ada', 'c', 'Call Cy')
      await shows(phone, 'Buy milk', 'Call Cy')
    })
  })
}

test.describe('on the Elixir server', () => {
  test.use({ server: 'elixir', engine: 'Hermes' })

  test('the app needs nothing but its bundle', async ({ device, backend }) => {
    const phone = device.launch()
    await shows(phone, 'Buy milk')
    phone.tap('Add')
    await expect.poll(() => backend.texts('ada')).toContain('A task')
  })
})
