// @vitest-environment happy-dom
import { act } from '@testing-library/react'
import {
  listSubscriptions,
  preload,
  useEntries,
  useKeys,
  usePaginatedQuery,
  useSuspenseQuery,
} from 'riptide-react'
import { describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, reads } from '../support/backends.js'
import { memoryStorage, world } from '../persistence/support.js'
import { key, mount, rows } from './harness.js'

const numbers = ({ data }) => data?.map(([, { n }]) => n)
const upTo = (length) => Array.from({ length }, (_, n) => n)
const wait = (ms) => act(() => vi.advanceTimersByTimeAsync(ms))

function mountPages(kit, options = {}, path = ['feed']) {
  const hook = mount(kit, () => usePaginatedQuery(path, { pageSize: 3, ...options }))
  const after = (action) => (act(() => void action()), kit.settled())
  return {
    ...hook,
    after,
    more: () => after(() => hook.result.current.loadMore()),
    shown: () => numbers(hook.result.current),
  }
}

describe.each(BACKENDS)('on the %s server', (backend) => {
  describe('reverse', () => {
    it('shows the last rows, renders for no other, and keeps them as the limit rises', async () => {
      const kit = kitOn(backend, { data: { feed: rows(9) } })
      const { result, rerender } = mount(
        kit,
        (limit) => useEntries(['feed'], { limit, reverse: true }),
        2,
      )
      await kit.settled()
      const before = result.current
      expect(numbers(before)).toEqual([8, 7])
      act(() => void kit.client.merge(['feed', key(0)], { n: 'early' }))
      await kit.settled()
      expect(result.current).toBe(before)
      rerender(3)
      expect(numbers(result.current)).toEqual([8, 7, 6])
      act(() => void kit.client.merge(['feed', key(9)], { n: 9 }))
      expect(numbers(result.current)).toEqual([9, 8, 7])
    })

    it('follows a change of direction', async () => {
      const kit = kitOn(backend, { data: { feed: rows(3) } })
      const { result, rerender } = mount(kit, (reverse) => useKeys(['feed'], { reverse }), false)
      await kit.settled()
      rerender(true)
      expect(result.current.data).toEqual([2, 1, 0].map(key))
    })

    it('is preloaded for a suspending hook and for pages', async () => {
      const kit = kitOn(backend, { data: { feed: rows(9), chat: rows(9) } })
      await preload(kit.client, ['chat'], { limit: 1, reverse: true })
      await preload(kit.client, ['feed'], { pageSize: 3, reverse: true })
      const { seen } = mount(kit, () => useSuspenseQuery(['chat'], { limit: 1, reverse: true }))
      expect(seen[0].data).toEqual({ [key(8)]: { n: 8 } })
      expect(numbers(mountPages(kit, { reverse: true }).seen[0])).toEqual([8, 7, 6])
    })

    it('pages from the end, and a new row pushes none out', async () => {
      const kit = kitOn(backend, { data: { feed: rows(9, 10) } })
      const other = kit.addClient().client
      const { result, after, more, shown } = mountPages(kit, { reverse: true, min: key(10) })
      expect(result.current).toMatchObject({ data: undefined, isLoading: true, hasMore: false })
      await kit.settled()
      const before = result.current
      expect(shown()).toEqual([80, 70, 60])
      await after(() => other.merge(['feed', key(15)], { n: 15 }))
      expect(result.current).toBe(before)
      await after(() => other.merge(['feed', key(90)], { n: 90 }))
      expect(shown()).toEqual([90, 80, 70, 60])
      expect(result.current.data[1]).toBe(before.data[0])
      await after(() => [90, 80].map((n) => other.remove(['feed', key(n)])))
      expect(shown()).toEqual([70, 60, 50])
      await after(() => kit.network.setOffline(true))
      await more()
      expect([shown(), result.current.hasMore]).toEqual([[70, 60, 50, 40, 30, 20], true])
      await more()
      expect([shown().slice(6), result.current.hasMore]).toEqual([[15, 10], false])
    })
  })

  describe.each([false, true])('keepPages, with reverse %s', (reverse) => {
    const first = (count) => upTo(count).map((n) => (reverse ? 19 - n : n))

    async function visit(kit, options = { keepPages: true }, path = ['feed']) {
      const pages = mountPages(kit, { reverse, ...options }, path)
      await kit.settled()
      await pages.more()
      pages.unmount()
    }

    it('shows the same pages in the first render, however much later, and goes live', async () => {
      vi.useFakeTimers()
      const kit = kitOn(backend, { data: { feed: rows(20) } })
      await visit(kit)
      await wait(600_000)
      await kit.settled()
      expect(listSubscriptions(kit.client)).toEqual([])
      await kit.addClient().client.merge(['feed', key(first(5)[4])], { n: 'new' })
      const { seen, result, more, shown } = mountPages(kit, { reverse, keepPages: true })
      expect([numbers(seen[0]), seen[0].isStale]).toEqual([first(6), true])
      await kit.settled()
      expect([shown(), result.current.isStale]).toEqual([first(6).with(4, 'new'), false])
      await more()
      expect(shown()).toEqual(first(9).with(4, 'new'))
    })

    it('starts again without it', async () => {
      const kit = kitOn(backend, { data: { feed: rows(20) } })
      await visit(kit, {})
      const { shown } = mountPages(kit, { reverse })
      await kit.settled()
      expect(shown()).toEqual(first(3))
    })

    it('keeps nothing for another user', async () => {
      let user = 'ann'
      const kit = kitOn(backend, { data: { feed: rows(20) }, client: { auth: () => ({ user }) } })
      await visit(kit)
      user = 'bob'
      kit.network.frames.length = 0
      await kit.client.reauthenticate()
      await kit.settled()
      expect(JSON.stringify(reads(kit.network))).not.toContain('feed')
      const { seen, shown } = mountPages(kit, { reverse, keepPages: true })
      await kit.settled()
      expect([seen[0].data, shown()]).toEqual([undefined, first(3)])
    })

    it('keeps the ten latest lists, and lets the rows of the others go', async () => {
      vi.useFakeTimers()
      const data = Object.fromEntries(upTo(11).map((n) => [key(n), rows(20)]))
      const kit = kitOn(backend, { data })
      for (const n of upTo(11)) await visit(kit, { keepPages: true }, [key(n)])
      await wait(200_000)
      await kit.settled()
      expect(kit.client.get([key(0)])).toBeUndefined()
      expect(mountPages(kit, { reverse, keepPages: true }, [key(1)]).shown()).toEqual(first(6))
      await kit.settled()
    })
  })

  it('asks again for a kept page that was refused', async () => {
    vi.useFakeTimers()
    let refusing = true
    const queryBefore = (_, { min }) => (refusing && min ? { error: 'denied' } : undefined)
    const kit = kitOn(backend, { data: { feed: rows(9) }, rules: [{ queryBefore }] })
    const visit = mountPages(kit, { keepPages: true })
    await kit.settled()
    await visit.more()
    expect(visit.result.current.status).toBe('error')
    visit.unmount()
    await wait(2000)
    refusing = false
    const { result, shown } = mountPages(kit, { keepPages: true })
    await kit.settled()
    expect([shown(), result.current.status]).toEqual([upTo(6), 'success'])
  })

  describe('offline', () => {
    it('pages through what an earlier page load stored, at another size too', async () => {
      const { open } = world(backend, { data: { feed: rows(20) }, storage: memoryStorage() })
      const online = await open()
      const visit = mountPages(online)
      await online.settled()
      await visit.more()
      await visit.more()
      visit.unmount()
      await online.close()

      const offline = await open({ offline: true })
      const { result, after, more, shown } = mountPages(offline, { pageSize: 4 })
      await offline.settled()
      expect([shown(), result.current.isStale]).toEqual([upTo(4), true])
      await more()
      expect(shown()).toEqual(upTo(8))
      await more()
      expect(shown()).toEqual(upTo(9))
      expect(result.current).toMatchObject({ hasMore: true, isLoadingMore: false })
      await more()
      expect([shown(), result.current.isLoadingMore]).toEqual([upTo(9), true])
      await after(() => offline.network.setOffline(false))
      expect([shown(), result.current.isStale]).toEqual([upTo(13), false])
      expect(offline.errors).toEqual([])
    })

    it('stops at a gap in what is stored, and knows the end of the list', async () => {
      const kit = kitOn(backend, { data: { feed: rows(12) } })
      await kit.client.fetch(['feed'], { max: key(5) })
      await kit.client.fetch(['feed'], { min: key(7) })
      kit.network.setOffline(true)
      const [head, tail] = [mountPages(kit), mountPages(kit, { min: key(8) })]
      for (const pages of [head, head, tail]) await pages.more()
      expect([head.shown(), head.result.current.isLoadingMore]).toEqual([upTo(4), true])
      expect([tail.shown(), tail.result.current.hasMore]).toEqual([[8, 9, 10, 11], false])
    })
  })
})
