// @vitest-environment happy-dom
import { act, render, waitFor } from '@testing-library/react'
import * as React from 'react'
import {
  listSubscriptions,
  RiptideProvider,
  useConnectionStatus,
  useLocal,
  useMutation,
  usePaginatedQuery,
  usePresence,
  useQuery,
  useRiptide,
  useSuspenseQuery,
  useUndo,
} from 'riptide-react'
import { listen } from 'riptide-react/node'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import WebSocket from 'ws'
import { BACKENDS, createBackend, kitOn } from '../support/backends.js'
import { listenElixir } from '../support/elixir-socket.js'
import { rows } from './harness.js'

const patiently = { timeout: 20_000 }
const wait = (ms = 0) => act(() => vi.advanceTimersByTimeAsync(ms))

/** Mounts a provider, and gives its client. */
function mountProvider(props) {
  const clients = []
  const Child = () => void clients.push(useRiptide())
  const { unmount } = render(
    <RiptideProvider {...props}>
      <Child />
    </RiptideProvider>,
  )
  return { client: clients.at(-1), unmount }
}

describe.each(BACKENDS)('a provider that replaces another, on the %s server', (backend) => {
  it("sends its writes after the other's, and then has the only socket", async () => {
    const server = createBackend(backend)
    const site = await (backend === 'reference' ? listen : listenElixir)(server, { port: 0 })
    onTestFinished(site.close)
    const sockets = []
    let online = false
    class Line extends WebSocket {
      constructor(url) {
        super(url)
        sockets.push(this)
        if (!online) queueMicrotask(() => this.terminate())
      }
    }
    const props = { url: site.url, WebSocket: Line, reconnect: { initialDelay: 4000 } }
    const old = mountProvider(props)
    const first = old.client.merge(['doc'], { title: 'first', note: 'kept' })
    await waitFor(() => expect(sockets[0].readyState).toBe(WebSocket.CLOSED), patiently)
    old.unmount()
    online = true
    const { client } = mountProvider(props)
    await Promise.all([first, client.merge(['doc'], { title: 'second' })])
    expect(await client.fetch(['doc'])).toEqual({ title: 'second', note: 'kept' })
    const open = () => sockets.filter(({ readyState }) => readyState !== WebSocket.CLOSED)
    await waitFor(() => expect(open()).toHaveLength(1), patiently)
  })
})

describe('an unmounted provider', () => {
  function setUp() {
    vi.useFakeTimers()
    const { server, network, errors } = kitOn('reference')
    const line = { online: false }
    const inner = server.transport()
    const transport = {
      open(events) {
        if (line.online) return inner.open(events)
        queueMicrotask(() => events.close())
        return { send() {}, close() {} }
      },
    }
    const props = { transport, onError: (error) => errors.push(error) }
    return { server, network, errors, line, props }
  }

  it('keeps its writes for as long as the next one is offline too', async () => {
    const { server, errors, line, props } = setUp()
    const old = mountProvider(props)
    void old.client.merge(['doc'], { title: 'first', note: 'kept' })
    old.unmount()
    const next = mountProvider(props)
    void next.client.merge(['doc', 'title'], 'second')
    await wait(60_000)
    line.online = true
    next.client.connect()
    await wait(10)
    expect([server.read(['doc']), errors]).toEqual([{ title: 'second', note: 'kept' }, []])
    next.unmount()
    await wait(10)
    expect(vi.getTimerCount()).toBe(0)
  })

  it('holds the next one up for 5 s at most, and then never sends', async () => {
    const { server, errors, line, props } = setUp()
    line.online = true
    let finishLogin
    const login = new Promise((resolve) => (finishLogin = resolve))
    const old = mountProvider({ ...props, auth: () => login })
    void old.client.merge(['title'], 'first')
    old.unmount()
    const next = mountProvider(props)
    void next.client.merge(['title'], 'second')
    await wait(5100)
    finishLogin()
    await wait(100)
    expect([server.read(['title']), errors]).toMatchObject(['second', [{ code: 'closed' }]])
  })

  it.each([true, false])("never writes as the next one's user (logged in: %s)", async (online) => {
    const { server, errors, line, props } = setUp()
    let user = 'ann'
    const auth = () => ({ user })
    line.online = online
    const old = mountProvider({ ...props, auth })
    await wait(10)
    line.online = false
    old.client.connection.link.reconnect()
    void old.client.merge(['note'], 'by ann')
    old.unmount()
    user = 'bob'
    const next = mountProvider({ ...props, auth })
    await wait(10_000)
    line.online = true
    next.client.connect()
    await wait(10_000)
    const code = online ? 'user_changed' : 'closed'
    expect([server.read(['note']), errors]).toMatchObject([undefined, [{ code }]])
  })

  it('goes on for longer than 5 s while its writes are being answered', async () => {
    const { server, network, errors, props } = setUp()
    const { client, unmount } = mountProvider({ ...props, transport: network })
    await wait(10)
    network.setBandwidth(1000)
    for (let at = 0; at < 10; at++) void client.merge(['rows', at], 'x'.repeat(1000))
    unmount()
    await wait(30_000)
    expect([Object.keys(server.read(['rows'])).length, errors]).toEqual([10, []])
  })
})

