import { describe, expect, test } from 'vitest'
import { record } from '../support/backends.js'
import { eventually, memoryStorage, world } from './support.js'

/** A device on which ann has left data and an unsent write. The server stamps each write's user. */
async function usedByAnn() {
  const storage = memoryStorage()
  const rules = [
    {
      mutationBefore: (path, _, __, { user }) =>
        path.length ? undefined : { merge: { by: user ?? 'nobody' } },
    },
    { queryResolve: ([key], _, { user }) => (key === 'me' ? { name: user } : undefined) },
  ]
  const device = world('reference', { storage, rules })
  const ann = await device.open({ as: 'ann' })
  await ann.live(['me'])
  ann.network.setOffline(true)
  ann.client.merge(['note'], 'first')
  await ann.close()
  return { ...device, storage }
}

test("a start with no network shows the last user's data, and sends their writes as nobody else", async () => {
  const { open, commits } = await usedByAnn()
  const tab = await open({ as: 'bob', offline: true })
  const me = tab.observe(['me'])
  expect(tab.client.get([])).toEqual({ me: { name: 'ann' }, note: 'first' })
  const write = tab.client.merge(['note'], 'second')
  tab.network.setOffline(false)
  await expect(write).rejects.toMatchObject({ code: 'user_changed' })
  await eventually(() => expect(me()).toMatchObject({ data: { name: 'bob' }, isStale: false }))
  expect(tab.client.get(['note'])).toBeUndefined()
  expect(commits).toEqual([])

  tab.as = 'ann'
  await tab.client.reauthenticate()
  await tab.client.fetch(['note'])
  expect(commits).toEqual([{ note: 'first', by: 'ann' }])
})

describe('a write from before the login', () => {
  const FIRST = { note: 'first', by: 'ann' }

  /** Opens a page that has not logged in, and writes on it. */
  async function early({ open }, as) {
    const tab = await open({ as, offline: true })
    const write = tab.client.merge(['early'], as)
    await tab.device.saved()
    return { tab, write }
  }

  async function visit({ open }, as) {
    const tab = await open({ as })
    await tab.client.fetch(['note'])
    await tab.close()
    return tab
  }

  test('is never sent as the last user if another logs in, until the app claims it', async () => {
    const device = await usedByAnn()
    const { tab, write } = await early(device, 'bob')
    await expect(tab.device.claimWrites()).rejects.toThrow('after the login')
    tab.network.setOffline(false)
    await expect(write).rejects.toMatchObject({ code: 'user_changed' })
    await eventually(() => expect(tab.errors.join()).toContain('claimWrites()'))
    await visit(device, 'ann')
    expect(device.commits).toEqual([FIRST])
    expect(await tab.device.claimWrites()).toBe(1)
    await eventually(() => expect(device.commits).toEqual([FIRST, { early: 'bob', by: 'bob' }]))
  })

  test('is not sent for its page by a tab of the last user', async () => {
    const device = await usedByAnn()
    const ann = await device.open({ as: 'ann' })
    await ann.client.fetch(['note'])
    await early(device, 'bob')
    await visit(device, 'ann')
    await ann.client.merge(['note'], 'later')
    expect(device.commits).toEqual([FIRST, { note: 'later', by: 'ann' }])
  })

  test('is set aside if its page ends first, and another user logs in next', async () => {
    const device = await usedByAnn()
    await (await early(device, 'bob')).tab.close()
    const bob = await visit(device, 'bob')
    await visit(device, 'ann')
    expect(device.commits).toEqual([FIRST])
    expect(bob.errors.join()).toContain('claimWrites()')
    await bob.device.clear()
    expect(device.storage.keys('write/')).toEqual([])
  })

  test('is sent if the guess was right, with or without a reload', async () => {
    const device = await usedByAnn()
    await (await early(device, 'ann')).tab.close()
    const { tab, write } = await early(device, 'ann')
    tab.network.setOffline(false)
    await write
    const sent = { early: 'ann', by: 'ann' }
    expect([device.commits, tab.errors]).toEqual([[FIRST, sent, sent], []])
  })
})

test('a login that comes before the storage has answered shows nothing of the last user', async () => {
  const { page, storage, commits } = await usedByAnn()
  let answer
  const slow = new Promise((resolve) => (answer = resolve))
  const transact = (work) => slow.then(() => storage.transact(work))
  const tab = page({ as: 'bob', persistence: { storage: { transact } } })
  const seen = record(tab.client, ['me'])
  const write = tab.client.merge(['note'], 'mine')
  await eventually(() => expect(tab.client.connection.link.state.status).toBe('ready'))
  answer()
  await write
  expect(seen).toEqual([{ name: 'bob' }])
  expect(commits).toEqual([{ note: 'mine', by: 'bob' }])
})

