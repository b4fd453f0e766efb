// How the client takes the Elixir server's casts, and how it comes to get them.
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { ELIXIR_BACKENDS, kitOn, reads, record, sent } from '../support/backends.js'

describe.each(ELIXIR_BACKENDS)('on %s', (backend) => {
  describe('a replacement', () => {
    const data = { t: { a: { old: 1 }, b: { n: 1 } } }
    const replacement = { delete: { t: { a: 1 } }, merge: { t: { a: { n: 2 } } } }

    it("reaches the row's subscriber in one step", async () => {
      const { client, server, settled } = kitOn(backend, { data })
      const seen = record(client, ['t', 'a'])
      await settled()
      server.write(replacement)
      await settled()
      server.write({ delete: { t: { a: 1 } } })
      await settled()
      expect(seen).toEqual([{ old: 1 }, { n: 2 }, undefined])
    })

    it('reaches a table in one step, when its row was subscribed to before', async () => {
      const { client, server, settled } = kitOn(backend, { data })
      record(client, ['t', 'a'])
      await settled()
      const seen = record(client, ['t'])
      await settled()
      server.write(replacement)
      await settled()
      expect(seen).toEqual([data.t, { ...data.t, a: { n: 2 } }])
    })

    it('does not blink for the writer', async () => {
      const { client, settled } = kitOn(backend, { data })
      const seen = record(client, ['t', 'a'])
      void client.mutate(replacement)
      await settled()
      expect(seen).toEqual([{ n: 2 }])
    })
  })

  it('does not blink a top-level leaf that another client replaces', async () => {
    const { client, server, settled } = kitOn(backend, { data: { count: 1 } })
    const seen = record(client, ['count'])
    await settled()
    server.write({ delete: { count: 1 }, merge: { count: 2 } })
    await settled()
    expect(seen).toEqual([1, 2])
  })

  it('takes a deleted row away when the delete also ends the right to read it', async () => {
    const rules = [{ queryBefore: (path) => (server.read(path) ? undefined : { error: 'no' }) }]
    const { client, server, settled, errors } = kitOn(backend, {
      data: { t: { a: { n: 1 } } },
      rules,
      client: { elixir: { grace: 50 } },
    })
    const seen = record(client, ['t', 'a'])
    await settled()
    server.write({ delete: { t: { a: 1 } } })
    await settled()
    expect(seen).toEqual([{ n: 1 }, undefined])
    await vi.waitFor(() => expect(errors).toMatchObject([{ code: 'refused' }]), 10_000)
  })

  it('deletes a row from its table when both are subscribed to', async () => {
    const data = { t: { a: { n: 1 }, b: { n: 1 } } }
    const { client, server, settled } = kitOn(backend, { data })
    record(client, ['t', 'a'])
    await settled()
    record(client, ['t'])
    await settled()
    server.write({ delete: { t: { a: 1 } } })
    await settled()
    expect(client.get(['t'])).toEqual({ b: { n: 1 } })
  })

  describe('subscribing', () => {
    it('keeps its subscriptions on a server that adds unsubscribe but casts late', async () => {
      vi.useFakeTimers()
      onTestFinished(() => void vi.useRealTimers())
      const handlers = { 'riptide.hello': () => ({ features: ['unsubscribe'] }) }
      const { client, network } = kitOn(backend, { handlers })
      const stop = client.watch(['t'], () => {})
      await vi.advanceTimersByTimeAsync(0)
      stop()
      await vi.advanceTimersByTimeAsync(2000)
      expect([reads(network).length, sent(network, 'riptide.unsubscribe')]).toEqual([1, []])
    })

    it('misses no write that lands between the read and the subscription', async () => {
      let rows = 0
      const afterRead = () => server.write({ merge: { t: { [++rows]: { n: 1 } } } })
      const data = { t: { 0: { n: 1 } } }
      const { client, server, settled } = kitOn(backend, { data, afterRead })
      record(client, ['t'])
      await settled()
      expect(client.get(['t'])).toEqual(server.read(['t']))
    })

    it('is asked once for a path, which might otherwise be cast twice', async () => {
      const { client, network, settled } = kitOn(backend, { data: { t: { a: 1, b: 2 } } })
      record(client, ['t'], { limit: 1 })
      record(client, ['t'], { min: 'b' })
      await settled()
      record(client, ['t'])
      await settled()
      expect(sent(network, 'riptide.query').filter(({ t }) => t.subscribe)).toHaveLength(1)
    })

    it('fails where only the subscription is refused, and spares the paths beside it', async () => {
      const rules = [
        {
          queryBefore: ([key], { subscribe }) =>
            key === 'u' && subscribe ? { error: 'no' } : undefined,
        },
      ]
      const data = { t: { a: 1 }, u: { a: 1 } }
      const { client, server, settled, errors } = kitOn(backend, { data, rules })
      record(client, ['u'], { limit: 5 })
      record(client, ['t'], { limit: 1 })
      record(client, ['t'], { min: 'b' })
      await settled()
      server.write({ merge: { t: { a: 2, b: 2 } } })
      await settled()
      expect(errors).toMatchObject([{ code: 'refused', path: ['u'] }])
      expect(client.get(['t'])).toEqual({ a: 2, b: 2 })
    })
  })

  it('sends no query that the server could not decode', async () => {
    const { client, network } = kitOn(backend)
    const half = '😀'.slice(0, 1)
    await expect(client.fetch(['t', half])).rejects.toMatchObject({ code: 'invalid_value' })
    await expect(client.fetch(['t'], { min: half })).rejects.toMatchObject({
      code: 'invalid_value',
    })
    expect(sent(network, 'riptide.query')).toEqual([])
  })
})
