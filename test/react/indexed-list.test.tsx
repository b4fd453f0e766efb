// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { startTransition, Suspense, useLayoutEffect, useState } from 'react'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import {
  dehydrate,
  HydrationBoundary,
  preload,
  RiptideProvider,
  useList,
  useQuery,
  useSuspenseList,
} from 'riptide-react'
import { rule } from 'riptide-react/server'
import { describe, expect, it, vi } from 'vitest'
import { liveListsOf } from '../../src/client/live-lists.js'
import { eventually, memoryStorage, world } from '../persistence/support.js'
import { BACKENDS, kitOn, reads } from '../support/backends.js'
import { allowRenderErrors, Boundary, mount, rows } from './harness.js'

const todo = (due, open = true) => ({ open, due, title: `due ${due}` })
const todos = { a: todo(1), b: todo(2), c: todo(3), d: todo(4), e: todo(5), x: todo(0, false) }
const indexes = [{ path: ['todos'], where: ['open'], orderBy: 'due' }]
const SOONEST = { where: { open: true }, orderBy: 'due', limit: 2 }
const summary = ({ data, count, hasMore }) =>
  `${data?.map(([id]) => id).join('')} of ${count}${hasMore ? '+' : ''}`
const Suspended = (props) => <p>{summary(useSuspenseList(['todos'], { ...SOONEST, ...props }))}</p>
const loaded = (client) => Object.keys(client.get(['todos']) ?? {}).join('')
const distinct = (items) => items.filter((item, at) => item !== items[at - 1])

const indexedKit = (options = {}) =>
  kitOn('reference', { data: { todos }, indexes, rules: [], ...options })

async function setUp(options = {}, initial = {}) {
  const kit = indexedKit(options)
  const hook = mount(kit, (props) => useList(['todos'], { ...SOONEST, ...props }), initial)
  await kit.settled()
  return {
    ...kit,
    ...hook,
    other: kit.addClient().client,
    after: (action) => (act(() => void action()), kit.settled()),
    shown: () => summary(hook.result.current),
    /** What has shown since the last call. */
    history: () => distinct(hook.seen.splice(0).map(summary)),
  }
}

it('loads only the window, and follows rows that move, enter and leave', async () => {
  const { client, other, after, result, history, errors } = await setUp()
  expect([history(), loaded(client)]).toEqual([['undefined of undefined', 'ab of 5+'], 'ab'])
  expect(liveListsOf(client.port).describe()).toMatchObject([{ source: 'index', count: 5 }])
  await after(() => other.merge(['todos', 'e'], { due: 0 }))
  await after(() => other.merge(['todos', 'e'], { due: 1.5, title: 'later' }))
  expect(result.current.data).toEqual([
    ['a', todos.a],
    ['e', { open: true, due: 1.5, title: 'later' }],
  ])
  await after(() => other.remove(['todos', 'd']))
  await after(() => other.merge(['todos', 'c'], { title: 'unseen' }))
  await after(() => other.merge(['todos'], { a: { open: false }, b: { open: false } }))
  expect(history()).toEqual(['ea of 5+', 'ae of 5+', 'ae of 4+', 'ec of 2'])
  expect([loaded(client), result.current.isStale, errors]).toEqual(['ce', false, []])
})

