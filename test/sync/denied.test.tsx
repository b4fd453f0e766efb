// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { Suspense } from 'react'
import {
  dehydrate,
  HydrationBoundary,
  preload,
  undoHistory,
  usePaginatedQuery,
  useQuery,
  useSuspenseQuery,
} from 'riptide-react'
import { describe, expect, it, vi } from 'vitest'
import { mount } from '../react/harness.js'
import { kitOn, STAND_INS } from '../support/backends.js'

const data = { org: { name: 'Acme', pay: { ann: 'secret 1', bob: 'secret 2', cat: 'secret 3' } } }
const PAY = ['org', 'pay']

describe.each(['reference', ...STAND_INS])('on the %s server, what is denied', (backend) => {
  function setUp() {
    const access = { allowed: true }
    const queryBefore = (path) =>
      path[1] === 'pay' && !access.allowed ? { error: 'no' } : undefined
    const kit = kitOn(backend, { data, rules: [{ queryBefore }] })
    /** The Elixir server revokes nothing, and refuses on the next connection. */
    async function revoke() {
      await kit.settled()
      access.allowed = false
      await act(async () => {
        if (backend === 'reference') await kit.server.recheck()
        else kit.client.connection.link.reconnect()
      })
      await kit.settled()
    }
    const held = () => JSON.stringify(kit.client.get([]) ?? null) + dehydrate(kit.client)
    return { ...kit, access, revoke, held }
  }

  it.each([
    ['an ancestor', ['org'], undefined],
    ['a window above it', ['org'], { limit: 5 }],
    ['a window on it', PAY, { limit: 1 }],
    ['a row of it', [...PAY, 'ann'], undefined],
  ])('leaves %s that was fetched', async (_, path, range) => {
    const kit = setUp()
    await kit.client.fetch(path, range)
    kit.client.watch(PAY, () => {})
    await kit.revoke()
    expect(kit.held()).not.toContain('secret')
    const { seen } = mount(kit, () => useQuery(path, range))
    expect(seen[0]).toMatchObject({ status: 'loading', data: undefined })
    await kit.settled()
  })

  it('takes no allowed sibling with it', async () => {
    const kit = setUp()
    await kit.client.fetch(['org'])
    const { result } = mount(kit, () => [useQuery(['org', 'name']), useQuery(PAY)])
    await kit.revoke()
    expect(result.current).toMatchObject([{ data: 'Acme' }, { status: 'error', data: undefined }])
  })

  it('leaves all the pages of a list', async () => {
    const kit = setUp()
    const { result } = mount(kit, () => usePaginatedQuery(PAY, { pageSize: 1 }))
    await kit.settled()
    act(() => result.current.loadMore())
    await kit.settled()
    expect(result.current.data).toHaveLength(2)
    await kit.revoke()
    expect(result.current).toMatchObject({ status: 'error', data: undefined })
    expect(kit.held()).not.toContain('secret')
  })

  it('leaves a preload', async () => {
    const kit = setUp()
    await preload(kit.client, PAY)
    await kit.revoke()
    expect(kit.held()).not.toContain('secret')
  })

  it.each([[PAY], [[...PAY, 'ann']]])('cannot be brought back by undoing at %j', async (path) => {
    const { client, settled, revoke, held } = setUp()
    for (const watched of [PAY, ['org', 'name']]) client.watch(watched, () => {})
    await settled()
    const history = undoHistory(client)
    await client.set(['org', 'name'], 'Other')
    await client.remove(path)
    await revoke()
    while (history.canUndo) await history.undo()
    expect(held()).not.toContain('secret')
    expect(client.get(['org', 'name'])).toBe('Acme')
  })

  it('is not brought back by an older state, until the server allows it again', async () => {
    const kit = setUp()
    const other = kit.addClient().client
    await other.fetch(['org'])
    const state = dehydrate(other)
    await kit.revoke()
    await expect(kit.client.fetch(PAY)).rejects.toMatchObject({ code: 'refused' })
    const seen = []
    const Pay = () => void seen.push(useQuery([...PAY, 'ann']).data)
    const page = (
      <HydrationBoundary state={state}>
        <Pay />
      </HydrationBoundary>
    )
    render(page, { wrapper: kit.wrapper })
    expect(kit.held() + seen).not.toContain('secret')
    await kit.settled()
    kit.access.allowed = true
    await act(() => kit.client.fetch(PAY))
    expect(kit.client.port.queries.isDenied({ path: ['org'] })).toBe(false)
  })
})

describe.each(['reference', ...STAND_INS])('on the %s server, a logout', (backend) => {
  it.each([
    ['useQuery', () => useQuery(PAY)],
    ['useSuspenseQuery', () => useSuspenseQuery(PAY)],
    ['usePaginatedQuery', () => usePaginatedQuery(PAY, { pageSize: 1 })],
  ])('reports nothing for a %s that unmounts with it', async (_, useRead) => {
    let user = 'ann'
    const { client, network, wrapper, settled, errors } = kitOn(backend, {
      data,
      handlers: { login: (name, { state }) => void (state.user = name) },
      rules: [{ queryBefore: (_, __, state) => (state.user ? undefined : { error: 'no' }) }],
      client: { auth: ({ call }) => call('login', user).then(() => ({ user })) },
    })
    const Page = () => void useRead()
    const page = (
      <Suspense>
        <Page />
      </Suspense>
    )
    const { unmount } = render(page, { wrapper })
    await settled()
    expect(client.get([...PAY, 'ann'])).toBe('secret 1')
    user = undefined
    vi.useFakeTimers()
    network.setLatency(100)
    let loggedOut = false
    void client.reauthenticate().then(() => (loggedOut = true))
    while (!loggedOut) await act(() => vi.advanceTimersByTimeAsync(10))
    unmount()
    await settled()
    expect([client.get([]), errors]).toEqual([undefined, []])
  })

  it("gives a useSuspenseQuery that stays the next user's data", async () => {
    let user = 'ann'
    const { client, network, wrapper, settled } = kitOn(backend, {
      data,
      client: { auth: () => ({ user }) },
    })
    const Page = () => useSuspenseQuery(['org', 'name']).data
    const page = (
      <Suspense fallback="waiting">
        <Page />
      </Suspense>
    )
    const { container } = render(page, { wrapper })
    await settled()
    user = 'bob'
    vi.useFakeTimers()
    network.setLatency(100)
    void client.reauthenticate()
    while (container.textContent !== 'waiting') await act(() => vi.advanceTimersByTimeAsync(10))
    await settled()
    expect(container.textContent).toBe('Acme')
  })
})
