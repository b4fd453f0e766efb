// @vitest-environment happy-dom
import { act } from '@testing-library/react'
import fc from 'fast-check'
import { listSubscriptions, usePaginatedQuery, useQuery } from 'riptide-react'
import { describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, reads } from '../support/backends.js'
import { effort } from '../support/effort.js'
import { allowRenderErrors, key, mount, rows } from './harness.js'

const keysOf = ({ data }) => data?.map(([id]) => id)

describe.each(BACKENDS)('on the %s server', (backend) => {
  async function setUp(feed, options = {}, kitOptions = {}) {
    const kit = kitOn(backend, { data: { feed }, ...kitOptions })
    const other = kit.addClient().client
    const hook = mount(kit, (more) =>
      usePaginatedQuery(['feed'], { pageSize: 3, ...options, ...more }),
    )
    await kit.settled()
    const after = (action) => (act(() => void action()), kit.settled())
    return {
      ...kit,
      ...hook,
      other,
      after,
      more: () => after(() => hook.result.current.loadMore()),
      add: (...numbers) => after(() => numbers.map((n) => other.merge(['feed', key(n)], { n }))),
      drop: (...numbers) => after(() => numbers.map((n) => other.remove(['feed', key(n)]))),
      shows: (...numbers) => expect(keysOf(hook.result.current)).toEqual(numbers.map(key)),
    }
  }

  it('loads page by page, and knows when there is no more', async () => {
    const { result, seen, settled, more, shows } = await setUp(rows(9))
    expect(seen[0]).toMatchObject({ data: undefined, isLoading: true, hasMore: false })
    expect(result.current.data).toEqual(Object.entries(rows(3)))
    const { loadMore } = result.current
    act(() => void [loadMore(), loadMore()])
    expect(result.current).toMatchObject({ status: 'success', hasMore: true, isLoadingMore: true })
    shows(0, 1, 2)
    await settled()
    shows(0, 1, 2, 3, 4, 5)
    await more()
    expect(result.current).toMatchObject({ hasMore: false, isLoadingMore: false, loadMore })
    await more()
    shows(0, 1, 2, 3, 4, 5, 6, 7, 8)
    expect(seen.filter(({ isStale }) => isStale)).toEqual([])
  })

  it('keeps every page live, and renders for no row beyond them', async () => {
    const { result, client, add, drop, more, shows, settled } = await setUp(rows(20, 10))
    await more()
    const before = result.current
    await add(175)
    expect(result.current).toBe(before)
    await add(5, 29, 31, 55)
    shows(0, 5, 10, 20, 29, 30, 31, 40, 50, 55)
    expect(result.current.data[0]).toBe(before.data[0])
    await drop(0, 30, 60)
    act(() => void client.merge(['feed', key(10)], { n: 'ours' }))
    expect(result.current.data[1]).toEqual([key(10), { n: 'ours' }])
    await settled()
    await more()
    shows(5, 10, 20, 29, 31, 40, 50, 55, 70, 80, 90)
  })

  it('fills the last page again when its rows are deleted', async () => {
    const { drop, shows, result } = await setUp(rows(8))
    await drop(0, 1, 2, 3)
    shows(4, 5, 6)
    await drop(7)
    expect(result.current.hasMore).toBe(false)
  })

  it('shows every new row once the end is reached, also across a reconnect', async () => {
    const { result, network, add, after, shows } = await setUp({})
    expect(result.current).toMatchObject({ data: [], status: 'success', hasMore: false })
    await add(1, 2, 3, 4, 5, 6)
    await after(() => network.drop())
    await add(7)
    shows(1, 2, 3, 4, 5, 6, 7)
    expect(result.current).toMatchObject({ hasMore: false, isStale: false })
  })

  it('loses no shown row to rows that came while it was offline', async () => {
    const { result, network, add, after, more, shows } = await setUp(rows(9, 10))
    await after(() => network.setOffline(true))
    await add(1, 2, 3, 4)
    expect(result.current.isStale).toBe(true)
    await after(() => network.setOffline(false))
    shows(0, 1, 2, 3, 4, 10, 20)
    await more()
    shows(0, 1, 2, 3, 4, 10, 20, 30, 40, 50)
  })

  it('keeps to min and max, and starts again when they change', async () => {
    const { result, rerender, settled, more, shows } = await setUp(rows(20), {
      min: key(2),
      max: key(7),
    })
    await more()
    shows(2, 3, 4, 5, 6)
    expect(result.current.hasMore).toBe(false)
    rerender({ max: key(19) })
    await settled()
    shows(2, 3, 4)
    rerender({ enabled: false })
    expect(result.current).toMatchObject({ status: 'idle', data: undefined, hasMore: false })
  })

  it('pages under a live ancestor without a frame', async () => {
    const kit = kitOn(backend, { data: { feed: rows(9) } })
    mount(kit, () => useQuery(['feed']))
    await kit.settled()
    const { result } = mount(kit, () => usePaginatedQuery(['feed'], { pageSize: 2 }))
    act(() => result.current.loadMore())
    await kit.settled()
    expect(keysOf(result.current)).toEqual([0, 1, 2, 3].map(key))
    expect(reads(kit.network)).toHaveLength(1)
  })

  it('keeps its rows when a page is refused, and loadMore tries again', async () => {
    let refusing = true
    const queryBefore = (_, { min }) => (refusing && min ? { error: 'auth_error' } : undefined)
    const { result, errors, more, shows } = await setUp(rows(9), {}, { rules: [{ queryBefore }] })
    await more()
    shows(0, 1, 2)
    expect(result.current).toMatchObject({
      status: 'error',
      error: errors[0],
      isLoadingMore: false,
    })
    refusing = false
    await more()
    shows(0, 1, 2, 3, 4, 5)
    expect(result.current.error).toBeUndefined()
  })

  it('is an error when a rule refuses a loaded page, until loadMore gets it', async () => {
    let refusing = true
    const queryBefore = (_, { max }) => (refusing && max ? { error: 'auth_error' } : undefined)
    const { result, more, shows } = await setUp(rows(9), {}, { rules: [{ queryBefore }] })
    await more()
    expect(result.current).toMatchObject({ status: 'error', data: undefined })
    refusing = false
    await more()
    shows(0, 1, 2, 3, 4, 5)
  })

  it('starts again for another user', async () => {
    let user = 'ann'
    const kit = await setUp(rows(9), {}, { client: { auth: () => ({ user }) } })
    await kit.more()
    user = 'bob'
    await kit.after(() => kit.client.reauthenticate())
    kit.shows(0, 1, 2)
  })

  it('leaves no subscription behind', async () => {
    vi.useFakeTimers()
    const { client, more, unmount } = await setUp(rows(20))
    await more()
    await more()
    await act(() => vi.advanceTimersByTimeAsync(1000))
    expect(listSubscriptions(client)).toHaveLength(3)
    unmount()
    await act(() => vi.advanceTimersByTimeAsync(1000))
    expect(listSubscriptions(client)).toEqual([])
  })

  it(
    'takes as much on the wire for page 40 of a long list as for page 2',
    { timeout: 120_000 },
    async () => {
      const client = { elixir: { grace: false } }
      const { result, network, more } = await setUp(
        rows(effort(100_000)),
        { pageSize: 50 },
        { client },
      )
      for (let page = 2; page <= 40; page++) {
        network.frames.length = 0
        await more()
        const received = network.frames.flatMap(({ message }) =>
          Object.keys(message.body?.merge?.feed ?? {}),
        )
        expect(received).toHaveLength(101)
      }
      expect(keysOf(result.current)).toEqual(Object.keys(rows(2000)))
    },
  )

  it('always ends up as the start of the list, and loses only deleted rows', async () => {
    const step = fc.record({
      kind: fc.constantFrom('add', 'drop', 'ownAdd', 'ownDrop', 'more', 'more', 'line', 'wait'),
      n: fc.nat(40),
      settle: fc.boolean(),
    })
    const property = fc.asyncProperty(
      fc.nat(20),
      fc.array(step, { size: 'medium' }),
      async (count, steps) => {
        vi.useFakeTimers()
        const kit = await setUp(rows(count, 2), {}, { client: { evictAfter: 1000 } })
        const { client, other, network, result } = kit
        const deleted = new Set()
        let offline = false
        for (const { kind, n, settle } of steps) {
          const writer = kind.startsWith('own') ? client : other
          await act(async () => {
            if (/add/i.test(kind)) void writer.merge(['feed', key(n)], { n })
            if (/drop/i.test(kind) && deleted.add(key(n))) void writer.remove(['feed', key(n)])
            if (kind === 'more') result.current.loadMore()
            if (kind === 'line') network.setOffline((offline = !offline))
            if (kind === 'wait') await vi.advanceTimersByTimeAsync(2500)
          })
          if (settle) await kit.settled()
        }
        await kit.after(() => network.setOffline(false))
        const all = Object.entries(kit.server.read(['feed']) ?? {})
        const { data, hasMore, isStale } = result.current
        expect(data).toEqual(all.slice(0, data.length))
        expect([hasMore, isStale]).toEqual([data.length < all.length, false])
        const lists = kit.seen.map(keysOf).filter(Boolean)
        lists.forEach((list, at) => {
          expect(list).toEqual([...new Set(list)].sort())
          expect(
            lists[at - 1]?.filter((id) => !list.includes(id) && !deleted.has(id)) ?? [],
          ).toEqual([])
        })
        kit.unmount()
        await kit.close()
      },
    )
    await fc.assert(property, { seed: 6, numRuns: Number(process.env.RUNS ?? effort(40)) })
  })
})

it.each([undefined, 0, 1.5, '10'])('refuses the pageSize %j', (pageSize) => {
  allowRenderErrors()
  const usePages = () => usePaginatedQuery(['feed'], { pageSize })
  expect(() => mount(kitOn('reference'), usePages)).toThrow(/pageSize must be a whole number/)
})
