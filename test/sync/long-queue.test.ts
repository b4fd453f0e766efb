// A queue of thousands of writes goes out, or fails, a part in each task.
import { describe, expect, it, vi } from 'vitest'
import { outcomeOf, pass, withFakeTimers } from '../connection/support.js'
import { kitOn, sent, STAND_INS } from '../support/backends.js'

withFakeTimers()

async function queue(backend, length) {
  const kit = kitOn(backend, { data: { rows: { kept: { n: -1 } } } })
  kit.client.watch(['rows'], () => {})
  await pass(3000)
  const before = kit.client.get(['rows', 'kept'])
  const release = kit.client.connection.hold()
  const outcomes = Array.from({ length }, (_, n) => outcomeOf(kit.client.merge(['rows', n], { n })))
  const countSent = () => sent(kit.network, 'riptide.mutation').length
  return { ...kit, before, release, outcomes, countSent }
}

describe.each(['reference', STAND_INS[0]])('on the %s server', (backend) => {
  it('does not wait for a round trip between lots, until the window is full', async () => {
    const { network, server, release, outcomes, countSent } = await queue(backend, 700)
    network.setLatency(200)
    release()
    expect(countSent()).toBe(100)
    await pass(100)
    expect(countSent()).toBe(backend === 'reference' ? 700 : 500)
    await pass(5000)
    expect(Object.keys(server.read(['rows']))).toHaveLength(701)
    expect(outcomes.filter((outcome) => outcome.error)).toEqual([])
  })
})

it('sends no further lot after a close', async () => {
  const { client, network, release, countSent } = await queue('reference', 300)
  network.setLatency(200)
  release()
  client.close()
  await pass(1000)
  expect([countSent(), vi.getTimerCount()]).toEqual([100, 0])
})

it('takes a long queue back at once on closing, and then tells every caller', async () => {
  const { client, before, outcomes } = await queue('reference', 2500)
  client.close()
  expect(client.get(['rows'])).toEqual({ kept: { n: -1 } })
  expect(client.get(['rows', 'kept'])).toBe(before)
  await pass(10)
  expect(outcomes.map(({ error }) => [error?.code, error?.path[1]])).toEqual(
    outcomes.map((_, n) => ['closed', String(n)]),
  )
})