describe.runIf(React.Activity)('in a hidden Activity', () => {
  /** Runs a hook under a provider that makes its client. Both are hidden together. */
  async function setUp(useHook, data = {}) {
    vi.useFakeTimers()
    const kit = kitOn('reference', { data })
    const results = []
    const clients = []
    function Child() {
      clients.push(useRiptide())
      results.push(useHook())
    }
    const children = (
      <RiptideProvider transport={kit.network} onError={(error) => kit.errors.push(error)}>
        <React.Suspense fallback="waiting">
          <Child />
        </React.Suspense>
      </RiptideProvider>
    )
    const { rerender, unmount } = render(<React.Activity>{children}</React.Activity>)
    await wait(10)
    const setMode = (mode) => rerender(<React.Activity mode={mode}>{children}</React.Activity>)
    return {
      ...kit,
      client: clients.at(-1),
      results,
      unmount,
      show: () => setMode('visible'),
      /** Hides it for longer than any client keeps what nobody watches. */
      hide: () => (setMode('hidden'), wait(200_000)),
    }
  }

  it('an offline write lands, and useMutation follows it', async () => {
    const { network, server, errors, results, hide, show } = await setUp(useMutation)
    network.setOffline(true)
    act(() => void results.at(-1).merge(['n'], 1))
    expect(results.at(-1).isPending).toBe(true)
    await hide()
    network.setOffline(false)
    await wait(60_000)
    show()
    expect([server.read(['n']), results.at(-1).isPending, errors]).toEqual([1, false, []])
  })

  it('a presence stays, and goes at an unmount while hidden', async () => {
    const { server, hide, show, unmount } = await setUp(() => usePresence(['online', 'a'], 1))
    const commits = vi.fn()
    server.onCommit(commits)
    await hide()
    show()
    await hide()
    expect([server.read(['online']), commits.mock.calls]).toEqual([{ a: 1 }, []])
    unmount()
    await wait(10)
    expect([server.read(['online']), vi.getTimerCount()]).toEqual([undefined, 0])
  })

  it('the undo history stays', async () => {
    const useBoth = () => (useQuery(['doc']), useUndo())
    const { client, server, results, hide, show } = await setUp(useBoth, { doc: { n: 1 } })
    act(() => void client.merge(['doc', 'n'], 2))
    await hide()
    show()
    act(() => void results.at(-1).undo())
    await wait(10)
    expect(server.read(['doc', 'n'])).toBe(1)
  })

  it('the pages stay', async () => {
    const usePages = () => usePaginatedQuery(['rows'], { pageSize: 2 })
    const { results, hide, show } = await setUp(usePages, { rows: rows(9) })
    act(() => results.at(-1).loadMore())
    await wait(10)
    await hide()
    show()
    await wait(10)
    expect(results.at(-1).data).toHaveLength(4)
  })

  it.each([useQuery, useSuspenseQuery])('%o is current when it shows again', async (useRead) => {
    const { server, results, hide, show } = await setUp(() => useRead(['n']), { n: 1 })
    await hide()
    await act(() => server.write({ merge: { n: 2 }, delete: {} }))
    await wait(10)
    show()
    expect(results.at(-1)).toMatchObject({ data: 2, isStale: false })
  })

  it('local state and the status are current when they show again', async () => {
    const useBoth = () => [useLocal(['tab'])[0], useConnectionStatus().status]
    const { client, results, hide, show } = await setUp(useBoth)
    await hide()
    act(() => void client.local.merge(['tab'], 'b'))
    act(() => client.connection.link.disconnect())
    show()
    expect(results.at(-1)).toEqual(['b', 'disconnected'])
  })

  it('what has never shown starts nothing, and what unmounts while hidden ends', async () => {
    const { client, server, wrapper, settled } = kitOn('reference')
    const Child = () => void (useQuery(['n']), usePresence(['online', 'a'], 1))
    const app = (mode) => (
      <React.Activity mode={mode}>
        <Child />
      </React.Activity>
    )
    const watched = () => listSubscriptions(client).filter(({ watchers }) => watchers).length
    const { rerender } = render(app('hidden'), { wrapper })
    await settled()
    expect([watched(), server.read(['online'])]).toEqual([0, undefined])
    rerender(app('visible'))
    rerender(app('hidden'))
    await settled()
    expect([watched(), server.read(['online'])]).toEqual([1, { a: 1 }])
    rerender(null)
    await settled()
    expect([watched(), server.read(['online'])]).toEqual([0, undefined])
  })
})
