import { pipeline } from 'riptide-react'
import { describe, expect, test } from 'vitest'
import { BACKENDS, record, sent } from '../support/backends.js'
import { eventually, memoryStorage, world } from './support.js'

const add = ({ client }) => pipeline(client, (pipe) => pipe.increment(['stats', 'n']))

describe.each(BACKENDS)('on %s', (backend) => {
  test('writes made offline outlast reloads, and are applied once, in order', async () => {
    const { open, commits } = world(backend)
    for (const n of [1, 3]) {
      const tab = await open({ offline: true })
      tab.client.merge(['doc', 'n'], n)
      tab.client.merge(['doc', 'n'], n + 1)
      expect(tab.device.getStatus()).toMatchObject({ state: 'ready', unsaved: 2, saved: n - 1 })
      await tab.device.saved()
      expect(tab.device.getStatus()).toMatchObject({ unsaved: 0, saved: n + 1 })
      await tab.close()
    }
    const last = await open({ offline: true })
    expect(last.client.get(['doc', 'n'])).toBe(4)
    last.network.setOffline(false)
    await eventually(() => expect(last.device.getStatus().saved).toBe(0))
    await last.close()
    await (await open()).client.fetch(['doc'])
    expect(commits.map(({ doc }) => doc.n)).toEqual([1, 2, 3, 4])
  })

  test('a write made before the storage has loaded goes after the stored ones', async () => {
    const { open, page, commits } = world(backend)
    const first = page({ offline: true })
    first.client.merge(['doc', 'n'], 1)
    await first.close()
    const second = page()
    const seen = record(second.client, ['doc', 'n'])
    await second.client.merge(['doc', 'n'], 2)
    expect(commits.map(({ doc }) => doc.n)).toEqual([1, 2])
    expect(seen).toEqual([2])
    await second.close()
    expect((await open({ offline: true })).device.getStatus().saved).toBe(0)
  })

  test('a stored write that is refused is taken back, reported and not sent again', async () => {
    const { open } = world(backend)
    const first = await open({ offline: true })
    first.client.merge(['locked', 'n'], 1)
    await first.close()
    const second = await open()
    await eventually(() =>
      expect(second.errors).toMatchObject([{ code: 'refused', body: 'not_allowed' }]),
    )
    expect(second.client.get(['locked'])).toBeUndefined()
    await second.close()
    expect((await open({ offline: true })).device.getStatus().saved).toBe(0)
  })

  test('a client that closes and connects again sends what it had queued, once', async () => {
    const { open, commits } = world(backend)
    const { client, network, device } = await open({ offline: true })
    const write = client.merge(['doc', 'n'], 1)
    for (let turn = 0; turn < 3; turn++) {
      client.close()
      client.connect()
    }
    await expect(write).rejects.toMatchObject({ code: 'closed' })
    await device.loaded()
    expect(client.get(['doc', 'n'])).toBe(1)
    network.setOffline(false)
    await client.merge(['doc', 'n'], 2)
    expect(commits.map(({ doc }) => doc.n)).toEqual([1, 2])
  })
})

test('a write whose reply was lost keeps its id, and does not undo a later one', async () => {
  const { open, server } = world()
  const first = await open({ client: { reconnect: { initialDelay: 60_000, maxDelay: 60_000 } } })
  await first.live(['doc'])
  first.network.loseNextReply()
  first.client.merge(['doc', 'n'], 1)
  await eventually(() => expect(server.get(['doc', 'n'])).toBe(1))
  await first.close()
  await server.merge(['doc', 'n'], 2)
  const second = await open()
  expect(await second.client.fetch(['doc', 'n'])).toBe(2)
  expect(sent(second.network, 'riptide.mutation')).toEqual(sent(first.network, 'riptide.mutation'))
})

