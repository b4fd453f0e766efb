import { listSubscriptions } from 'riptide-react/core'
import { describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, record, reads } from '../support/backends.js'
import { pass, withFakeTimers } from './support.js'

withFakeTimers()

const statuses = (client) => listSubscriptions(client).map(({ status }) => status)

describe.each(BACKENDS)('on the %s server, a subscription', (backend) => {
  /** The server's rule does what `answers` says, one for each query, and then passes. */
  function watching(answers, client?) {
    const kit = kitOn(backend, {
      data: { doc: { n: 1 } },
      rules: [{ queryBefore: () => answers.shift()?.() }],
      client: { timeout: 1000, reconnect: { jitter: 0 }, ...client },
    })
    return { ...kit, seen: record(kit.client, ['doc']) }
  }
  const after = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms))
  const error = (body) => () => ({ error: body })

  it('is listed as pending, active or failed', async () => {
    const { client, network } = kitOn(backend)
    client.watch(['doc'], () => {}, { limit: 2 })
    client.watch(['secrets'], () => {})
    expect(statuses(client)).toEqual(['pending', 'pending'])
    await pass()
    expect(listSubscriptions(client)).toMatchObject([
      { path: ['doc'], range: { limit: 2 }, status: 'active', watchers: 1, error: undefined },
      { path: ['secrets'], status: 'failed', error: { code: 'refused', body: 'auth_error' } },
    ])
    network.drop()
    expect(statuses(client)[0]).toBe('pending')
    await pass(250)
    expect(statuses(client)).toEqual(['active', 'failed'])
  })

  it('times out, is retried by the policy, and is live afterwards', async () => {
    const { client, server, errors, seen } = watching([after(1100)])
    await pass(999)
    expect(statuses(client)).toEqual(['pending'])
    await pass(1)
    expect(statuses(client)).toEqual(['failed'])
    expect(errors).toMatchObject([{ code: 'timeout', path: ['doc'] }])
    await pass(250)
    expect(statuses(client)).toEqual(['active'])
    await server.write({ merge: { doc: { n: 2 } } })
    await pass()
    expect(seen).toEqual([{ n: 1 }, { n: 2 }])
  })

  it('does not time out while offline', async () => {
    const { client, network, errors } = watching([])
    network.setOffline(true)
    await pass(60_000)
    expect([statuses(client), errors]).toEqual([['pending'], []])
  })

  it("backs off from a server's exceptions, up to maxAttempts", async () => {
    const answers = Array(9).fill(error(['exception', 'down']))
    const { client, network } = watching(answers, { reconnect: { jitter: 0, maxAttempts: 3 } })
    const counts = []
    for (const ms of [249, 1, 499, 1, 60_000]) {
      await pass(ms)
      counts.push(reads(network).length)
    }
    expect([counts, statuses(client)]).toEqual([[1, 2, 2, 3, 3], ['failed']])
  })

  it('waits out a rate limit', async () => {
    const { client } = watching([error('rate_limited')])
    await pass(9999)
    expect(statuses(client)).toEqual(['failed'])
    await pass(1)
    expect(statuses(client)).toEqual(['active'])
  })

  it('is not retried after a denial', async () => {
    const { client, network } = watching([error('denied')])
    await pass(600_000)
    expect([statuses(client), reads(network).length]).toEqual([['failed'], 1])
  })

  it('leaves no retry behind on close()', async () => {
    const { client } = watching([error('rate_limited')])
    await pass()
    client.close()
    expect(vi.getTimerCount()).toBe(0)
  })
})
