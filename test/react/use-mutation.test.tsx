// @vitest-environment happy-dom
import { act } from '@testing-library/react'
import { useConnectionStatus, useLocal, useMutation, useQuery } from 'riptide-react'
import { describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, sent } from '../support/backends.js'
import { mount } from './harness.js'

// Vitest fails the run on an unhandled rejection, so each `void` below is a check too.
describe.each(BACKENDS)('useMutation on the %s server', (backend) => {
  async function setUp(path = ['todos', 'a']) {
    const kit = kitOn(backend, { data: { todos: { a: { title: 'Milk' } }, locked: { a: 1 } } })
    const query = mount(kit, () => useQuery(path))
    const writer = mount(kit, () => ({ ...useMutation() }))
    await kit.settled()
    return { ...kit, query, writer: writer.result, ...writer.result.current }
  }

  it('shows each kind of write at once, and the server agrees', async () => {
    const { query, server, settled, merge, set, remove, update, mutate } = await setUp()
    const path = ['todos', 'a']
    const steps = [
      [() => merge(path, { done: true }), { title: 'Milk', done: true }],
      [() => set(path, { n: 1 }), { n: 1 }],
      [() => update(path, (draft) => void draft.n++), { n: 2 }],
      [
        () => mutate({ merge: { todos: { a: { m: 1 } } }, delete: { todos: { a: { n: 1 } } } }),
        { m: 1 },
      ],
      [() => remove(path), undefined],
    ]
    for (const [write, value] of steps) {
      act(() => void write())
      expect(query.result.current.data).toEqual(value)
      await settled()
      expect([query.result.current.data, server.read(path)]).toEqual([value, value])
    }
  })

  it('is pending until its last write is answered, and its functions stay the same', async () => {
    const kit = await setUp()
    const bystander = mount(kit, () => ({ ...useMutation() }))
    const before = kit.writer.current
    act(() => void [kit.merge(['n', 'a'], 1), kit.merge(['n', 'b'], 2)])
    expect([kit.writer.current.isPending, bystander.result.current.isPending]).toEqual([
      true,
      false,
    ])
    await kit.settled()
    expect(kit.writer.current).toEqual(before)
  })

  it('takes a refused write back, sets error and calls onError', async () => {
    const { query, writer, errors, merge, reset, settled } = await setUp(['locked'])
    act(() => void merge(['locked', 'a'], 2))
    expect(query.result.current.data).toEqual({ a: 2 })
    await settled()
    expect(query.result.current.data).toEqual({ a: 1 })
    expect(errors).toMatchObject([{ code: 'refused', body: 'not_allowed' }])
    expect(writer.current).toMatchObject({ error: errors[0], isPending: false })
    act(reset)
    expect(writer.current.error).toBeUndefined()
  })

  it('keeps an error past a write that was already under way, but not past a new one', async () => {
    const { writer, merge, settled } = await setUp()
    act(() => void [merge(['locked', 'a'], 2), merge(['n'], 1)])
    await settled()
    expect(writer.current.error.code).toBe('refused')
    act(() => void merge(['n'], 2))
    expect(writer.current.error).toBeUndefined()
    await settled()
  })

  it('treats bad input as it does a refusal', async () => {
    const { writer, errors, merge, set, update, settled } = await setUp()
    act(() => {
      void merge(['todos', undefined], 1)
      void update(['todos'], () => JSON.parse('{'))
      void set(['todos', 'a'], { n: NaN })
    })
    await settled()
    expect(errors.map(({ code }) => code)).toEqual(['invalid_path', 'callback', 'invalid_value'])
    expect(writer.current.error.path).toEqual(['todos', 'a', 'n'])
  })

  it('does not render a component that takes only the functions', async () => {
    const kit = await setUp()
    const renders = vi.fn()
    const { result } = mount(kit, () => (renders(), useMutation().merge))
    renders.mockClear()
    void result.current(['locked', 'a'], 2)
    await kit.settled()
    expect(kit.errors).toHaveLength(1)
    expect(renders).not.toHaveBeenCalled()
  })

  it("neither freezes nor follows the caller's object", async () => {
    const { query, server, merge, settled } = await setUp()
    const form = { title: 'Tea', tags: ['hot'], due: { day: 1 } }
    const written = structuredClone(form)
    act(() => void merge(['todos', 'a'], form))
    form.title = 'Coffee'
    form.tags.push('black')
    form.due.day = 2
    expect(query.result.current.data).toEqual(written)
    await settled()
    expect(server.read(['todos', 'a'])).toEqual(written)
  })

  it('shows the very value that the server will hold', async () => {
    const kit = await setUp()
    const value = { list: [], empty: {}, deep: { gone: undefined, n: 1 }, at: new Date(0) }
    act(() => void kit.set(['todos', 'a'], value))
    const optimistic = kit.query.result.current.data
    expect(optimistic).toStrictEqual({ list: [], deep: { n: 1 }, at: '1970-01-01T00:00:00.000Z' })
    await kit.settled()
    expect(kit.query.result.current.data).toBe(optimistic)
    expect(await kit.addClient().client.fetch(['todos', 'a'])).toStrictEqual(optimistic)
  })

  it('never shows an older value of a leaf that is written faster than the round trip', async () => {
    const path = ['todos', 'a', 'title']
    const { query, network, merge, settled } = await setUp(path)
    vi.useFakeTimers()
    network.setLatency(25)
    const typed = Array.from({ length: 20 }, (_, at) => `Milk${at}`)
    for (const text of typed) {
      act(() => void merge(path, text))
      await act(() => vi.advanceTimersByTimeAsync(10))
    }
    await settled()
    expect(query.seen.map(({ data }) => data).filter(Boolean)).toEqual(['Milk', ...typed])
  })
})

