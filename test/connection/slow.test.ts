// Slow is not dead: at full size, on the kit's line and under fake timers.
import { preload } from 'riptide-react/core'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, record, sent } from '../support/backends.js'
import { openPage, outcomeOf, pass, stateOf, statusesOf, withFakeTimers } from './support.js'

withFakeTimers()
afterEach(() => void vi.unstubAllGlobals())

const RATE = 200_000
/** 35 s on that line. */
const LARGE = 'x'.repeat(7_000_000)
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

describe.each(BACKENDS)('on the %s server', (backend) => {
  function app({ data = {}, ...client } = {}) {
    const handlers = {
      slow: (ms) => sleep(ms).then(() => 'late'),
      measure: (text) => text.length,
      text: (length) => 'x'.repeat(length),
    }
    return kitOn(backend, { data: { doc: { n: 1 }, ...data }, handlers, client })
  }

  async function connected(options?) {
    const kit = app(options)
    kit.client.connect()
    await pass()
    return { ...kit, statuses: statusesOf(kit.client) }
  }

  describe('on 200 kB/s', () => {
    it('sends a write of 7 MB and the one behind it, on one socket', async () => {
      const { client, network, statuses, errors } = await connected()
      network.setBandwidth(RATE)
      const writes = [client.merge(['big'], LARGE), client.merge(['doc', 'n'], 2)].map(outcomeOf)
      await pass(34_000)
      expect(writes).toEqual([{}, {}])
      await pass(2000)
      expect(writes).toMatchObject([{ done: true }, { done: true }])
      expect([statuses, errors]).toEqual([[], []])
    })

    it('answers a call of 7 MB, and a query behind it', async () => {
      const { client, network, statuses, errors } = await connected()
      network.setBandwidth(RATE)
      const call = outcomeOf(client.call('measure', LARGE))
      const seen = record(client, ['doc'])
      await pass(36_000)
      expect([call.value, seen, statuses, errors]).toEqual([LARGE.length, [{ n: 1 }], [], []])
    })

    it("keeps a call's own timeout to the letter, and the socket too", async () => {
      const { client, network, statuses } = await connected()
      network.setBandwidth(RATE)
      const call = outcomeOf(client.call('measure', LARGE, { timeout: 5000 }))
      await pass(5000)
      expect(call.code).toBe('timeout')
      await pass(60_000)
      expect(statuses).toEqual([])
    })

    it('preloads behind a large upload', async () => {
      const { client, network, errors } = await connected()
      network.setBandwidth(RATE)
      client.cast('measure', LARGE)
      const loads = [preload(client, ['doc']), client.fetch(['doc', 'n'])].map(outcomeOf)
      await pass(36_000)
      expect([loads, errors]).toMatchObject([[{ done: true }, { value: 1 }], []])
    })

    it('loads a branch of 7 MB, which it cannot see move, by longer tries', async () => {
      const { client, network } = await connected({ data: { big: { text: LARGE } } })
      network.setBandwidth(RATE)
      record(client, ['big'])
      await pass(120_000)
      expect(client.get(['big', 'text'])?.length).toBe(LARGE.length)
      expect(network.connects).toBeGreaterThan(1)
    })

    it('waits for the last of many replies while the earlier ones come', async () => {
      const { client, network, statuses } = await connected()
      network.setBandwidth(RATE)
      const calls = Array.from({ length: 100 }, () => outcomeOf(client.call('text', 100_000)))
      await pass(51_000)
      expect([calls.filter(({ done }) => done).length, statuses]).toEqual([100, []])
    })

    it('renews a login behind a large upload', async () => {
      const auth = ({ call }) => call('measure', 'token').then(() => ({ user: 'ann' }))
      const { client, network, statuses } = await connected({ auth })
      network.setBandwidth(RATE)
      client.cast('measure', LARGE)
      const renewal = outcomeOf(client.reauthenticate())
      await pass(36_000)
      expect([renewal.done, statuses]).toEqual([true, []])
    })

    it('finds a line that dies in the middle of an upload', async () => {
      const { client, network, statuses } = await connected()
      network.setBandwidth(RATE)
      client.cast('measure', LARGE)
      await pass(20_000)
      network.silence()
      await pass(14_000)
      expect(statuses[0]).toBe('disconnected')
    })

    it('does not cut a download short when the page is shown', async () => {
      const page = openPage()
      const big = { text: 'x'.repeat(1_200_000) }
      const { client, network, statuses } = await connected({ data: { big } })
      network.setBandwidth(RATE)
      record(client, ['big'])
      await pass(100)
      page.become('visible')
      await pass(7000)
      expect([client.get(['big']) !== undefined, statuses]).toEqual([true, []])
    })
  })

  describe('a slow handler', () => {
    it.each([
      [15_000, undefined],
      [29_000, undefined],
      [100_000, 120_000],
      [200_000, Infinity],
    ])('of %i ms answers under the timeout %s', async (ms, timeout) => {
      const { client, statuses, errors } = await connected()
      const call = outcomeOf(client.call('slow', ms, { timeout }))
      const seen = record(client, ['doc'])
      await pass(ms + 15_000)
      expect([call.value, seen, statuses, errors]).toEqual(['late', [{ n: 1 }], [], []])
    })

    it('answers although a write waits behind it for longer than the timeout', async () => {
      const { client, statuses, errors } = await connected()
      const call = outcomeOf(client.call('slow', 100_000, { timeout: 120_000 }))
      const write = outcomeOf(client.merge(['doc', 'n'], 2))
      await pass(105_000)
      expect([call.value, write.done, statuses, errors]).toEqual(['late', true, [], []])
    })

    it('answers although the page is shown meanwhile', async () => {
      const page = openPage()
      const { client, statuses } = await connected()
      const call = outcomeOf(client.call('slow', 6000))
      await pass(100)
      page.become('visible')
      await pass(6000)
      expect([call.value, statuses]).toEqual(['late', []])
    })

    it('costs no socket when its call is aborted', async () => {
      const { client, statuses } = await connected()
      const abort = new AbortController()
      outcomeOf(client.call('slow', 20_000, { signal: abort.signal }))
      abort.abort()
      await pass(60_000)
      expect(statuses).toEqual([])
    })

    it('in the login gets through on a longer try', async () => {
      const { client, network } = app({ auth: ({ call }) => call('slow', 15_000).then(() => {}) })
      client.connect()
      await pass(26_000)
      expect([stateOf(client).status, network.connects]).toEqual(['ready', 2])
    })
  })

  describe('a dead socket', () => {
    it.each([
      [undefined, 30_000],
      [20_000, 20_000],
      [Infinity, 300_000],
    ])('under a call with the timeout %s is found after %i ms', async (timeout, after) => {
      const { client, network, statuses } = await connected()
      network.silence()
      const call = outcomeOf(client.call('slow', 1, { timeout }))
      await pass(after - 1)
      expect(statuses).toEqual([])
      await pass(1)
      expect([statuses, call.code]).toEqual([['disconnected'], 'outcome_unknown'])
    })

    it('is not kept by calls that are made behind the ping', async () => {
      const { client, network, statuses } = await connected()
      network.silence()
      await pass(5000)
      for (let second = 0; second < 9; second++) {
        outcomeOf(client.call('slow', 1))
        await pass(1000)
      }
      expect(statuses[0]).toBe('disconnected')
    })

    it('is found as soon as ever once the line has been fast again', async () => {
      const { client, network } = await connected()
      for (const round of [1, 2, 3]) {
        network.silence()
        await pass(14_250)
        expect([stateOf(client).status, network.connects]).toEqual(['ready', round + 1])
        await pass(15_000)
      }
    })
  })

  describe('a write that gets no answer', () => {
    it.each([0, 3000, 7499, 60_000])('has its whole timeout, %i ms after another', async (gap) => {
      const { client, network, statuses } = await connected({ heartbeat: false })
      const first = outcomeOf(client.merge(['doc', 'n'], 2))
      await pass(gap)
      expect(first).toMatchObject({ done: true })
      network.silence()
      const second = outcomeOf(client.merge(['doc', 'n'], 3))
      await pass(29_999)
      expect(statuses).toEqual([])
      await pass(7501)
      expect(statuses[0]).toBe('disconnected')
      await pass(1000)
      expect(second).toMatchObject({ done: true })
    })
  })

  describe('a loop of reconnects', () => {
    it('is reported once, with its cause', async () => {
      const { client, network, errors } = app({
        auth: ({ call }) => call('measure', 'x'.repeat(2000)),
      })
      network.setFrameLimit(1000)
      client.connect()
      await pass(600_000)
      expect(sent(network, 'measure').length).toBeGreaterThan(10)
      const message = expect.stringMatching(/keeps dropping.*1009/)
      expect(errors).toMatchObject([{ code: 'network', body: { code: 1009 }, message }])
    })

    it('is reported when each socket lasts, but never gets its first work done', async () => {
      const { client, network, errors } = app()
      network.setBandwidth(RATE)
      client.merge(['big'], LARGE).catch(() => {})
      for (let round = 0; round < 3; round++) await pass(20_000).then(() => network.drop())
      expect(errors).toMatchObject([{ message: expect.stringMatching('keeps dropping') }])
    })

    it('is not seen in drops that are far apart, nor in being offline', async () => {
      const { client, network, errors } = await connected()
      record(client, ['doc'])
      for (let round = 0; round < 5; round++) await pass(20_000).then(() => network.drop())
      network.setOffline(true)
      await pass(600_000)
      expect(errors).toEqual([])
    })
  })
})