test('the user option decides whose data shows before the login', async () => {
  const { open, commits } = await usedByAnn()
  const bob = await open({ as: 'bob', offline: true, persistence: { user: () => 'bob' } })
  expect(bob.client.get([])).toBeUndefined()
  const write = bob.client.merge(['note'], 'mine')
  bob.network.setOffline(false)
  await write
  expect(commits).toEqual([{ note: 'mine', by: 'bob' }])
  const ann = await open({ as: 'ann', offline: true, persistence: { user: () => 'ann' } })
  expect(ann.client.get(['me', 'name'])).toBe('ann')
})

test("a client without auth neither shows nor sends a user's writes", async () => {
  const { open, commits } = await usedByAnn()
  const { client } = await open()
  expect(client.get([])).toBeUndefined()
  await client.fetch(['note'])
  expect(commits).toEqual([])
})

test('writes from before anyone had logged in belong to the first who does', async () => {
  const { open, commits } = world()
  const first = await open({ as: 'ann', offline: true })
  first.client.merge(['n'], 1)
  await first.close()
  const second = await open({ as: 'ann', offline: true })
  const write = second.client.merge(['n'], 2)
  second.network.setOffline(false)
  await write
  expect(commits).toEqual([{ n: 1 }, { n: 2 }])
})

test("clear leaves nothing of the user in any tab's name, and spares other users", async () => {
  const { open, storage, commits } = await usedByAnn()
  const persistence = { user: () => 'bob' }
  const [tab, other] = [
    await open({ as: 'bob', persistence }),
    await open({ as: 'bob', persistence }),
  ]
  for (const { live } of [tab, other]) await live(['me'])
  await eventually(() => expect(storage.keys('region/"bob"')).toHaveLength(1))
  for (const { network } of [tab, other]) network.setOffline(true)
  tab.client.merge(['note'], 'by bob')
  await eventually(() => expect(other.client.get(['note'])).toBe('by bob'))

  await tab.device.clear()
  await eventually(() => expect(other.device.getStatus().state).toBe('off'))
  expect(other.client.get(['note'])).toBeUndefined()
  other.client.merge(['note'], 'bob again')
  await expect(other.device.saved()).rejects.toMatchObject({ code: 'storage' })
  await other.close()
  expect(storage.text()).not.toContain('bob')

  tab.as = 'ann'
  tab.network.setOffline(false)
  await eventually(() => expect(commits).toEqual([{ note: 'first', by: 'ann' }]))
  expect(tab.device.getStatus().state).toBe('ready')
  expect(storage.text()).not.toContain('bob')
})

test('a client that never started can clear the last user, or all', async () => {
  const { open, page, storage } = await usedByAnn()
  const bob = await open({ as: 'bob' })
  await bob.live(['me'])
  await bob.close()
  await page({ as: 'bob' }).device.clear()
  expect(storage.text()).not.toContain('bob')
  expect(storage.text()).toContain('first')
  await page().device.clear({ allUsers: true })
  expect(storage.keys('')).toEqual(['format'])
})

test('a write that awaits a renewal does not undo a later one, if the page closes meanwhile', async () => {
  let expired = false
  const lapsing = {
    mutationBefore: (path, { merge }) =>
      expired && !path.length && !merge.open ? { error: 'token_expired' } : undefined,
  }
  const { open, server } = world('reference', { rules: [lapsing] })
  const auth = () => (expired ? new Promise(() => {}) : { user: 'ann' })
  const first = await open({ client: { auth } })
  await first.live(['doc'])
  first.network.setLatency(100)
  expired = true
  void first.client.merge(['doc'], { n: 1, first: true })
  const later = first.client.mutate({ merge: { open: true, doc: { n: 2 } } })
  await first.device.saved()
  await later
  await first.close()

  expired = false
  const second = await open({ client: { auth } })
  second.client.connect()
  await eventually(() => expect(server.read(['doc', 'first'])).toBe(true))
  expect(server.read(['doc', 'n'])).toBe(2)
})

test('a login is remembered although the storage fails at that moment', async () => {
  const { open, storage } = await usedByAnn()
  // The hello gets no answer, so the failure falls between the login and a ready connection.
  const onSend = (message) => message.action === 'riptide.hello' && { ...message, type: 'cast' }
  const tab = await open({ as: 'bob', offline: true, client: { onSend } })
  storage.beforeCommit = (next) => {
    if (next.get('last-user') !== '"bob"') return
    storage.beforeCommit = undefined
    throw new Error('A hiccup')
  }
  tab.network.setOffline(false)
  await eventually(() => expect(tab.errors.map(({ code }) => code)).toContain('storage'))
  await tab.close()
  const next = await open({ as: 'bob', offline: true })
  expect(next.client.get(['me'])).toBeUndefined()
})
