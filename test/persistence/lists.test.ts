import { rule } from 'riptide-react/server'
import { watchList } from 'riptide-react/core'
import { expect, test } from 'vitest'
import { eventually, memoryStorage, world } from './support.js'

const todo = (due) => ({ open: true, due, title: `due ${due}` })
const todos = { a: todo(1), b: todo(2), c: todo(3), d: todo(4) }
const indexes = [{ path: ['todos'], where: ['open'], orderBy: 'due' }]
const SOONEST = { where: { open: true }, orderBy: 'due', limit: 2 }

function device(options = {}) {
  const storage = memoryStorage()
  const { open, server } = world('reference', { data: { todos }, indexes, storage, ...options })
  async function visit(settings = {}, list = {}) {
    const page = await open(settings)
    let result
    watchList(page.client, ['todos'], (next) => (result = next), { ...SOONEST, ...list })
    const shows = (text) =>
      eventually(() => {
        const { data, count, isStale } = result
        expect(`${data?.map(([id]) => id).join('')} of ${count}${isStale ? '?' : ''}`).toBe(text)
      })
    return { ...page, shows }
  }
  return { open, visit, server, storage }
}

test('a window is stored as it last was, with its count, and nothing else of the branch', async () => {
  const { visit, server, storage } = device()
  const first = await visit()
  await first.shows('ab of 4')
  await eventually(() => expect(storage.text()).toContain('due 1'))
  await server.merge(['todos', 'a', 'open'], false)
  await first.shows('bc of 3')
  await eventually(() => expect(storage.text()).toContain('due 3'))
  await server.merge(['todos', 'e'], todo(9))
  await first.shows('bc of 4')
  await first.close()
  expect(storage.text()).not.toContain('due 4')

  const second = await visit({ offline: true })
  await second.shows('bc of 4?')
  expect(second.client.get(['todos'])).toEqual({ b: todos.b, c: todos.c })
  expect(second.observe(['todos'])().status).toBe('loading')
})

test('writes made offline show in it after a reload, under any limit, and then reach the server', async () => {
  const { visit } = device()
  const first = await visit()
  await first.shows('ab of 4')
  first.network.setOffline(true)
  void first.client.set(['todos', 'n'], todo(0)).catch(() => {})
  void first.client.merge(['todos', 'b', 'due'], 7).catch(() => {})
  await first.close()

  const second = await visit({ offline: true }, { limit: 5 })
  await second.shows('na of 5?')
  second.network.setOffline(false)
  await second.shows('nacdb of 5')
})

test('a branch that was stored before there was an index gives way to the window', async () => {
  const { open, visit, server } = device()
  const before = await open()
  await before.live(['todos'])
  await before.close()
  await server.delete(['todos', 'a'])

  const first = await visit({ offline: true })
  await first.shows('ab of 4?')
  first.network.setOffline(false)
  await first.shows('bc of 3')
  await first.close()
  await (await visit({ offline: true })).shows('bc of 3?')
})

test("one user's window never shows to the next", async () => {
  const { visit } = device()
  const as = (user, offline) => visit({ as: user, offline, persistence: { user: () => user } })
  const first = await as('ann', false)
  await first.shows('ab of 4')
  await first.close()
  await (await as('ann', true)).shows('ab of 4?')
  const { client, shows } = await as('bo', true)
  await shows('undefined of undefined')
  expect(client.get([])).toBeUndefined()
})

test('a revoked window leaves the device', async () => {
  let banned = false
  const rules = [rule('todos', { queryBefore: () => banned && { error: 'no' } })]
  const { visit, server, storage } = device({ rules })
  const first = await visit()
  await first.shows('ab of 4')
  await eventually(() => expect(storage.text()).toContain('due 1'))

  banned = true
  await server.recheck()
  await first.shows('undefined of undefined')
  await first.close()
  expect(storage.text()).not.toContain('due 1')
})
