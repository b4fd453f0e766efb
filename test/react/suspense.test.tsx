// @vitest-environment happy-dom
import { act, fireEvent, render, screen } from '@testing-library/react'
import { startTransition, Suspense, useState } from 'react'
import {
  listSubscriptions,
  preload,
  RiptideProvider,
  useConnectionStatus,
  usePaginatedQuery,
  useSuspenseQuery,
} from 'riptide-react'
import { describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, reads } from '../support/backends.js'
import { allowRenderErrors, Boundary, mount, rows } from './harness.js'

const todos = { a: { title: 'Milk' }, b: { title: 'Tea' } }
const wait = (ms = 0) => act(() => vi.advanceTimersByTimeAsync(ms))
/** The text that a user sees: React hides what has suspended, and keeps it. */
const shown = () =>
  [...document.querySelectorAll('p, button')]
    .filter((node) => node.style.display !== 'none')
    .map((node) => node.textContent)
    .join()

function Title({ id = 'a' }) {
  const { data } = useSuspenseQuery(['todos', id], { select: (todo) => todo?.title ?? 'None' })
  return <p>{data}</p>
}

const Page = ({ children = <Title />, onReset = undefined }) => (
  <Boundary onReset={onReset}>
    <Suspense fallback={<p>Wait</p>}>{children}</Suspense>
  </Boundary>
)

/** Spares the reads that only the Elixir server needs, so that the others can be counted. */
const ONE_READ_EACH = { elixir: { store: 'memory', grace: false } }

describe.each(BACKENDS)('on the %s server', (backend) => {
  function setUp(client = {}) {
    vi.useFakeTimers()
    const gate = { open: true }
    const queryBefore = () => (gate.open ? undefined : { error: 'auth_error' })
    const kit = kitOn(backend, { data: { todos, feed: rows(9) }, rules: [{ queryBefore }], client })
    return { ...kit, gate, queries: () => reads(kit.network) }
  }

  it('suspends, shows the data, and stays live on one subscription', async () => {
    const kit = setUp(ONE_READ_EACH)
    const Status = () => void useConnectionStatus().status
    render(
      <>
        <Status />
        <Page />
      </>,
      kit,
    )
    expect(shown()).toBe('Wait')
    await kit.settled()
    expect(shown()).toBe('Milk')
    await wait(20_000)
    void kit.addClient().client.merge(['todos', 'a'], { title: 'Oat' })
    await kit.settled()
    expect([shown(), kit.queries().length]).toEqual(['Oat', 1])
    act(() => kit.network.setOffline(true))
    expect(shown()).toBe('Oat')
  })

  it('stops waiting for a path that holds nothing', async () => {
    const kit = setUp()
    render(
      <Page>
        <Title id="z" />
      </Page>,
      kit,
    )
    await kit.settled()
    expect(shown()).toBe('None')
  })

  it('keeps the old path on the screen during a transition', async () => {
    const kit = setUp()
    function App() {
      const [id, setId] = useState('a')
      return (
        <div role="main" onClick={() => startTransition(() => setId('b'))}>
          <Page>
            <Title id={id} />
          </Page>
        </div>
      )
    }
    render(<App />, kit)
    await kit.settled()
    kit.network.setLatency(60_000)
    fireEvent.click(screen.getByRole('main'))
    await wait()
    expect(shown()).toBe('Milk')
    await kit.settled()
    expect(shown()).toBe('Tea')
  })

  it('throws a refusal to the nearest boundary, and asks again on each reset', async () => {
    allowRenderErrors()
    const kit = setUp()
    kit.gate.open = false
    render(<Page />, kit)
    for (const times of [1, 2]) {
      await kit.settled()
      await wait(500)
      expect([shown(), kit.queries().length]).toEqual(['refused', times])
      kit.gate.open = times === 2
      fireEvent.click(screen.getByRole('button'))
    }
    await kit.settled()
    expect(shown()).toBe('Milk')
  })

  it('asks again at once when the reset preloads', async () => {
    allowRenderErrors()
    const kit = setUp()
    kit.gate.open = false
    render(<Page onReset={() => preload(kit.client, ['todos', 'a'])} />, kit)
    await kit.settled()
    kit.gate.open = true
    fireEvent.click(screen.getByRole('button'))
    await kit.settled()
    expect(shown()).toBe('Milk')
  })

  it('throws when the connection gives up', async () => {
    allowRenderErrors()
    const kit = setUp({ reconnect: false })
    kit.network.refuseConnects()
    render(<Page />, kit)
    await kit.settled()
    expect(shown()).toBe('network')
  })

  it('throws when a mounted query is refused after a reconnect', async () => {
    allowRenderErrors()
    const kit = setUp()
    render(<Page />, kit)
    await kit.settled()
    await wait(20_000)
    kit.gate.open = false
    act(() => kit.network.drop())
    await kit.settled()
    expect(shown()).toBe('refused')
  })

  it('releases the query of a component that never mounted', async () => {
    const kit = setUp()
    render(<Page />, kit).unmount()
    await kit.settled()
    expect(listSubscriptions(kit.client)).toHaveLength(1)
    await wait(11_000)
    expect(listSubscriptions(kit.client)).toEqual([])
  })

  it('does not suspend on preloaded data, nor ask for it again', async () => {
    const kit = setUp(ONE_READ_EACH)
    await Promise.all([
      preload(kit.client, ['todos', 'a']),
      preload(kit.client, ['feed'], { pageSize: 2 }),
    ])
    await wait(5000)
    render(<Page />, kit)
    const { seen } = mount(kit, () => usePaginatedQuery(['feed'], { pageSize: 2 }))
    expect(shown()).toBe('Milk')
    expect(seen[0]).toMatchObject({ data: Object.entries(rows(2)), isStale: false, hasMore: true })
    await kit.settled()
    expect(kit.queries()).toHaveLength(1)
    await kit.close()
    expect(vi.getTimerCount()).toBe(0)
  })

  it('ends a preload on a refusal, a timeout or a close', async () => {
    const { client, gate, network, errors } = setUp({ timeout: 1000 })
    gate.open = false
    await preload(client, ['todos'])
    network.setOffline(true)
    await Promise.all([preload(client, ['feed']), wait(1000)])
    const last = preload(client, ['other'])
    client.close()
    await last
    expect(errors.map(({ code }) => code)).toEqual(['refused', 'timeout'])
    await wait()
    expect(vi.getTimerCount()).toBe(0)
  })
})

describe('under a provider that makes its client', () => {
  it('opens one socket', async () => {
    vi.useFakeTimers()
    const { network } = kitOn('reference', { data: { todos } })
    render(
      <RiptideProvider transport={network}>
        <Page />
      </RiptideProvider>,
    )
    await wait()
    expect([shown(), network.connects]).toEqual(['Milk', 1])
  })

  it('opens none, and says why, if the provider itself is suspended', async () => {
    vi.useFakeTimers()
    const { network } = kitOn('reference', { data: { todos } })
    const onError = vi.fn()
    render(
      <Page>
        <RiptideProvider transport={network} onError={onError}>
          <Title />
        </RiptideProvider>
      </Page>,
    )
    await wait(3000)
    expect(onError.mock.calls[0][0].message).toMatch(/Put a <Suspense> inside the provider/)
    expect(network.connects).toBe(0)
  })
})
