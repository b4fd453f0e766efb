// @vitest-environment happy-dom
import { act, cleanup, render, screen } from '@testing-library/react'
import { useKeys, useQuery } from 'riptide-react'
import { createTestKit } from 'riptide-react/testing'
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest'

Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true })
afterEach(() => {
  cleanup()
  vi.useRealTimers()
})

function setUp(options = {}) {
  const data = { lists: { a: 1 }, items: { a: 'milk' } }
  const kit = createTestKit({ data, client: { onError() {} }, ...options })
  onTestFinished(() => kit.close())
  return kit
}

const Item = ({ id }) => <li>{String(useQuery(['items', id]).data)}</li>
const List = () => (
  <ul>
    {useKeys(['lists']).data?.map((id) => (
      <Item key={id} id={id} />
    ))}
  </ul>
)

describe.each(['real', 'fake'])('under %s timers', (timers) => {
  const start = (options?) => {
    if (timers === 'fake') vi.useFakeTimers()
    return setUp(options)
  }

  it('settles queries that rendering starts, past any latency, with no warning', async () => {
    const warn = vi.spyOn(console, 'error')
    const { wrapper, network, settled } = start()
    network.setLatency(60_000)
    render(<List />, { wrapper })
    await settled()
    expect(screen.getByRole('listitem').textContent).toBe('milk')
    expect(warn).not.toHaveBeenCalled()
  })

  it('renders a change with no warning, inside act or outside', async () => {
    const warn = vi.spyOn(console, 'error')
    const { wrapper, client, addClient, settled } = start()
    render(<List />, { wrapper })
    await settled()
    await addClient().client.set(['items', 'a'], 'tea')
    expect(screen.getByRole('listitem').textContent).toBe('tea')
    act(() => void client.set(['items', 'a'], 'rice'))
    expect(screen.getByRole('listitem').textContent).toBe('rice')
    await settled()
    expect(warn).not.toHaveBeenCalled()
  })

  it('adds clients on the same server', async () => {
    const { wrapper, addClient, settled } = start()
    render(<List />, { wrapper })
    void addClient().client.set(['items', 'a'], 'tea')
    await settled()
    expect(screen.getByRole('listitem').textContent).toBe('tea')
  })

  it('keeps a write back while offline', async () => {
    const { client, server, network, settled } = start()
    network.setOffline(true)
    void client.set(['n'], 1)
    await settled()
    expect(server.get(['n'])).toBeUndefined()
    network.setOffline(false)
    await settled()
    expect(server.get(['n'])).toBe(1)
  })

  it('refuses as many connects as told', async () => {
    const { client, network, settled } = start()
    const statuses = []
    client.connection.transport.onStatus.add((status) => statuses.push(status))
    network.refuseConnects(2)
    client.connect()
    await settled()
    expect(statuses.filter((status) => status === 'disconnected')).toHaveLength(2)
    expect(statuses.at(-1)).toBe('ready')
  })

  it('refuses one write', async () => {
    const { client, server, network } = start()
    network.refuseNextWrite('no')
    await expect(client.set(['n'], 1)).rejects.toMatchObject({ code: 'refused', body: 'no' })
    expect(server.get(['n'])).toBeUndefined()
    await client.set(['n'], 2)
    expect(server.get(['n'])).toBe(2)
  })

  it('loses a reply, so that the write is sent twice', async () => {
    const { client, network, settled } = start()
    network.loseNextReply()
    const write = client.set(['n'], 1)
    await settled()
    await write
    expect(network.frames.filter((f) => f.message.action === 'riptide.mutation')).toHaveLength(2)
    expect(network.connects).toBe(2)
  })

  it('holds casts until they are released', async () => {
    const { client, server, network, settled } = start()
    client.watch(['items'], () => {})
    await settled()
    const release = network.holdCasts()
    await server.merge(['items', 'a'], 'tea')
    await settled()
    expect(client.get(['items', 'a'])).toBe('milk')
    release()
    expect(client.get(['items', 'a'])).toBe('tea')
  })

  it('carries nothing on a silent socket', async () => {
    const { client, server, network, settled } = start()
    client.connect()
    await settled()
    network.silence()
    void client.set(['n'], 1)
    await settled()
    expect(server.get(['n'])).toBeUndefined()
    expect(network.connects).toBe(1)
  })
})

it('delays frames by the latency, each way', async () => {
  vi.useFakeTimers()
  const { client, server, network, settled } = setUp()
  client.connect()
  await settled()
  network.setLatency(100)
  const done = vi.fn()
  void client.set(['n'], 1).then(done)
  await vi.advanceTimersByTimeAsync(99)
  expect(server.get(['n'])).toBeUndefined()
  await vi.advanceTimersByTimeAsync(100)
  expect([server.get(['n']), done.mock.calls.length]).toEqual([1, 0])
  await vi.advanceTimersByTimeAsync(1)
  expect(done).toHaveBeenCalled()
})

it('waits for a rule that takes time', async () => {
  const slow = { mutationBefore: () => new Promise((resolve) => setTimeout(resolve, 20)) }
  const { client, server, settled } = setUp({ interceptors: [slow] })
  void client.set(['n'], 1)
  await settled()
  expect(server.get(['n'])).toBe(1)
})

it('leaves no timer after close', async () => {
  vi.useFakeTimers()
  const { client, network, settled, close } = setUp()
  client.watch(['items'], () => {})()
  await settled()
  network.setLatency(100)
  void client.set(['n'], 1)
  await close()
  expect(vi.getTimerCount()).toBe(0)
})
