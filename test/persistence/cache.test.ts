import { describe, expect, test } from 'vitest'
import { BACKENDS } from '../support/backends.js'
import { eventually, memoryStorage, world } from './support.js'

const rows = (count) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, n) => [`r${String(n).padStart(5, '0')}`, { n, text: 'row' }]),
  )

describe.each(BACKENDS)('on %s', (backend) => {
  test('cached data shows as stale with no network, and then follows the server', async () => {
    const { server, open } = world(backend, { data: { todos: { a: { n: 1 }, b: { n: 2 } } } })
    const first = await open()
    await first.live(['todos'])
    await first.client.merge(['todos', 'a', 'n'], 5)
    await first.close()
    await server.write({ merge: {}, delete: { todos: { b: 1 } } })

    const second = await open({ offline: true })
    const todos = second.observe(['todos'])
    const data = { a: { n: 5 }, b: { n: 2 } }
    expect(todos()).toMatchObject({ status: 'success', isStale: true, data })
    expect(second.observe(['todos', 'b'])()).toMatchObject({ status: 'success', data: { n: 2 } })
    second.network.setOffline(false)
    await eventually(() => expect(todos().isStale).toBe(false))
    expect(todos().data).toEqual({ a: { n: 5 } })
    await second.close()

    expect((await open({ offline: true })).client.get(['todos'])).toEqual({ a: { n: 5 } })
    expect([...first.errors, ...second.errors]).toEqual([])
  })

  test('what was never read whole does not look complete', async () => {
    const { open } = world(backend, {
      data: { list: rows(5), users: { a: { n: 1 }, b: { n: 2 } } },
    })
    const first = await open()
    await first.live(['list'], { limit: 2 })
    await first.live(['users', 'a'])
    await first.live(['nothing', 'here'])
    await first.close()

    const { observe, client } = await open({ offline: true })
    expect(observe(['list'], { limit: 2 })()).toMatchObject({ status: 'success', data: rows(2) })
    expect(observe(['nothing', 'here'])()).toMatchObject({ status: 'success', data: undefined })
    for (const path of [['list'], ['users'], ['list', 'r00003'], ['users', 'b']]) {
      expect(observe(path)()).toMatchObject({ status: 'loading', data: undefined })
    }
    // The row after a deleted one is not known, so one from further on must not take its place.
    client.merge(['list', 'r00004'], { n: 4 }).catch(() => {})
    client.remove(['list', 'r00000']).catch(() => {})
    expect(Object.keys(client.get(['list'], { limit: 2 }))).toEqual(['r00001'])
  })

  test('a window that moves is stored as it stands', async () => {
    const { open } = world(backend, { data: { list: rows(5) } })
    const first = await open()
    await first.live(['list'], { limit: 2 })
    await first.client.remove(['list', 'r00000'])
    const { r00001, r00002 } = rows(3)
    await eventually(() =>
      expect(first.client.get(['list'], { limit: 2 })).toEqual({ r00001, r00002 }),
    )
    await first.close()
    expect((await open({ offline: true })).client.get(['list'])).toEqual({ r00001, r00002 })
  })
})

test('any key and any value comes back as it was', async () => {
  const text = '{"__proto__":{"a/b":[1,{"x":null}]},"\\ud800":"\\udc00","":false,"é😀":0}'
  const path = ['a/"\u0000😀', '__proto__']
  const { open } = world('reference', { storage: memoryStorage() })
  const first = await open()
  await first.live(path)
  await first.client.merge(path, JSON.parse(text))
  const shown = JSON.stringify(first.client.get(path))
  await first.close()
  expect(JSON.stringify((await open({ offline: true })).client.get(path))).toBe(shown)
  expect(shown).toHaveLength(text.length)
})

test('local values are not stored, also inside a cached row', async () => {
  const storage = memoryStorage()
  const { open } = world('reference', { storage, data: { doc: { title: 'server', n: 1 } } })
  const first = await open()
  await first.live([])
  await eventually(() => expect(storage.text()).toContain('server'))
  first.client.local.merge(['doc'], { title: 'local', element: new Map() })
  first.client.local.merge(['ui'], { tab: 'local' })
  await first.client.merge(['doc', 'n'], 2)
  await first.close()
  const { client } = await open({ offline: true })
  expect(client.get([])).toEqual({ doc: { title: 'server', n: 2 } })
})

