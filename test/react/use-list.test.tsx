// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { Suspense } from 'react'
import { hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import {
  dehydrate,
  HydrationBoundary,
  listSubscriptions,
  preload,
  RiptideProvider,
  useList,
  useSuspenseList,
  watchList,
} from 'riptide-react'
import { describe, expect, it, vi } from 'vitest'
import { memoryStorage, world } from '../persistence/support.js'
import { BACKENDS, kitOn, reads } from '../support/backends.js'
import { allowRenderErrors, Boundary, mount } from './harness.js'

const todos = {
  a: { open: true, due: 3, owner: 'ann' },
  b: { open: false, due: 1, owner: 'bo' },
  c: { open: true, due: 2, owner: 'bo' },
  d: { open: true, due: 2, owner: 'cy' },
  e: { open: true, due: 9, owner: 'ann' },
}
const SOONEST = { where: { open: true }, orderBy: 'due', limit: 2 }
const ids = ({ data }) => data?.map(([id]) => id).join('')
const summary = (result) => `${ids(result)} of ${result.count}`
const Suspended = () => <p>{summary(useSuspenseList(['todos'], SOONEST))}</p>

describe.each(BACKENDS)('on the %s server', (backend) => {
  async function setUp(options = () => structuredClone(SOONEST), kitOptions = {}) {
    const client = { elixir: { store: 'memory', grace: false } }
    const kit = kitOn(backend, { data: { todos }, client, ...kitOptions })
    const other = kit.addClient().client
    const hook = mount(kit, (props) => useList(['todos'], { ...options(props), ...props }))
    await kit.settled()
    const after = (action) => (act(() => void action()), kit.settled())
    return { ...kit, ...hook, other, after, shown: () => summary(hook.result.current) }
  }

  it('loads, filters, sorts and counts, and follows rows that move, enter and leave', async () => {
    const { result, seen, other, after, shown } = await setUp()
    expect(seen[0]).toMatchObject({
      data: undefined,
      isLoading: true,
      count: undefined,
      hasMore: false,
    })
    expect(result.current).toMatchObject({ status: 'success', count: 4, hasMore: true })
    expect(result.current.data).toEqual([
      ['c', todos.c],
      ['d', todos.d],
    ])
    await after(() => other.merge(['todos', 'e'], { due: 0 }))
    expect(shown()).toBe('ec of 4')
    await after(() => other.merge(['todos', 'b'], { open: true }))
    expect(shown()).toBe('eb of 5')
    await after(() => ['e', 'b', 'c'].map((id) => other.remove(['todos', id])))
    expect([shown(), result.current.hasMore]).toEqual(['da of 2', false])
  })

  it.each([
    ['an object', () => structuredClone(SOONEST)],
    ['a function', () => ({ ...SOONEST, where: (todo) => todo.open })],
    ['a select', () => ({ ...SOONEST, select: (rows) => rows.map(([id]) => [id]) })],
  ])('keeps its result while that is the same, with %s new on each render', async (_, options) => {
    let renders = 0
    const kit = await setUp(() => (renders++, options()))
    const before = kit.result.current
    kit.rerender()
    renders = 0
    await kit.after(() => kit.other.merge(['todos', 'b'], { due: 0 }))
    await kit.after(() => kit.client.merge(['todos', 'e'], { due: 8 }))
    expect(kit.result.current).toBe(before)
    expect([kit.shown(), renders, reads(kit.network).length]).toEqual(['cd of 4', 0, 1])
  })

  it('follows new options in the same render, without a frame or a loading state', async () => {
    const { rerender, seen, shown, network, settled } = await setUp()
    seen.length = 0
    const owned = (owner) => ({ where: (todo) => todo.owner === owner })
    for (const [props, expected] of [
      [{ limit: 3 }, 'cda of 4'],
      [{ limit: 0 }, ' of 4'],
      [{ orderBy: ['due', 'desc'], limit: undefined }, 'eacd of 4'],
      [{ reverse: true, limit: undefined }, 'eadc of 4'],
      [{ where: { owner: { in: ['ann', 'bo'] }, due: { gte: 2, lt: 9 } } }, 'ca of 2'],
      [{ where: { owner: undefined }, orderBy: undefined }, 'ab of 5'],
      [owned('ann'), 'ae of 2'],
      [owned('bo'), 'bc of 2'],
      [{ min: 'a', max: 'd' }, 'ca of 2'],
    ]) {
      rerender(props)
      expect(shown()).toBe(expected)
    }
    await settled()
    expect([seen.some(({ isLoading }) => isLoading), reads(network).length]).toEqual([false, 1])
    rerender({ enabled: false })
    expect(seen.at(-1)).toMatchObject({ status: 'idle', data: undefined, count: undefined })
  })

  it('shows a pending write, offline too, and takes it back when it is refused', async () => {
    const rules = [{ mutationBefore: () => ({ error: 'denied' }) }]
    const { client, network, result, after, shown } = await setUp(undefined, { rules })
    await after(() => network.setOffline(true))
    act(() => void client.merge(['todos', 'f'], { open: true, due: 0 }))
    expect([shown(), result.current.isStale]).toEqual(['fc of 5', true])
    await after(() => network.setOffline(false))
    expect([shown(), result.current.isStale]).toEqual(['cd of 4', false])
  })

  it('gives no count for its own writes alone', async () => {
    const kit = kitOn(backend, { data: { todos } })
    kit.network.setOffline(true)
    const { result } = mount(kit, () => useList(['todos'], SOONEST))
    act(() => void kit.client.merge(['todos', 'f'], { open: true, due: 0 }))
    expect([summary(result.current), result.current.isLoading]).toEqual(['f of undefined', true])
  })

  it('shows what the device has stored', async () => {
    const { open } = world(backend, { data: { todos }, storage: memoryStorage() })
    const online = await open()
    await online.live(['todos'])
    await online.close()
    const { result } = mount(await open({ offline: true }), () => useList(['todos'], SOONEST))
    expect([summary(result.current), result.current.isStale]).toEqual(['cd of 4', true])
  })

  it('suspends, and throws a refusal to the boundary', async () => {
    allowRenderErrors()
    for (const [rules, text] of [
      [[], 'cd of 4'],
      [[{ queryBefore: () => ({ error: 'denied' }) }], 'refused'],
    ]) {
      const kit = kitOn(backend, { data: { todos }, rules })
      const ui = (
        <Boundary>
          <Suspense fallback="Wait">
            <Suspended />
          </Suspense>
        </Boundary>
      )
      const { container } = render(ui, { wrapper: kit.wrapper })
      expect(container.textContent).toBe('Wait')
      await kit.settled()
      expect(container.textContent).toBe(text)
    }
  })

  it('is preloaded with its options, rendered on a server, and hydrated', async () => {
    const kit = kitOn(backend, { data: { todos } })
    const loader = kit.addClient()
    await preload(loader.client, ['todos'], SOONEST)
    expect(summary(mount(loader, () => useList(['todos'], SOONEST)).seen[0])).toBe('cd of 4')
    const state = dehydrate(loader.client)
    const Owned = () => summary(useList(['todos'], { where: (todo) => todo.owner === 'bo' }))
    const app = (provider) => (
      <RiptideProvider {...provider}>
        <HydrationBoundary state={state}>
          <Suspended />
          <Owned />
        </HydrationBoundary>
      </RiptideProvider>
    )
    const container = document.createElement('div')
    container.innerHTML = renderToString(app({ url: '/' }))
    expect(container.textContent).toBe('cd of 4bc of 2')
    await act(() => loader.client.remove(['todos', 'c']))
    const onRecoverableError = vi.fn()
    const root = await act(async () =>
      hydrateRoot(container, app({ client: kit.client }), { onRecoverableError }),
    )
    await kit.settled()
    expect([container.textContent, onRecoverableError.mock.calls]).toEqual(['da of 3b of 1', []])
    act(() => root.unmount())
  })

  it('is watched without React, until it is stopped', async () => {
    const { client, settled, errors } = kitOn(backend, { data: { todos } })
    const seen = []
    const stop = watchList(client, ['todos'], (list) => seen.push(summary(list)), SOONEST)
    await settled()
    await client.merge(['todos', 'e'], { due: 8 })
    await client.merge(['todos', 'e'], { due: 0 })
    stop()
    await client.remove(['todos', 'e'])
    expect(seen).toEqual(['undefined of undefined', 'cd of 4', 'ec of 4'])
    expect(listSubscriptions(client)).toMatchObject([{ watchers: 0 }])
    watchList(client, ['todos'], () => {}, { where: (todo) => todo.no.such })
    expect(errors).toMatchObject([{ code: 'callback' }])
  })
})

it.each([
  [{ where: 'open' }, /where must be an object or a function, not "open"/],
  [{ where: { owner: ['ann'] } }, /where.owner must be .* \{ in: .* not an array/],
  [{ where: { due: new Date() } }, /where.due must be .* not a Date/],
  [{ where: { due: NaN } }, /where.due must be .* not NaN/],
  [{ where: { due: { after: 1 } } }, /where.due.after is no operator/],
  [{ where: { due: { lt: null } } }, /where.due.lt must be a string or a finite number, not null/],
  [{ where: { owner: { in: 'ann' } } }, /where.owner.in must be an array/],
  [{ where: { owner: { in: [undefined] } } }, /Each of where.owner.in must be/],
  [{ orderBy: () => 0 }, /orderBy must be one field's name/],
  [{ orderBy: ['due', 'owner'] }, /must be 'asc' or 'desc', not "owner"/],
  [{ limit: -1 }, /limit must be a whole number/],
  [() => true, /options are an object/],
])('refuses the options %o', (options, message) => {
  allowRenderErrors()
  const kit = kitOn('reference')
  expect(() => mount(kit, () => useList(['todos'], options))).toThrow(message)
  expect(() => watchList(kit.client, ['todos'], () => {}, options)).toThrow(message)
})

it('warns of an option that it does not have', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  mount(kitOn('reference'), () => useList(['todos'], { orderby: 'due', enabled: false }))
  expect(warn.mock.calls).toEqual([[expect.stringContaining('Did you mean "orderBy"?')]])
})
