import { serverTime } from 'riptide-react'
import { describe, expect, test } from 'vitest'
import { BACKENDS, record } from '../support/backends.js'
import { eventually, world } from './support.js'

const data = { t: { a: { title: 'milk' }, b: { title: 'tea' } } }

describe.each(BACKENDS)('on %s', (backend) => {
  test('a restored write keeps its condition and its server time', async () => {
    const { open, server } = world(backend, { data })
    const first = await open()
    await first.live(['t'])
    first.network.setOffline(true)
    for (const key of ['a', 'b']) {
      void first.client.merge(['t', key], { at: serverTime() }, { ifExists: true })
    }
    const guess = first.client.get(['t', 'b', 'at'])
    await first.close()
    await server.write({ delete: { t: { a: 1 } } })

    const second = await open({ offline: true })
    const seen = record(second.client, ['t', 'a'])
    await eventually(() =>
      expect(second.client.get(['t', 'b'])).toEqual({ title: 'tea', at: guess }),
    )
    await eventually(() => expect(Date.now()).toBeGreaterThan(guess + 5))
    await Promise.all([second.live(['t']), second.network.setOffline(false)])
    await eventually(() => expect(second.device.getStatus().saved).toBe(0))
    await second.settled()
    expect(second.errors).toMatchObject([{ code: 'conflict', path: ['t', 'a'] }])
    expect(server.read(['t'])).toEqual({ b: { title: 'tea', at: expect.any(Number) } })
    expect(server.read(['t', 'b', 'at'])).toBeGreaterThan(guess)
    expect(second.client.get(['t'])).toEqual(server.read(['t']))
    expect(seen.filter((row) => row && !row.title)).toEqual([])
  })
})
