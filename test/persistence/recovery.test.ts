import { deleteDB } from 'idb'
import { indexedDbPersistence } from 'riptide-react/persistence'
import { expect, test } from 'vitest'
import { reads } from '../support/backends.js'
import { eventually, memoryStorage, world } from './support.js'

/** A device with a stored list and an unsent write. */
async function used(persistence = {}) {
  const storage = memoryStorage()
  const device = world('reference', { storage, data: { rows: { a: 'bad' }, other: { n: 1 } } })
  const tab = await device.open({ persistence })
  for (const key of ['rows', 'other']) await tab.live([key])
  tab.network.setOffline(true)
  tab.client.merge(['note'], 'queued')
  await tab.close()
  return { ...device, storage }
}

test('a saved write is stored again as soon as the database is deleted', async () => {
  const { open, name } = world()
  const tab = await open({ offline: true })
  tab.client.merge(['n'], 1)
  await tab.device.saved()
  await deleteDB(`riptide:${name}`)
  await tab.device.saved()
  expect((await open({ offline: true })).client.get(['n'])).toBe(1)
  expect(tab.errors).toEqual([])
})

test.each([
  ['only rendered', (client) => client.port.queries.peek(['rows', 'a'])],
  ['watched for a moment', (client) => client.watch(['rows'], () => {})()],
])('stored data that was %s is read again, and no other', async (_, show) => {
  const { open, server, storage } = await used()
  await server.write({ merge: { rows: { a: 'good' } }, delete: {} })
  const tab = await open({ offline: true, client: { releaseAfter: 0 } })
  show(tab.client)
  await new Promise((resolve) => setTimeout(resolve, 20))
  tab.network.setOffline(false)
  await eventually(() => expect(storage.text()).toContain('good'))
  expect(reads(tab.network).map(Object.keys)).toEqual([['rows']])
})

test.each([
  [undefined, 1],
  [1, 2],
  ['a', undefined],
])('a change of version from %j to %j drops the data and keeps the writes', async (from, to) => {
  const { open, storage, commits } = await used({ version: from })
  const same = await open({ offline: true, persistence: { version: from } })
  expect(same.client.get(['rows', 'a'])).toBe('bad')
  await same.close()
  const tab = await open({ offline: true, persistence: { version: to } })
  expect([tab.client.get([]), storage.keys('data/')]).toEqual([{ note: 'queued' }, []])
  tab.network.setOffline(false)
  await tab.live(['rows'])
  await tab.close()
  expect(commits).toEqual([{ note: 'queued' }])
  const next = await open({ offline: true, persistence: { version: to } })
  expect(next.client.get(['rows', 'a'])).toBe('bad')
})

test('a version is a text or a number', () => {
  expect(() => indexedDbPersistence({ name: 'a', version: {} })).toThrow(/version must be a text/)
})

test('clearCache drops the data and keeps the writes', async () => {
  const { open, storage } = await used()
  const tab = await open({ offline: true })
  await tab.device.clearCache()
  expect(tab.device.getStatus()).toMatchObject({ state: 'ready', saved: 1 })
  await tab.close()
  expect([...storage.keys('data/'), ...storage.keys('region/')]).toEqual([])
  expect((await open({ offline: true })).client.get([])).toEqual({ note: 'queued' })
})

test('a large query is stored in pieces, and comes back whole', async () => {
  const row = (at) => [`k${at}`, { title: `${at}`.repeat(40), tags: [at], ['__proto__']: at }]
  const wide = Object.fromEntries(Array.from({ length: 5000 }, (_, at) => row(at)))
  const data = { big: { wide, text: 'x'.repeat(300_000), z: { a: 'y'.repeat(300_000), b: 1 } } }
  const storage = memoryStorage()
  const { open } = world('reference', { storage, data })
  const first = await open()
  await first.live(['big'])
  await first.close()
  expect(storage.keys('data/').length).toBeGreaterThan(4)
  const { client } = await open({ offline: true })
  expect(JSON.stringify(client.get(['big']))).toBe(JSON.stringify(first.client.get(['big'])))
})

test('a long queue comes back in order, ahead of what is written as it loads', async () => {
  const { open, page, commits } = world()
  const first = await open({ offline: true })
  const numbers = Array.from({ length: 2100 }, (_, n) => n)
  for (const n of numbers) first.client.merge(['n'], n)
  await first.close()
  const { client } = page()
  let last
  client.watch(['n'], () => (last ??= client.merge(['n'], 2100)))
  await eventually(() => expect(commits).toHaveLength(2101))
  expect(commits.map(({ n }) => n)).toEqual([...numbers, 2100])
})