describe('a pending write', () => {
  const WRITES = [
    ['moves a row in the window', (c) => c.merge(['todos', 'b', 'due'], 0), 'ba of 5+', 'ba of 5+'],
    ['takes a row out', (c) => c.merge(['todos', 'a', 'open'], false), 'b of 4+', 'bc of 4+'],
    ['deletes a row', (c) => c.remove(['todos', 'a']), 'b of 4+', 'bc of 4+'],
    [
      'moves a row past unseen ones',
      (c) => c.merge(['todos', 'a', 'due'], 9),
      'b of 5+',
      'bc of 5+',
    ],
    [
      'sets a new row',
      (c) => c.set(['todos', 'n'], { open: true, due: 0 }),
      'na of 6+',
      'na of 6+',
    ],
    ['merges a new row', (c) => c.merge(['todos', 'n'], todo(0)), 'na of 6+', 'na of 6+'],
    ['adds a row beyond', (c) => c.set(['todos', 'n'], todo(9)), 'ab of 6+', 'ab of 6+'],
    [
      'edits an unloaded row',
      (c) => c.merge(['todos', 'e'], { open: true, due: 0 }),
      'ab of 5+',
      'ea of 5+',
    ],
    ['sets an unloaded row anew', (c) => c.set(['todos', 'e'], todo(6)), 'ab of 6+', 'ab of 5+'],
    ['replaces the branch', (c) => c.set(['todos'], { n: todo(9) }), 'n of 1', 'n of 1'],
  ]

  it.each(WRITES)(
    'that %s shows what is certain, and then the rest',
    async (_, write, now, then) => {
      const { client, after, history, seen } = await setUp()
      history()
      await after(() => write(client))
      expect(
        seen.flatMap(({ data }) => data).filter(([id, row]) => id !== 'n' && !row.title),
      ).toEqual([])
      expect(distinct(['ab of 5+', ...history()])).toEqual(distinct(['ab of 5+', now, then]))
    },
  )

  it.each([1, -1])('in a long queue is looked at a few times, not at each answer', async (sign) => {
    const { client, after, shown } = await setUp()
    const looks = vi.spyOn(client.port.replica.pending, 'touches')
    const add = (_, at) => client.set(['todos', `n${at}`], todo(sign * (10 + at)))
    await after(() => Array.from({ length: 300 }, add))
    expect(shown()).toBe(`${sign > 0 ? 'ab' : 'n299n298'} of 305+`)
    expect(looks.mock.calls.length).toBeLessThan(300 * 40)
  })

  it('leaves the list at its answer, though that changes neither tree', async () => {
    const rules = [rule('todos/n', { mutationBefore: () => ({ merge: { open: false } }) })]
    const { client, after, shown } = await setUp({ rules })
    // With its keys in order, the very same object goes into both trees.
    const row = { due: 0, open: true, title: 'twice' }
    await after(() => [client.set(['todos', 'n'], row), client.set(['todos', 'n'], row)])
    expect(shown()).toBe('ab of 5+')
  })

  it.each([
    ['a row of the window', ['todos', 'a'], { due: 9 }, { due: 1 }],
    ['an unloaded row', ['todos', 'e'], todo(0), { due: 5 }],
    ['a new row', ['todos', 'n'], todo(0), { open: false }],
  ])('to %s gives way to what a rule makes of it', async (_, path, fields, merge) => {
    const rules = [rule('todos/:id', { mutationBefore: () => ({ merge }) })]
    const { client, after, shown, result } = await setUp({ rules })
    await after(() => client.merge(path, fields))
    expect(shown()).toBe('ab of 5+')
    expect(Object.fromEntries(result.current.data)).toEqual({ a: todos.a, b: todos.b })
  })

  it.each(WRITES)('that %s shows offline, and is taken back', async (_, write, now) => {
    const rules = [{ mutationBefore: () => ({ error: 'denied' }) }]
    const { client, network, after, shown, result } = await setUp({ rules })
    await after(() => network.setOffline(true))
    await after(() => write(client))
    expect([shown(), result.current.isStale]).toEqual([now, true])
    await after(() => network.setOffline(false))
    expect([shown(), result.current.isStale]).toEqual(['ab of 5+', false])
  })

  it('moves a row in from another query at once, and counts it once', async () => {
    const kit = await setUp()
    const { client, after, network, shown } = kit
    mount(kit, () => [
      useQuery(['todos', 'e']),
      useList(['todos'], { ...SOONEST, where: { open: false } }),
    ])
    await after(() => {})
    await after(() => network.setOffline(true))
    await after(() => client.merge(['todos', 'e', 'due'], 0.5))
    expect(shown()).toBe('ea of 5+')
    await after(() => client.merge(['todos', 'x', 'open'], true))
    expect(shown()).toBe('xe of 6+')
    await after(() => client.remove(['todos', 'e']))
    expect(shown()).toBe('xa of 5+')
  })

  it('does not bring back a row that has left, from an older copy of it', async () => {
    const { client, other, after, rerender, network, shown } = await setUp(
      { client: { releaseAfter: 0 } },
      { limit: 3 },
    )
    rerender({ limit: 2 })
    await vi.waitFor(() => expect(client.port.queries.covering(['todos', 'c'])[0].live).toBe(false))
    await after(() => other.merge(['todos', 'a', 'open'], false))
    await after(() => network.setOffline(true))
    await after(() => client.merge(['todos', 'a', 'title'], 'edited'))
    expect(shown()).toBe('bc of 4+')
  })

  it('stays in a list that was read once, after it is confirmed', async () => {
    const { client, other, after, result, history } = await setUp({}, { subscribe: false })
    await after(() => other.remove(['todos', 'e']))
    await after(() => client.set(['todos', 'n'], todo(0)))
    await after(() => result.current.refetch())
    expect(history().slice(1)).toEqual(['ab of 5+', 'na of 6+', 'na of 5+'])
  })
})

