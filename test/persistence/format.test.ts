// The fixture is what the first release stored. Never change it: users' devices hold the like.
import { readFileSync } from 'node:fs'
import { openDB } from 'idb'
import { expect, test } from 'vitest'
import { sent } from '../support/backends.js'
import { world } from './support.js'

const file = new URL('../fixtures/persistence-format-1.json', import.meta.url)
const entries = Object.entries(JSON.parse(readFileSync(file, 'utf8')))

async function withFixture() {
  const device = world('reference', { data: { stats: { n: 10 } } })
  const database = await openDB(`riptide:${device.name}`, 1, {
    upgrade: (fresh) => void fresh.createObjectStore('entries'),
  })
  for (const [key, value] of entries) await database.put('entries', value, key)
  database.close()
  return device
}

test("format 1 shows the last user's data and writes", async () => {
  const { open } = await withFixture()
  const { client, observe, errors } = await open({ as: 'ann', offline: true })
  expect(client.get([])).toEqual({
    todos: { a: { title: 'A', tags: ['x'], done: true }, c: { title: 'C' } },
    'feed/é': { 1: { n: 1 }, 2: { n: 2 } },
    stats: { n: 12 },
  })
  expect(observe(['feed/é'], { limit: 2 })()).toMatchObject({ status: 'success', isStale: true })
  expect(observe(['feed/é'])().status).toBe('loading')
  expect(errors).toEqual([])
})

test("format 1's writes are sent in order, with their ids", async () => {
  const { open, server } = await withFixture()
  const { client, network } = await open({ as: 'ann' })
  expect(await client.fetch([])).toEqual({
    stats: { n: 12 },
    todos: { c: { title: 'C', done: false } },
  })
  const bodies = [...sent(network, 'riptide.pipeline'), ...sent(network, 'riptide.mutation')]
  const names = entries.filter(([key, value]) => key.startsWith('write/') && value.includes('ann'))
  expect(bodies.map(({ client, id }) => `${client}/${id}`)).toEqual(
    names.map(([key]) => key.split('/').slice(2).join('/')),
  )
  expect(server.get(['users'])).toBeUndefined()
})

test('format 1 keeps another user apart, and tells a number from a text', async () => {
  const { open } = await withFixture()
  const as = (user) => open({ as: user, offline: true, persistence: { user: () => user } })
  expect((await as(7)).client.get([])).toEqual({ users: { 7: { name: 'Seven', away: true } } })
  expect((await as('7')).client.get([])).toBeUndefined()
})
