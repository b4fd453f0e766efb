import { deleteDB, openDB } from 'idb'
import { createClient } from 'riptide-react'
import { createPersistence, indexedDbPersistence, persistenceOf } from 'riptide-react/persistence'
import { expect, onTestFinished, test, vi } from 'vitest'
import { eventually, memoryStorage, world } from './support.js'

const fail = () => {
  throw new Error('disk on fire')
}

test('while the storage fails, work goes on, the app is told once, and saving catches up', async () => {
  const storage = memoryStorage()
  const { open, commits } = world('reference', { storage })
  const tab = await open()
  await tab.live(['doc'])
  storage.beforeCommit = fail
  await tab.client.merge(['doc', 'n'], 1)
  tab.network.setOffline(true)
  tab.client.merge(['doc', 'm'], 2)
  await expect(tab.device.saved()).rejects.toThrow('disk on fire')
  expect(tab.device.getStatus()).toMatchObject({ state: 'failed', unsaved: 1, saved: 0 })

  storage.beforeCommit = undefined
  const recovered = { state: 'ready', unsaved: 0, saved: 1, error: undefined }
  await eventually(() => expect(tab.device.getStatus()).toEqual(recovered))
  expect(tab.errors).toMatchObject([{ code: 'storage', cause: { message: 'disk on fire' } }])
  await tab.close()
  const next = await open({ offline: true })
  expect(next.client.get(['doc'])).toEqual({ n: 1, m: 2 })
  next.network.setOffline(false)
  await next.client.fetch(['doc'])
  expect(commits).toEqual([{ doc: { n: 1 } }, { doc: { m: 2 } }])
})

test('in a full storage, the cache gives way to the writes', async () => {
  const storage = memoryStorage()
  const { open } = world('reference', { storage, data: { doc: { text: 'x'.repeat(3000) } } })
  storage.beforeCommit = (entries) => {
    if (JSON.stringify([...entries]).length > 5000) throw new DOMException('', 'QuotaExceededError')
  }
  const tab = await open()
  await tab.live(['doc'])
  await eventually(() => expect(storage.keys('region/')).toHaveLength(1))
  tab.network.setOffline(true)
  tab.client.merge(['note'], 'y'.repeat(3000))
  await eventually(() => expect(tab.device.getStatus()).toMatchObject({ state: 'ready', saved: 1 }))
  expect(tab.device.getStatus().error.message).toContain('is full')
  expect(tab.errors).toMatchObject([{ code: 'storage' }])
  await tab.close()
  expect(Object.keys((await open({ offline: true })).client.get([]))).toEqual(['note'])
})

test('when the database is deleted, what is in memory is stored again', async () => {
  const { open, name } = world('reference', { data: { doc: { n: 1 } } })
  const first = await open({ as: 'ann' })
  await first.live(['doc'])
  first.network.setOffline(true)
  first.client.merge(['doc', 'a'], 1)
  await first.close()
  const second = await open({ as: 'ann', offline: true })
  await deleteDB(`riptide:${name}`)
  second.client.merge(['doc', 'b'], 2)
  await second.device.saved()
  await second.close()
  const third = await open({ as: 'ann', offline: true })
  expect(third.client.get(['doc'])).toEqual({ n: 1, a: 1, b: 2 })
})

test('a storage that never answers holds the connection up only for a while', async () => {
  vi.useFakeTimers()
  onTestFinished(() => vi.useRealTimers())
  const { page, commits } = world('reference', {
    storage: { transact: () => new Promise(() => {}) },
  })
  const tab = page()
  tab.client.merge(['n'], 1)
  await vi.advanceTimersByTimeAsync(10_001)
  expect(commits).toEqual([{ n: 1 }])
  expect(tab.errors).toMatchObject([{ code: 'storage' }])
  tab.client.close()
  await vi.runAllTimersAsync()
})

test('a transaction that is slow because it is large does not time out', async () => {
  vi.useFakeTimers()
  onTestFinished(() => vi.useRealTimers())
  const storage = memoryStorage()
  const { client, device, errors } = await world('reference', { storage }).open({ offline: true })
  storage.beforeCommit = () => {
    storage.beforeCommit = undefined
    return new Promise((resolve) => setTimeout(resolve, 15_000))
  }
  for (let n = 0; n < 1000; n++) client.merge(['rows', n], n)
  await vi.advanceTimersByTimeAsync(15_001)
  expect(device.getStatus()).toMatchObject({ state: 'ready', saved: 1000 })
  expect(errors).toEqual([])
})

test('without IndexedDB, the client works and says so', async () => {
  vi.stubGlobal('indexedDB', undefined)
  onTestFinished(() => vi.unstubAllGlobals())
  const { client, errors, device } = await world().open()
  await client.merge(['n'], 1)
  expect(errors).toMatchObject([{ code: 'storage', message: 'There is no IndexedDB here.' }])
  expect(device.getStatus().state).toBe('failed')
})

test('a database of a later release is left untouched', async () => {
  const { open, name } = world()
  const database = await openDB(`riptide:${name}`, 2, {
    upgrade: (fresh) => void fresh.createObjectStore('entries').put('kept', 'key'),
  })
  const tab = await open()
  await tab.client.merge(['n'], 1)
  await expect(tab.device.clear()).rejects.toThrow('newer')
  await tab.close()
  expect(tab.errors).toMatchObject([{ code: 'storage', message: expect.stringContaining('newer') }])
  expect(await database.getAll('entries')).toEqual(['kept'])
})

test('entries of a later format are left untouched', async () => {
  const entries = [
    ['format', '{"version":2}'],
    ['write/1', 'new'],
  ]
  const storage = memoryStorage(entries)
  const tab = await world('reference', { storage }).open({ offline: true })
  tab.client.merge(['n'], 1)
  await expect(tab.device.saved()).rejects.toThrow('newer')
  await tab.close()
  expect([...storage.entries]).toEqual(entries)
})

test('a damaged entry costs only itself', async () => {
  const storage = memoryStorage()
  const { open } = world('reference', { storage, data: { a: { n: 'bad' }, b: { n: 1 } } })
  const first = await open()
  await first.live(['a'])
  await first.live(['b'])
  first.network.setOffline(true)
  first.client.merge(['c'], 'bad')
  first.client.merge(['d'], 2)
  await first.close()
  for (const [key, text] of storage.entries) {
    if (text.includes('"bad"')) storage.entries.set(key, text.slice(0, -1))
  }
  const second = await open({ offline: true })
  expect(second.client.get([])).toEqual({ b: { n: 1 }, d: 2 })
  expect(second.observe(['a'])().status).toBe('loading')
  expect(second.errors).toMatchObject([{ code: 'storage' }])
})

test('bad options are named', () => {
  expect(() => indexedDbPersistence()).toThrow(/name must be/)
  expect(() => indexedDbPersistence({ name: '' })).toThrow(/name must be/)
  expect(() => indexedDbPersistence({ name: 'a', user: 'ann' })).toThrow(/user must be a function/)
  expect(() => indexedDbPersistence({ name: 'a', maxSize: NaN })).toThrow(/maxSize must be/)
  expect(() => createPersistence({ name: 'a', storage: new Map() })).toThrow(/storage must be/)
  expect(() => persistenceOf(createClient({ url: 'ws://localhost' }))).toThrow(/made with/)
})