it('keeps its rows, live, while a higher limit loads, and lowers it at once', async () => {
  const { rerender, settled, seen, history, network, after, client } = await setUp()
  history()
  rerender({ limit: 3 })
  rerender({ limit: 4 })
  expect(seen.at(-1)).toMatchObject({ status: 'success', isStale: true })
  await settled()
  expect(seen.at(-1).isStale).toBe(false)
  rerender({ limit: 1 })
  expect(seen.at(-1).isStale).toBe(false)
  await after(() => network.setOffline(true))
  rerender({ limit: 9 })
  expect(history()).toEqual(['ab of 5+', 'abcd of 5+', 'a of 5+', 'abcd of 5+'])
  await after(() => network.setOffline(false))
  expect([history().at(-1), loaded(client)]).toEqual(['abcde of 5', 'abcde'])
})

it('holds the shorter window for as long as the longer one takes', async () => {
  let slow = false
  const queryBefore = ({ options }) => options.limit > 2 && slow && new Promise(() => {})
  const { rerender, client, shown } = await setUp({
    rules: [rule('todos', { queryBefore })],
    client: { releaseAfter: 0, evictAfter: 0 },
  })
  slow = true
  rerender({ limit: 4 })
  await act(() => new Promise((resolve) => setTimeout(resolve, 30)))
  expect([shown(), loaded(client)]).toEqual(['ab of 5+', 'ab'])
})

it('loads anew for another where, and takes the branch for one that no index serves', async () => {
  const { rerender, settled, history, client } = await setUp()
  history()
  for (const props of [{ where: { open: false } }, { orderBy: 'title', reverse: true }]) {
    rerender(props)
    await settled()
  }
  rerender({ orderBy: ['due', 'desc'] })
  const loading = 'undefined of undefined'
  expect(history()).toEqual([loading, 'x of 1', loading, 'ed of 5+'])
  expect(loaded(client)).toBe('abcdex')
})

describe('beside other queries', () => {
  it('serves a query for one of its rows, which asks for itself when the row leaves', async () => {
    const kit = await setUp()
    const row = mount(kit, () => useQuery(['todos', 'a']))
    await kit.settled()
    expect([row.seen[0].data, reads(kit.network).length]).toEqual([todos.a, 1])
    await kit.after(() => kit.client.merge(['todos', 'a', 'open'], false))
    await kit.after(() => kit.other.merge(['todos', 'a', 'title'], 'still heard'))
    expect(distinct(row.seen.map(({ data }) => `${data.open} ${data.title}`))).toEqual([
      'true due 1',
      'false due 1',
      'false still heard',
    ])
    expect([row.result.current.isStale, kit.shown()]).toEqual([false, 'bc of 4+'])
  })

  it('is no cover for the branch or a range, and leaves their rows alone', async () => {
    const kit = await setUp()
    const range = mount(kit, () => useQuery(['todos'], { limit: 3 }))
    expect(range.seen[0].isLoading).toBe(true)
    await kit.after(() => kit.other.merge(['todos', 'a', 'open'], false))
    expect(range.result.current.data).toEqual({ a: todo(1, false), b: todos.b, c: todos.c })
  })

  it('reads from a live branch with no frame, and gets its window when that ends', async () => {
    const kit = indexedKit({ client: { releaseAfter: 0, evictAfter: 0 } })
    const stop = kit.client.watch(['todos'], () => {})
    await kit.settled()
    const { seen } = mount(kit, () => useList(['todos'], SOONEST))
    await kit.settled()
    expect(reads(kit.network)).toHaveLength(1)
    stop()
    await act(() => vi.waitFor(() => expect(loaded(kit.client)).toBe('ab')))
    await act(() => kit.server.delete(['todos', 'a']))
    await kit.settled()
    expect(distinct(seen.map(summary))).toEqual(['ab of 5+', 'bc of 4+'])
  })
})

