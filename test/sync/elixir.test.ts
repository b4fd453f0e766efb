// What the client does about each of the Elixir server's faults.
import { describe, expect, it } from 'vitest'
import { ELIXIR_BACKENDS, kitOn, record, sent, storeOf } from '../support/backends.js'

describe.each(ELIXIR_BACKENDS)('on %s', (backend) => {
  const onMemory = it.runIf(storeOf(backend) === 'memory')

  async function watching(path, data) {
    const kit = kitOn(backend, { data })
    const seen = record(kit.client, path)
    await kit.settled()
    seen.length = 0
    return { ...kit, seen, lastWrite: () => sent(kit.network, 'riptide.mutation').at(-1) }
  }

  describe('queries', () => {
    it('ignores the siblings that a query also returns', async () => {
      const { client } = await watching(['p', 'ab'], { p: { ab: { n: 1 }, abc: { n: 2 } } })
      expect(client.get(['p'])).toEqual({ ab: { n: 1 } })
    })

    onMemory('reads the root, and says why it cannot subscribe to it', async () => {
      const { client, errors } = await watching([], { a: 1 })
      expect(errors).toMatchObject([{ code: 'unsupported', path: [] }])
      expect(errors[0].message).toMatch('subscribe: false')
      expect(await client.fetch([])).toEqual({ a: 1 })
    })

    it('sends a path and its child in separate frames', async () => {
      const { client, network } = kitOn(backend, { data: { t: { a: { n: 1 } } } })
      const values = await Promise.all([client.fetch(['t']), client.fetch(['t', 'a'])])
      expect(values).toEqual([{ a: { n: 1 } }, { n: 1 }])
      expect(sent(network, 'riptide.query')).toHaveLength(2)
    })

    it('reads a key that is named like an option', async () => {
      const { client } = await watching(['v', 'limit'], { v: { limit: { x: 1 } } })
      expect(client.get(['v', 'limit'])).toEqual({ x: 1 })
    })
  })

  describe('a subscribed leaf', () => {
    const data = { users: { u: { name: 'p', age: 3 } } }

    it('hears merges through its parent, without loading its siblings', async () => {
      const { client, server, settled, seen } = await watching(['users', 'u', 'name'], data)
      server.write({ merge: { users: { u: { name: 'q', age: 4 } } } })
      await settled()
      expect(seen).toEqual(['q'])
      expect(client.get(['users', 'u'])).toEqual({ name: 'q' })
    })

    it('is not wiped by the delete-only cast of a write that replaces it', async () => {
      const { server, settled, seen } = await watching(['users', 'u', 'name'], data)
      server.write({
        delete: { users: { u: { name: 1 } } },
        merge: { users: { u: { name: 'q' } } },
      })
      await settled()
      server.write({ delete: { users: { u: { name: 1 } } } })
      await settled()
      expect(seen).toEqual(['q', undefined])
    })

    it('carries on if its parent is refused', async () => {
      const rules = [{ queryBefore: (path) => (path.length === 2 ? { error: 'no' } : undefined) }]
      const { client, settled, errors } = kitOn(backend, { data, rules })
      const seen = record(client, ['users', 'u', 'name'])
      await settled()
      await client.set(['users', 'u', 'name'], 'mine')
      await settled()
      expect([seen, errors]).toEqual([['p', 'mine'], []])
    })

    it('never listens on the root', async () => {
      const { network } = await watching(['count'], { count: 1, other: 2 })
      expect(sent(network, 'riptide.query')).toEqual([
        { count: { limit: 0, subscribe: true } },
        { count: { subscribe: false } },
      ])
    })

    it('does not blink when we replace a branch with it', async () => {
      const { client, settled, seen } = await watching(['users', 'u'], data)
      await client.set(['users', 'u'], 'gone')
      await settled()
      expect(seen).toEqual(['gone'])
    })
  })

  describe('deletes', () => {
    const data = { p: { ab: { n: 1, old: 1 }, abc: { n: 2 } } }

    onMemory(
      'refuses one that would take a known sibling, naming both keys and the remedy',
      async () => {
        const { client, server, seen } = await watching(['p'], data)
        const error = await client.remove(['p', 'ab']).catch((error) => error)
        expect(error).toMatchObject({ code: 'unsafe_delete', path: ['p', 'ab'] })
        expect(error.message).toMatch(/"ab".*"abc".*UUID/)
        expect([server.read(), client.get([])]).toEqual([data, data])
        // The store is known by now, so the next such write does not even show.
        seen.length = 0
        await expect(client.remove(['p', 'ab'])).rejects.toMatchObject({ code: 'unsafe_delete' })
        expect(seen).toEqual([])
      },
    )

    onMemory('refuses one that was queued before the sibling was known', async () => {
      const { client, server } = kitOn(backend, { data })
      client.watch(['p'], () => {})
      await expect(client.remove(['p', 'ab'])).rejects.toMatchObject({ code: 'unsafe_delete' })
      expect(server.read()).toEqual(data)
    })

    it('allows it when the sibling goes too, or went before', async () => {
      const both = await watching(['p'], data)
      await both.client.mutate({ delete: { p: { ab: 1, abc: 1 } } })
      const inTurn = await watching(['p'], data)
      await Promise.all(['abc', 'ab'].map((key) => inTurn.client.remove(['p', key])))
      expect([both.server.read(), inTurn.server.read()]).toEqual([undefined, undefined])
    })

    it('deletes for a set only the fields that go', async () => {
      const { client, server, lastWrite } = await watching(['p'], data)
      await client.set(['p', 'ab'], { n: 5 })
      expect(lastWrite().delete).toEqual({ p: { ab: { old: 1 } } })
      expect(server.read(['p'])).toEqual({ ab: { n: 5 }, abc: { n: 2 } })
    })

    it('sends none for a leaf, a new row, or a path known to be empty', async () => {
      const { client, network } = await watching(['p'], data)
      await client.set(['p', 'ab', 'n'], 5)
      await client.set(['unwatched', 'n'], 5)
      await client.set(['p', 'a'], { n: 0 })
      await client.remove(['p', 'ab', 'o'])
      expect(sent(network, 'riptide.mutation').map((write) => write.delete)).toEqual([
        {},
        {},
        {},
        {},
      ])
    })

    it('removes a row whose cast has not yet arrived', async () => {
      const { client, server, network, settled } = await watching(['p'], data)
      const release = network.holdCasts()
      server.write({ merge: { p: { x: { n: 1 } } } })
      void client.remove(['p', 'x'])
      release()
      await settled()
      expect([server.read(), client.get([])]).toEqual([data, data])
    })

    it('deletes what an unanswered write put there without showing it', async () => {
      const { client, server, settled } = await watching(['p', 'abc'], data)
      void client.remote.merge(['p', 'abc'], { x: 1, y: { z: 1 } })
      void client.set(['p', 'abc'], { y: 5 })
      await settled()
      expect(server.read(['p', 'abc'])).toEqual({ y: 5 })
    })

    it('is not stopped by a local value, which the server does not have', async () => {
      const { client, server } = await watching(['p'], data)
      await client.local.merge(['pFilter'], 'all')
      await client.remove(['p'])
      expect([server.read(), client.get([])]).toEqual([undefined, { pFilter: 'all' }])
    })

    it('deletes a known branch under a merged leaf', async () => {
      const { client, server } = await watching(['p'], data)
      await client.merge(['p', 'abc'], 5)
      expect(server.read(['p', 'abc'])).toBe(5)
    })

    it('deletes a known leaf under a merged branch, so that it cannot come back', async () => {
      const { client, server } = await watching(['t'], { t: { x: 'leaf' } })
      await client.merge(['t', 'x'], { n: 1 })
      await client.remove(['t', 'x', 'n'])
      expect(server.read(['t'])).toBeUndefined()
    })

    it("keeps a branch that another client's leaf did not replace", async () => {
      const { client, server, settled } = await watching(['p'], data)
      server.write({ merge: { p: { abc: 5 } } })
      await settled()
      expect(client.get(['p'])).toEqual(server.read(['p']))
    })

    it('shows our own delete of an ancestor, which is not cast', async () => {
      const { client, settled, seen } = await watching(['p', 'abc'], data)
      await client.remove(['p'])
      await settled()
      expect(seen).toEqual([undefined])
    })

    it("heals another client's delete of an ancestor at the next snapshot", async () => {
      const { server, network, settled, seen } = await watching(['p', 'abc'], data)
      server.write({ delete: { p: 1 } })
      await settled()
      expect(seen).toEqual([])
      network.drop()
      await settled()
      expect(seen).toEqual([undefined])
    })
  })

  describe('writes', () => {
    it('follows a run of replies with one barrier, not one each', async () => {
      const { client, network, settled } = await watching(['t'], { t: { k: 0 } })
      network.setLatency(10)
      network.frames.length = 0
      for (let n = 1; n <= 100; n++) void client.merge(['t', 'k'], n)
      await settled()
      expect(sent(network, 'riptide.ping').length).toBeLessThan(10)
      expect(client.get(['t', 'k'])).toBe(100)
    })

    it('keeps an accepted write that no subscription covers', async () => {
      const { client, settled } = kitOn(backend)
      await client.merge(['t', 'k'], 1)
      await settled()
      expect(client.get(['t', 'k'])).toBe(1)
    })

    it('refuses text that the server could not decode, which would block the outbox', async () => {
      const { client, network } = kitOn(backend)
      const halfAnEmoji = '😀'.slice(0, 1)
      await expect(client.merge(['t'], halfAnEmoji)).rejects.toMatchObject({
        code: 'invalid_value',
      })
      await client.merge(['t'], '😀 \\ud83d')
      expect(sent(network, 'riptide.mutation')).toHaveLength(1)
    })
  })
})
