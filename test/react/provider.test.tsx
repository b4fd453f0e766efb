// @vitest-environment happy-dom
import { act, render, renderHook, waitFor } from '@testing-library/react'
import * as React from 'react'
import {
  RiptideProvider,
  useConnectionStatus,
  useLocal,
  useMutation,
  useQuery,
  useRiptide,
} from 'riptide-react'
import { listen } from 'riptide-react/node'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import WebSocket from 'ws'
import { BACKENDS, createBackend, kitOn } from '../support/backends.js'
import { listenElixir } from '../support/elixir-socket.js'
import { allowRenderErrors } from './harness.js'

const patiently = { timeout: 20_000 }
const Title = () => <p>{String(useQuery(['todo']).data?.title)}</p>
const wait = (ms = 0) => act(() => vi.advanceTimersByTimeAsync(ms))

/** Serves one title over a real socket. */
async function serve(backend, title) {
  const server = createBackend(backend, { data: { todo: { title } } })
  const { url, close } = await (backend === 'reference' ? listen : listenElixir)(server, {
    port: 0,
  })
  onTestFinished(close)
  return { server, url }
}

function spyOnSockets() {
  const sockets = []
  class Spied extends WebSocket {
    constructor(...args) {
      super(...args)
      sockets.push(this)
    }
  }
  return { sockets, WebSocket: Spied }
}

describe.each(BACKENDS)('over a socket to the %s server', (backend) => {
  it('opens one socket and one subscription in StrictMode, and closes on unmount', async () => {
    const { server, url } = await serve(backend, 'Milk')
    const { sockets, WebSocket } = spyOnSockets()
    const queries = []
    const onSend = ({ action, body }) => void (action === 'riptide.query' && queries.push(body))
    const { container, unmount } = render(
      <RiptideProvider url={url} WebSocket={WebSocket} onSend={onSend}>
        <Title />
      </RiptideProvider>,
    )
    await waitFor(() => expect(container.textContent).toBe('Milk'), patiently)
    void server.write({ merge: { todo: { title: 'Tea' } }, delete: {} })
    await waitFor(() => expect(container.textContent).toBe('Tea'), patiently)
    expect([sockets.length, queries.filter(({ todo }) => todo.subscribe).length]).toEqual([1, 1])
    unmount()
    await waitFor(() => expect(sockets[0].readyState).toBe(WebSocket.CLOSED), patiently)
  })

  it("moves to a new url, and shows nothing of the old server's", async () => {
    const [first, second] = [await serve(backend, 'Milk'), await serve(backend, 'Tea')]
    const { sockets, WebSocket } = spyOnSockets()
    const app = ({ url }) => (
      <RiptideProvider url={url} WebSocket={WebSocket}>
        <Title />
      </RiptideProvider>
    )
    const { container, rerender } = render(app(first))
    await waitFor(() => expect(container.textContent).toBe('Milk'), patiently)
    rerender(app(second))
    expect(container.textContent).toBe('undefined')
    await waitFor(() => expect(container.textContent).toBe('Tea'), patiently)
    const states = () => sockets.map(({ readyState }) => readyState)
    await waitFor(() => expect(states()).toEqual([WebSocket.CLOSED, WebSocket.OPEN]), patiently)
  })
})

describe('a provider that makes its client', () => {
  function setUp() {
    vi.useFakeTimers()
    const kit = kitOn('reference')
    const onError = vi.fn()
    const wrapper = ({ children }) => (
      <RiptideProvider transport={kit.network} onError={onError}>
        {children}
      </RiptideProvider>
    )
    return { ...kit, onError, wrapper }
  }

  it('sends a write that was made as it unmounted, then leaves no timer', async () => {
    const { server, network, wrapper } = setUp()
    const { result, unmount } = renderHook(useMutation, { wrapper })
    await wait()
    network.setLatency(500)
    void result.current.merge(['n'], 1)
    unmount()
    await wait(1100)
    expect([server.read(['n']), vi.getTimerCount()]).toEqual([1, 0])
  })

  it('reports a write that it could not send in time', async () => {
    const { network, wrapper, onError } = setUp()
    network.setOffline(true)
    const { result, unmount } = renderHook(useMutation, { wrapper })
    void result.current.merge(['n'], 1)
    unmount()
    await wait(5000)
    expect(onError.mock.calls).toMatchObject([[{ code: 'closed' }]])
    expect(vi.getTimerCount()).toBe(0)
  })

  it('keeps the client, and calls the latest onError', async () => {
    const { network } = setUp()
    const [before, after] = [vi.fn(), vi.fn()]
    const clients = new Set()
    const Child = () => void clients.add(useRiptide())
    const app = (onError) => (
      <RiptideProvider transport={network} reconnect={{}} onError={onError}>
        <Child />
      </RiptideProvider>
    )
    render(app(before)).rerender(app(after))
    void [...clients][0].merge(['locked'], 1)
    await wait()
    expect([clients.size, before.mock.calls.length, after.mock.calls.length]).toEqual([1, 0, 1])
  })

  it.runIf(React.Activity)('takes the writes of effects when it is shown again', async () => {
    const { server, wrapper: Wrapper, onError } = setUp()
    function Visit({ mode }) {
      const { merge } = useMutation()
      React.useEffect(() => void merge(['visits', mode], true), [merge, mode])
    }
    const app = (mode, name) => (
      <React.Activity mode={mode}>
        <Wrapper>
          <Visit mode={name} />
        </Wrapper>
      </React.Activity>
    )
    const { rerender } = render(app('visible', 'first'))
    await wait()
    rerender(app('hidden', 'first'))
    await wait(10)
    rerender(app('visible', 'second'))
    await wait()
    expect(onError).not.toHaveBeenCalled()
    expect(server.read(['visits'])).toEqual({ first: true, second: true })
  })
})

it('leaves a given client open', async () => {
  const { client, wrapper, settled } = kitOn('reference')
  const { result, unmount } = renderHook(() => (useQuery(['a']), useRiptide()), { wrapper })
  await settled()
  expect(result.current).toBe(client)
  vi.useFakeTimers()
  unmount()
  await wait(6000)
  await expect(client.merge(['a'], 1)).resolves.toBeUndefined()
})

it.each([useQuery, useLocal, useMutation, useConnectionStatus, useRiptide])(
  'says where the provider goes when %o has none',
  (useHook) => {
    allowRenderErrors()
    expect(() => renderHook(() => useHook(['a']))).toThrow(/Wrap the app in <RiptideProvider/)
  },
)

it.each([undefined, '', 'localhost:12000', 'http://localhost/socket'])(
  'says what a url looks like when given %j',
  (url) => {
    allowRenderErrors()
    expect(() => render(<RiptideProvider url={url} />)).toThrow(/such as "ws:\/\//)
  },
)
