// Node has no Web Locks, so these are tabs on plain http. The browser specs have locks.
import { pipeline } from 'riptide-react'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { BACKENDS, sent } from '../support/backends.js'
import { eventually, memoryStorage, world } from './support.js'

describe.each(BACKENDS)('on %s', (backend) => {
  test('writes made offline show in the other tab, and arrive once, in the order made', async () => {
    const { open, commits } = world(backend)
    const tabs = [await open({ offline: true }), await open({ offline: true })]
    const writes = []
    for (let n = 0; n < 6; n++) {
      writes.push(tabs[n % 2].client.merge(['doc', 'n'], n))
      await eventually(() => expect(tabs[(n + 1) % 2].client.get(['doc', 'n'])).toBe(n))
    }
    for (const { network } of tabs) network.setOffline(false)
    await Promise.all(writes)
    for (const { client } of tabs) expect(await client.fetch(['doc', 'n'])).toBe(5)
    expect(commits.map(({ doc }) => doc.n)).toEqual([0, 1, 2, 3, 4, 5])
    expect(tabs.flatMap(({ network }) => sent(network, 'riptide.mutation'))).toHaveLength(6)
  })

  test('a tab with a connection sends for one without, which hears the answers', async () => {
    const { open } = world(backend)
    const [offline, online] = [await open({ offline: true }), await open()]
    const refused = offline.client.merge(['locked', 'n'], 1)
    await offline.client.merge(['doc', 'n'], 1)
    await expect(refused).rejects.toMatchObject({
      code: 'refused',
      body: 'not_allowed',
      path: ['locked', 'n'],
    })
    expect(offline.client.get([])).toEqual({ doc: { n: 1 } })
    expect(offline.device.getStatus()).toMatchObject({ unsaved: 0, saved: 0 })
    expect(sent(online.network, 'riptide.mutation')).toHaveLength(2)
  })
})

test("a pipeline's results reach the tab that made it", async () => {
  const { open } = world('reference', { data: { stats: { n: 4 } } })
  const [offline] = [await open({ offline: true }), await open()]
  expect(await pipeline(offline.client, (pipe) => pipe.increment(['stats', 'n']))).toEqual([5])
  expect(offline.client.get(['stats', 'n'])).toBe(5)
})

test('writes that a tab was sending as it lost its connection are taken over', async () => {
  const { open, commits } = world()
  const [first, second] = [await open(), await open()]
  await Promise.all([first.live(['doc']), second.live(['doc'])])
  first.network.silence()
  const write = first.client.merge(['doc', 'n'], 1)
  await first.device.saved()
  first.network.setOffline(true)
  await write
  expect(commits).toEqual([{ doc: { n: 1 } }])
})

test('tabs that sit on their writes hold a new one up only for a while', async () => {
  const { open, commits } = world()
  const stuck = [await open(), await open()]
  for (const tab of stuck) await tab.live(['doc'])
  for (const [n, tab] of stuck.entries()) {
    tab.network.silence()
    tab.client.merge(['doc', 'n'], n)
  }
  for (const tab of stuck) await tab.device.saved()
  await (await open()).client.merge(['doc', 'n'], 2)
  expect(commits.map(({ doc }) => doc.n)).toEqual([0, 1, 2])
})

test('without BroadcastChannel, each write is still applied once and answered', async () => {
  vi.stubGlobal('BroadcastChannel', undefined)
  onTestFinished(() => vi.unstubAllGlobals())
  const { open, commits } = world()
  const first = await open({ offline: true })
  const write = first.client.merge(['doc', 'n'], 1)
  await first.device.saved()
  const second = await open()
  await second.client.merge(['doc', 'n'], 2)
  await second.close()
  first.network.setOffline(false)
  await write
  expect(commits.map(({ doc }) => doc.n)).toEqual([1, 2])
})