test('saving costs in proportion to the change, and a reload that changes nothing saves no data', async () => {
  const storage = memoryStorage()
  const { server, open } = world('reference', { storage, data: { list: rows(10_000) } })
  const first = await open()
  await first.live(['list'])
  await eventually(() => expect(storage.written).toBeGreaterThan(300_000))
  storage.written = 0
  await server.merge(['list', 'r05000', 'text'], 'changed')
  await eventually(() => expect(storage.text()).toContain('changed'))
  expect(storage.written).toBeLessThan(500)
  await first.close()

  storage.written = 0
  const second = await open()
  await second.live(['list'])
  await second.close()
  expect(storage.written).toBeLessThan(500)
})

test('a region that keeps changing does not keep growing', async () => {
  const storage = memoryStorage()
  const { open } = world('reference', { storage })
  const first = await open()
  await first.live(['doc'])
  for (let n = 1; n <= 200; n++) {
    await first.client.merge(['doc', 'n'], n)
    await eventually(() => expect(storage.keys('write/')).toEqual([]))
  }
  await first.close()
  expect(storage.keys('data/').length).toBeLessThan(25)
  expect((await open({ offline: true })).client.get(['doc'])).toEqual({ n: 200 })
})

test('data that has left the memory comes back from storage when it is asked for', async () => {
  const storage = memoryStorage()
  const { open } = world('reference', { storage, data: { doc: { n: 1 } } })
  const tab = await open({ client: { releaseAfter: 2, evictAfter: 2 } })
  const stop = await tab.live(['doc'])
  await eventually(() => expect(storage.keys('region/')).toHaveLength(1))
  stop()
  await eventually(() => expect(tab.client.get(['doc'])).toBeUndefined())
  tab.network.setOffline(true)
  const n = tab.observe(['doc', 'n'])
  await eventually(() => expect(n()).toMatchObject({ status: 'success', isStale: true, data: 1 }))
})

test('of two stored regions that overlap, the later one counts', async () => {
  const { server, open } = world('reference', { data: { users: { a: { n: 1 }, b: { n: 1 } } } })
  const first = await open()
  await first.live(['users', 'a'])
  await first.close()
  await server.merge(['users', 'a', 'n'], 2)
  const second = await open()
  await second.live(['users'])
  await second.close()
  await server.merge(['users', 'b', 'n'], 3)
  const third = await open()
  await third.live(['users', 'b'])
  await third.close()
  const { client } = await open({ offline: true })
  expect(client.get(['users'])).toEqual({ a: { n: 2 }, b: { n: 3 } })
})

test('data that the server now refuses leaves the device', async () => {
  let allowed = true
  const rules = [{ queryBefore: () => (allowed ? undefined : { error: 'no' }) }]
  const storage = memoryStorage()
  const { open } = world('reference', { storage, rules, data: { doc: { text: 'secret' } } })
  const first = await open()
  await first.live(['doc'])
  await first.close()
  expect(storage.text()).toContain('secret')
  allowed = false
  const second = await open()
  const doc = second.observe(['doc'])
  await eventually(() => expect(storage.text()).not.toContain('secret'))
  expect(doc()).toMatchObject({ status: 'error', data: undefined })
})

test('past maxSize, the data saved longest ago goes', async () => {
  const storage = memoryStorage()
  const text = (size) => ({ text: 'x'.repeat(size) })
  const data = { a: text(400), b: text(400), c: text(400), huge: text(2000) }
  const { open } = world('reference', { storage, data })
  for (const key of Object.keys(data)) {
    const tab = await open({ persistence: { maxSize: 1000 } })
    await tab.live([key])
    await tab.close()
  }
  expect(Object.keys((await open({ offline: true })).client.get([]))).toEqual(['b', 'c'])
  expect(storage.keys('data/')).toHaveLength(2)
})

test('a change to one page of a list saves that page alone', async () => {
  const storage = memoryStorage()
  const { server, open } = world('reference', { storage, data: { list: rows(500) } })
  const tab = await open()
  const keys = Object.keys(rows(500))
  for (let at = 0; at < 500; at += 10) tab.observe(['list'], { min: keys[at], max: keys[at + 10] })
  await eventually(() => expect(storage.keys('region/')).toHaveLength(50))
  storage.written = 0
  await server.merge(['list', 'r00250', 'text'], 'changed')
  await eventually(() => expect(storage.text()).toContain('changed'))
  expect(storage.written).toBeLessThan(500)
  await tab.close()
  expect((await open({ offline: true })).client.get(['list'])).toEqual(server.get(['list']))
})