describe('useLocal', () => {
  it('shares a value between components, and sends nothing', async () => {
    const kit = kitOn('reference')
    const [one, two] = [0, 1].map(() => mount(kit, () => useLocal(['ui', 'form'])))
    const [initial, setValue] = one.result.current
    expect(initial).toBeUndefined()
    act(() => setValue({ a: 1, b: 1 }))
    act(() => {
      setValue(({ a }) => ({ a: a + 1 }))
      setValue(({ a }) => ({ a: a + 1 }))
    })
    expect(two.result.current[0]).toEqual({ a: 3 })
    expect(one.result.current[1]).toBe(setValue)
    act(() => setValue(undefined))
    await kit.settled()
    expect([two.result.current[0], kit.network.connects]).toEqual([undefined, 0])
  })

  it('outlasts reconnects and eviction', async () => {
    vi.useFakeTimers()
    const kit = kitOn('reference', { data: { todos: { a: 1 } } })
    const local = mount(kit, () => useLocal(['ui', 'since']))
    const query = mount(kit, () => useQuery(['todos']))
    const since = new Date()
    act(() => local.result.current[1](since))
    await kit.settled()
    act(() => kit.network.drop())
    await kit.settled()
    query.unmount()
    await act(() => vi.advanceTimersByTimeAsync(62_000))
    expect(kit.client.get([])).toEqual({ ui: { since } })
    expect(local.result.current[0]).toBe(since)
    expect(sent(kit.network, 'riptide.mutation')).toEqual([])
  })
})

describe('useConnectionStatus', () => {
  it('follows the connection and the queued writes', async () => {
    const kit = kitOn('reference')
    const { result } = mount(kit, () => ({ ...useConnectionStatus() }))
    expect(result.current.status).toBe('connecting')
    await kit.settled()
    expect(result.current).toMatchObject({ status: 'ready', attempt: 0, pendingWrites: 0 })
    act(() => {
      kit.network.setOffline(true)
      void kit.client.merge(['n'], 1)
    })
    expect(result.current).toMatchObject({
      status: 'disconnected',
      attempt: 1,
      nextRetryAt: expect.any(Number),
      error: { code: 'network' },
      pendingWrites: 1,
    })
    act(() => kit.network.setOffline(false))
    await kit.settled()
    expect(result.current).toMatchObject({ status: 'ready', error: undefined, pendingWrites: 0 })
    act(() => kit.client.close())
    expect(result.current.status).toBe('closed')
  })

  it('reconnects after giving up', async () => {
    const kit = kitOn('reference', { client: { reconnect: () => false } })
    kit.network.refuseConnects()
    const { result } = mount(kit, () => ({ ...useConnectionStatus() }))
    await kit.settled()
    expect(result.current.status).toBe('failed')
    act(() => result.current.reconnect())
    await kit.settled()
    expect(result.current.status).toBe('ready')
  })

  it('renders only for the fields that are read, also one first read later', async () => {
    const kit = kitOn('reference')
    const renders = vi.fn()
    const useField = (field) => (renders(), useConnectionStatus()[field])
    const { result, rerender } = mount(kit, useField, 'status')
    await kit.settled()
    renders.mockClear()
    act(() => void kit.client.merge(['n'], 1))
    expect(renders).not.toHaveBeenCalled()
    rerender('pendingWrites')
    expect(result.current).toBe(1)
    await kit.settled()
    expect(result.current).toBe(0)
  })
})