test('clients of different names share nothing', async () => {
  const { open, commits } = world()
  const left = await open({ offline: true, persistence: { name: 'left' } })
  left.client.merge(['doc', 'n'], 1)
  await left.device.saved()
  const right = await open({ persistence: { name: 'right' } })
  expect(await right.client.fetch(['doc'])).toBeUndefined()
  expect(commits).toEqual([])
})

test('a tab with old data does not overwrite what another has cached', async () => {
  const storage = memoryStorage()
  const { open, server } = world('reference', { storage, data: { doc: { a: 1, b: 1 } } })
  const [old, current] = [await open(), await open()]
  await old.client.fetch(['doc'])
  await eventually(() => expect(storage.keys('region/')).toHaveLength(1))
  await server.merge(['doc', 'a'], 2)
  await current.live(['doc'])
  await current.close()
  await old.client.merge(['doc', 'b'], 3)
  await old.close()
  expect((await open({ offline: true })).client.get(['doc'])).toEqual({ a: 2, b: 3 })
})

test.each([2, 3, 4, 5])('random tabs lose and repeat nothing (seed %i)', async (seed) => {
  const random = (below) => (seed = (seed * 48271) % 2147483647) % below
  const storage = memoryStorage()
  const { open, page, server, commits } = world('reference', { storage })
  const start = () => {
    const tab = page({ offline: random(2) === 0 })
    tab.network.setLatency(() => random(3))
    for (const path of [['stats'], ['log']]) tab.client.watch(path, () => {})
    tab.client.watch(['rows'], () => {}, { limit: 3 })
    tab.client.watch(
      ['stats', 'n'],
      () => (tab.client.get(['stats', 'n']) ?? 0) > made && over.push(made),
    )
    return Object.assign(tab, { made: [] })
  }
  const over = []
  let made = 0
  const tabs = [start(), start(), start()]
  const all = [...tabs]
  for (let step = 0; step < 150; step++) {
    const at = random(3)
    const tab = tabs[at]
    const action = random(12)
    if (action < 5) {
      const n = ++made
      const row = ['rows', `r${random(6)}`]
      tab.made.push(n)
      pipeline(tab.client, (pipe) =>
        pipe
          .increment(['stats', 'n'])
          .merge(['log', 'last'], n)
          .set(row, n % 3 ? { n } : undefined),
      )
    } else if (action < 7) tab.network.setOffline(action === 5)
    else if (action === 7) tab.network.loseNextReply()
    else if (action === 8) {
      tab.client.close()
      all.push((tabs[at] = start()))
    } else await new Promise((resolve) => setTimeout(resolve, random(4)))
  }
  for (const tab of tabs) tab.network.setOffline(false)
  await eventually(async () => {
    for (const tab of tabs) await tab.settled()
    expect(server.get(['stats', 'n'])).toBe(made)
    expect(storage.keys('write/')).toEqual([])
    for (const { client, device } of tabs) {
      expect(device.getStatus()).toMatchObject({ state: 'ready', unsaved: 0, saved: 0 })
      expect(client.get(['stats', 'n'])).toBe(made)
      expect(client.get(['rows'], { limit: 3 })).toEqual(server.get(['rows'], { limit: 3 }))
    }
  })
  const order = commits.map(({ log }) => log.last)
  for (const tab of all) expect(order.filter((n) => tab.made.includes(n))).toEqual(tab.made)
  expect(over).toEqual([])
  // Random drops can come three in a row, which the connection reports.
  const errors = all
    .flatMap((tab) => tab.errors)
    .filter(({ message }) => !/keeps dropping/.test(message))
  expect(errors.filter(({ code }) => code !== 'closed')).toEqual([])
  for (const tab of tabs) await tab.close()
  const { client } = await open({ offline: true })
  expect(client.get(['stats', 'n'])).toBe(made)
  expect(client.get(['rows'], { limit: 3 })).toEqual(server.get(['rows'], { limit: 3 }))
})
