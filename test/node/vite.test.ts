import { mkdir, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { riptide } from 'riptide-react/vite'
import { createServer, preview } from 'vite'
import { expect, onTestFinished, test, vi } from 'vitest'
import { start } from '../server/wire.js'
import { scratchStore } from '../support/stores.js'
import { dial } from './socket.js'

async function project(plugin) {
  const root = await realpath(await mkdtemp(join(tmpdir(), 'riptide-vite-')))
  onTestFinished(() => rm(root, { recursive: true, force: true }))
  await mkdir(join(root, 'dist'))
  await writeFile(join(root, 'main.js'), 'import.meta.hot.accept()')
  const address = { host: '127.0.0.1', port: 0 }
  const plugins = [plugin]
  return { root, configFile: false, logLevel: 'silent', plugins, server: address, preview: address }
}

const hostOf = (vite) => `127.0.0.1:${vite.httpServer.address().port}`

test('the dev server serves /socket beside hot reload', async () => {
  const indexes = [{ path: ['todos'], where: ['open'] }]
  const config = await project(riptide({ data: { a: 1 }, indexes }))
  const vite = await (await createServer(config)).listen()
  onTestFinished(() => vite.close())
  const host = hostOf(vite)
  const hot = await dial(`ws://${host}/`, {}, 'vite-hmr')
  const client = await dial(`ws://${host}/socket`, { origin: `http://${host}` })
  await expect(dial(`ws://${host}/socket`, { origin: 'https://example.com' })).rejects.toThrow(
    /403/,
  )

  await fetch(`http://${host}/main.js`)
  vite.watcher.emit('change', join(config.root, 'main.js'))
  await vi.waitFor(() => expect(hot.messages.map(({ type }) => type)).toContain('update'), 10_000)
  expect((await client.call('riptide.query', {})).merge).toEqual({ a: 1 })
  expect((await client.call('riptide.hello', {})).indexes).toEqual(indexes)

  await vite.restart()
  await client.closed
  const again = await dial(`ws://${hostOf(vite)}/socket`)
  expect(await again.call('riptide.ping')).toBeTypeOf('number')
})

test('with a store, the data survives a restart, and the store is freed with Vite', async () => {
  const store = await scratchStore('sqlite')
  const vite = await (
    await createServer(await project(riptide({ store, data: { a: 1 } })))
  ).listen()
  onTestFinished(() => vite.close())
  await (await dial(`ws://${hostOf(vite)}/socket`)).call('riptide.mutation', { merge: { b: 2 } })
  await vite.restart()
  const again = await dial(`ws://${hostOf(vite)}/socket`)
  expect((await again.call('riptide.query', {})).merge).toEqual({ a: 1, b: 2 })
  await vite.close()
  const { server } = await vi.waitFor(() => start({ store }), 10_000)
  expect(server.get([])).toEqual({ a: 1, b: 2 })
  await expect(createServer(await project(riptide({ store })))).rejects.toThrow(/in use/)
})

test('the preview server serves a server of your own, and leaves it open', async () => {
  const { server } = await start()
  const vite = await preview(await project(riptide({ server })))
  const client = await dial(`ws://${hostOf(vite)}/socket`)
  await client.call('riptide.on_disconnect', { key: 'k', mutation: { merge: { left: true } } })
  await vite.close()
  await vi.waitFor(() => expect(server.get(['left'])).toBe(true))
})