describe('under the rules', () => {
  const data = { todos: { a: { owner: 'ann' }, b: { owner: 'bo' }, c: { owner: 'ann' } } }
  async function asUser() {
    const who = { user: 'ann', banned: false }
    const queryBefore = ({ options, state }) =>
      (who.banned || options.where?.owner !== state.user) && { error: 'not_yours' }
    const auth = async ({ call }) => ({ user: await call('login', who.user) })
    const kit = await setUp(
      {
        data,
        indexes: [{ path: ['todos'], where: ['owner'] }],
        rules: [rule('todos', { queryBefore })],
        handlers: { login: (user, { state }) => (state.user = user) },
        client: { auth, onError() {} },
      },
      { where: { owner: 'ann' }, orderBy: undefined },
    )
    expect(kit.shown()).toBe('ac of 2')
    return { ...kit, who }
  }

  it('loses its rows when it is revoked, and has them again when it is allowed', async () => {
    const { who, server, after, result, client, shown } = await asUser()
    who.banned = true
    await after(() => server.recheck())
    expect(result.current).toMatchObject({ data: undefined, count: undefined, status: 'error' })
    expect(loaded(client)).toBe('')
    who.banned = false
    await after(() => result.current.refetch())
    expect(shown()).toBe('ac of 2')
  })

  it("never shows one user's rows to the next", async () => {
    const { who, client, after, rerender, shown, settled } = await asUser()
    who.user = 'bo'
    await after(() => client.reauthenticate())
    expect([shown(), loaded(client)]).toEqual(['undefined of undefined', ''])
    rerender({ where: { owner: 'bo' }, orderBy: undefined })
    await settled()
    expect([shown(), loaded(client)]).toEqual(['b of 1', 'b'])
  })

  it('is refused, with no row, when no index serves its where', async () => {
    const kit = await asUser()
    const sorted = mount(kit, () => useList(['todos'], { where: { owner: 'ann' }, orderBy: 'n' }))
    await kit.settled()
    expect(sorted.result.current).toMatchObject({ data: undefined, error: { body: 'not_yours' } })
    expect([kit.shown(), loaded(kit.client)]).toEqual(['ac of 2', 'ac'])
  })
})

it('suspends for a new where but not for a new limit, and throws a refusal', async () => {
  allowRenderErrors()
  const queryBefore = ({ options }) => options.where.due && { error: 'denied' }
  const kit = indexedKit({ rules: [rule('todos', { queryBefore })] })
  const ui = (props?) => (
    <Boundary>
      <Suspense fallback="Wait">
        <Suspended {...props} />
      </Suspense>
    </Boundary>
  )
  const { container, rerender } = render(ui(), { wrapper: kit.wrapper })
  const texts = []
  for (const props of [
    {},
    { limit: 3 },
    { where: { open: false } },
    { where: { open: true, due: 1 } },
  ]) {
    rerender(ui(props))
    texts.push(container.textContent.endsWith('Wait') ? 'Wait' : container.textContent)
    await kit.settled()
    texts.push(container.textContent)
  }
  expect(texts).toEqual([
    'Wait',
    'ab of 5+',
    'ab of 5+',
    'abc of 5+',
    'Wait',
    'x of 1',
    'Wait',
    'refused',
  ])
})

it('keeps the identity of what is selected while a transition waits for its rows', async () => {
  const { wrapper, network, settled } = indexedKit()
  const committed = []
  function Keys({ open }) {
    const select = (pairs) => pairs.map(([key]) => key)
    const { data } = useSuspenseList(['todos'], { ...SOONEST, where: { open }, select })
    useLayoutEffect(() => void committed.push(data))
    return null
  }
  const controls = {}
  function Page() {
    const [open, setOpen] = useState(true)
    const [, setTick] = useState(0)
    useLayoutEffect(() => void Object.assign(controls, { setOpen, setTick }), [])
    return (
      <Suspense>
        <Keys open={open} />
      </Suspense>
    )
  }
  await act(async () => void render(<Page />, { wrapper }))
  await settled()
  network.silence()
  await act(async () => startTransition(() => controls.setOpen(false)))
  for (const tick of [1, 2, 3]) await act(async () => controls.setTick(tick))
  expect(committed.length).toBeGreaterThan(3)
  expect([...new Set(committed)]).toEqual([['a', 'b']])
})

it('stops suspending offline when the device has the list under another limit', async () => {
  const { open, page } = world('reference', { data: { todos }, indexes, storage: memoryStorage() })
  const online = await open()
  await preload(online.client, ['todos'], SOONEST)
  await online.close()
  const ui = (
    <Suspense fallback="Wait">
      <Suspended limit={3} />
    </Suspense>
  )
  const { container } = render(ui, { wrapper: page({ offline: true }).wrapper })
  await eventually(async () => {
    await act(async () => {})
    expect(container.textContent).toBe('ab of 5+')
  })
})