test('an increment shows once, at whatever moment the page dies', async () => {
  const storage = memoryStorage()
  const { open, server } = world('reference', { storage, data: { stats: { n: 10 } } })
  const first = await open()
  await first.live(['stats'])
  await eventually(() => expect(storage.keys('region/')).toHaveLength(1))
  first.network.setOffline(true)
  const writes = [add(first), add(first), add(first)]
  await first.device.saved()
  const moments = []
  storage.beforeCommit = (entries) => void moments.push(entries)
  let frames = 0
  first.network.setLatency(() => 5 * frames++)
  first.network.setOffline(false)
  await Promise.all(writes)
  await first.close()

  for (const [at, entries] of moments.entries()) {
    // No tab is left that could be waited for.
    const orphaned = [...entries].map(([key, text]) => [
      key,
      text.replace(/"sender":"\w+",?/, '').replace(',}', '}'),
    ])
    const tab = await open({
      offline: true,
      persistence: { name: `${at}`, storage: memoryStorage(orphaned) },
    })
    expect(tab.client.get(['stats', 'n'])).toBe(13)
    // The server has moved on, which it could not have before the writes were marked as tried.
    if (orphaned.some(([, text]) => text.includes('"tried":false'))) continue
    const seen = record(tab.client, ['stats', 'n'])
    tab.network.setOffline(false)
    expect(await tab.client.fetch(['stats', 'n'])).toBe(13)
    expect(seen.filter((n) => n > 13)).toEqual([])
    await tab.close()
  }
  expect(server.get(['stats', 'n'])).toBe(13)
})

test('an increment that another tab has cached already is not added again', async () => {
  const storage = memoryStorage()
  const { open } = world('reference', { storage, data: { stats: { n: 10 } } })
  const [sender, watcher] = [await open(), await open()]
  await sender.live(['stats'])
  await watcher.live(['stats'])
  sender.network.holdCasts()
  add(sender)
  await eventually(() => expect(storage.text()).toContain('\\"n\\":11'))
  expect(storage.keys('write/')).toHaveLength(1)
  const copy = { name: 'copy', storage: memoryStorage(storage.entries) }
  const { client } = await open({ offline: true, persistence: copy })
  expect(client.get(['stats', 'n'])).toBe(11)
})

test('a pipeline that only reads is not stored', async () => {
  const { open } = world()
  const { client, device } = await open({ offline: true })
  pipeline(client, (pipe) => pipe.get(['doc']))
  await device.saved()
  expect(device.getStatus()).toMatchObject({ unsaved: 0, saved: 0 })
})

test('the status tells each step of a write, and keeps its identity in between', async () => {
  const { open } = world()
  const { client, device, network } = await open({ offline: true })
  const steps = []
  device.subscribe(() => steps.push([device.getStatus().unsaved, device.getStatus().saved]))
  const write = client.merge(['doc', 'n'], 1)
  await device.saved()
  expect(device.getStatus()).toBe(device.getStatus())
  network.setOffline(false)
  await write
  expect(steps).toEqual([
    [1, 0],
    [0, 1],
    [0, 0],
  ])
})

test('a write that a listener makes just before it closes the client is saved, and sent once', async () => {
  const { open, commits } = world('elixir-memory', { storage: memoryStorage() })
  const tab = await open({ offline: true })
  const stop = tab.client.watch(['trigger'], () => {
    stop()
    tab.client.merge(['note'], 'last')
    tab.client.close()
  })
  await tab.client.local.merge(['trigger'], 1)
  await tab.close()
  await (await open()).client.fetch(['note'])
  expect(commits).toEqual([{ note: 'last' }])
})

test('a client that a listener closes and opens during a drop goes on sending', async () => {
  const { open, server } = world('reference', { storage: memoryStorage() })
  const { client, network, live } = await open()
  await live(['note'])
  const stop = client.port.replica.watchers.add({
    path: ['note'],
    wake() {
      stop()
      client.close()
      client.connect()
    },
  })
  network.drop()
  client.merge(['note'], 'after')
  await eventually(() => expect(server.read(['note'])).toBe('after'))
})