it('is preloaded, rendered on a server and hydrated, as its window alone', async () => {
  const kit = indexedKit()
  const loader = kit.addClient()
  await preload(loader.client, ['todos'], SOONEST)
  expect(summary(mount(loader, () => useList(['todos'], SOONEST)).seen[0])).toBe('ab of 5+')
  const state = dehydrate(loader.client)
  expect([state.includes('due 2'), state.includes('due 3')]).toEqual([true, false])
  const app = (provider) => (
    <RiptideProvider {...provider}>
      <HydrationBoundary state={state}>
        <Suspended />
      </HydrationBoundary>
    </RiptideProvider>
  )
  const container = document.createElement('div')
  container.innerHTML = renderToString(app({ url: '/' }))
  expect(container.textContent).toBe('ab of 5+')
  await act(() => loader.client.remove(['todos', 'a']))
  kit.network.setOffline(true)
  const onRecoverableError = vi.fn()
  const root = await act(async () =>
    hydrateRoot(container, app({ client: kit.client }), { onRecoverableError }),
  )
  expect([container.textContent, onRecoverableError.mock.calls]).toEqual(['ab of 5+', []])
  kit.network.setOffline(false)
  await kit.settled()
  expect([container.textContent, loaded(kit.client)]).toEqual(['bc of 4+', 'bc'])
  act(() => root.unmount())
})

it.each(BACKENDS)('warns once of a large branch on %s, and names the index', async (backend) => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const kit = kitOn(backend, { data: { [backend]: rows(1000), small: rows(999) } })
  const options = { where: { n: { gte: 5 }, open: true }, orderBy: ['n', 'desc'], limit: 5 }
  for (const path of [backend, backend, 'small']) mount(kit, () => useList([path], options))
  mount(kit, () => useList([backend]))
  await kit.settled()
  const index = `indexes: [{ path: ['${backend}'], where: ['open'], orderBy: 'n' }]`
  expect(warn.mock.calls).toEqual([[expect.stringContaining(index)]])
})

describe('a bound that is new in each render', () => {
  async function warningsOf(useHook, done) {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const kit = indexedKit()
    const View = () => (useHook(), null)
    const view = <Suspense children={<View />} />
    Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: false })
    const root = createRoot(document.createElement('div'))
    root.render(<kit.wrapper>{view}</kit.wrapper>)
    await vi.waitUntil(done, { timeout: 20_000 })
    root.unmount()
    Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true })
    return warn.mock.calls
  }

  it.each([useList, useSuspenseList])('is named in one warning, under %o', async (useHook) => {
    let now = 0
    const useOverdue = () =>
      useHook(['todos'], { ...SOONEST, where: { open: true, due: { lt: Math.min(now++, 300) } } })
    expect(await warningsOf(useOverdue, () => now > 300)).toEqual([
      [expect.stringMatching(/\["todos"\] asks for other rows.*Date\.now\(\)/)],
    ])
  })

  it('is not taken for many lists that mount together, nor for one that moves on once loaded', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const upTo = (lt) => ({ ...SOONEST, where: { open: true, due: { lt } } })
    const kit = indexedKit()
    await kit.client.fetch(['other'])
    const Day = ({ at }) => summary(useList(['todos'], upTo(at)))
    const days = Array.from({ length: 60 }, (_, at) => <Day key={at} at={at} />)
    render(days, { wrapper: kit.wrapper })
    const { rerender, result } = mount(kit, (at) => useList(['todos'], upTo(at)), 100)
    for (let at = 101; at < 160; at++) {
      rerender(at)
      await kit.settled()
    }
    expect([summary(result.current), warn.mock.calls]).toEqual(['ab of 5+', []])
  })
})

it('finds the window of another limit that came after it last looked', async () => {
  const kit = indexedKit()
  const wide = mount(kit, () => useList(['todos'], { ...SOONEST, limit: 4 }))
  await kit.settled()
  const closed = { ...SOONEST, where: { open: false } }
  mount(kit, () => useList(['todos'], closed))
  await kit.settled()
  act(() => kit.network.setOffline(true))
  const shown = [SOONEST, closed].map((list) =>
    mount(kit, () => useList(['todos'], { ...list, limit: 3 })),
  )
  expect([wide, ...shown].map(({ result }) => summary(result.current))).toEqual([
    'abcd of 5+',
    'abc of 5+',
    'x of 1',
  ])
})
