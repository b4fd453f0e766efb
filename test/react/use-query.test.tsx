// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { memo, version } from 'react'
import { listSubscriptions, useEntries, useKeys, useQuery } from 'riptide-react'
import { describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, reads, sent } from '../support/backends.js'
import { allowRenderErrors, key, mount, rows } from './harness.js'

const todos = { a: { title: 'Milk', done: false }, b: { title: 'Tea', done: true } }

it('runs on the React that the project names', () => {
  expect(version.split('.')[0]).toBe(process.env.REACT_MAJOR ?? '19')
})

describe.each(BACKENDS)('on the %s server', (backend) => {
  const setUp = (data: object = { todos }, client = {}) => {
    const kit = kitOn(backend, { data, client })
    const other = kit.addClient().client
    const write = (verb, ...args) => {
      void other[verb](...args)
      return kit.settled()
    }
    return { ...kit, write }
  }

  it('loads, and then follows what others write', async () => {
    const kit = setUp()
    const { result } = mount(kit, () => useQuery(['todos', 'a']))
    expect(result.current).toMatchObject({ data: undefined, status: 'loading', isLoading: true })
    await kit.settled()
    expect(result.current).toMatchObject({ data: todos.a, status: 'success', isStale: false })
    await kit.write('merge', ['todos', 'a'], { done: true })
    expect(result.current.data).toEqual({ title: 'Milk', done: true })
    await kit.write('remove', ['todos', 'a'])
    expect(result.current).toMatchObject({ data: undefined, status: 'success' })
  })

  it('follows a leaf, and a path that starts out empty', async () => {
    const kit = setUp()
    const leaf = mount(kit, () => useQuery(['todos', 'a', 'title']))
    const empty = mount(kit, () => useQuery(['notes', 1]))
    await kit.settled()
    await kit.write('merge', ['todos', 'a', 'title'], 'Oat milk')
    await kit.write('merge', ['notes', '1'], 0)
    expect([leaf.result.current.data, empty.result.current.data]).toEqual(['Oat milk', 0])
  })

  it('shows no fragment of a value that is still loading', async () => {
    const kit = setUp()
    mount(kit, () => useQuery(['todos', 'a']))
    await kit.settled()
    const { seen } = mount(kit, () => useQuery(['todos']))
    await kit.settled()
    expect(seen.map(({ data }) => data).filter(Boolean)).toEqual([todos])
  })

  it('is stale while offline, and catches up', async () => {
    const kit = setUp()
    const { result } = mount(kit, () => useQuery(['todos']))
    await kit.settled()
    const { data } = result.current
    act(() => kit.network.setOffline(true))
    await kit.write('remove', ['todos', 'b'])
    expect(result.current).toMatchObject({ data: todos, status: 'success', isStale: true })
    act(() => kit.network.setOffline(false))
    await kit.settled()
    expect([result.current.data, result.current.isStale]).toEqual([{ a: todos.a }, false])
    expect(result.current.data.a).toBe(data.a)
  })

  it('shows a refusal, reports it, and spares the queries of the same frame', async () => {
    const kit = setUp({ todos, secrets: { a: 1 } }, { reconnect: () => false })
    const denied = mount(kit, () => useQuery(['secrets']))
    const allowed = mount(kit, () => useQuery(['todos']))
    await kit.settled()
    const error = { code: 'refused', body: 'auth_error', path: ['secrets'] }
    expect(denied.result.current).toMatchObject({ status: 'error', isLoading: false, error })
    expect(kit.errors).toMatchObject([error])
    expect(allowed.result.current.data).toEqual(todos)
  })

  it('is an error once the connection has given up', async () => {
    const kit = setUp({ todos }, { reconnect: () => false })
    kit.network.refuseConnects()
    const { result } = mount(kit, () => useQuery(['todos']))
    await kit.settled()
    expect(result.current).toMatchObject({ status: 'error', error: { code: 'network' } })
    act(() => kit.client.connect())
    await kit.settled()
    expect(result.current).toMatchObject({ status: 'success', error: undefined })
  })

  it('reads once without subscribing, and again on refetch', async () => {
    const kit = setUp()
    const { result } = mount(kit, () => useQuery(['todos', 'a'], { subscribe: false }))
    await kit.settled()
    await kit.write('merge', ['todos', 'a'], { done: true })
    expect(result.current).toMatchObject({ data: todos.a, isStale: false })
    expect(reads(kit.network)).toEqual([{ todos: { a: { subscribe: false } } }])
    await act(() => result.current.refetch())
    expect(result.current.data.done).toBe(true)
  })

  it('is idle while disabled, whatever its path', async () => {
    const kit = setUp()
    const { result, rerender } = mount(kit, (id) => useQuery(['todos', id], { enabled: !!id }))
    await kit.settled()
    expect(result.current).toMatchObject({ status: 'idle', isLoading: false })
    expect(kit.network.connects).toBe(0)
    rerender('a')
    await kit.settled()
    expect(result.current.data).toEqual(todos.a)
    rerender(undefined)
    expect(result.current).toMatchObject({ status: 'idle', data: undefined })
  })

  it('takes a new path, options and select on each render', async () => {
    const kit = setUp()
    const { result, rerender } = mount(kit, (mark = '') =>
      useQuery(['todos'], { limit: 5, select: (all) => ({ text: [all?.a.title + mark] }) }),
    )
    await kit.settled()
    const first = result.current
    for (let times = 0; times < 3; times++) rerender()
    await kit.write('merge', ['todos', 'a'], { done: true })
    expect(result.current).toBe(first)
    rerender('!')
    expect(result.current.data).toEqual({ text: ['Milk!'] })
    expect(reads(kit.network)).toHaveLength(1)
  })

  it('does not loop on a select whose results cannot be compared', async () => {
    const kit = setUp()
    const { result } = mount(kit, () => useKeys(['todos'], { select: (keys) => new Set(keys) }))
    await kit.settled()
    await kit.write('remove', ['todos', 'a'])
    expect(result.current.data).toEqual(new Set('b'))
  })

  it('takes a select whose result has a cycle', async () => {
    const kit = setUp()
    const { result } = mount(kit, () =>
      useKeys(['todos'], {
        select(keys) {
          const parent = {}
          return Object.assign(parent, { children: keys.map((id) => ({ parent, id })) })
        },
      }),
    )
    await kit.settled()
    expect(result.current.data.children).toHaveLength(2)
  })

  it('renders for a select whose result changes only its order', async () => {
    const kit = setUp()
    const byTitle = (entries) =>
      Object.fromEntries(
        entries
          .map(([id, { title }]) => [title, id])
          .sort()
          .map(([, id]) => [id, 1]),
      )
    const { result } = mount(kit, () => useEntries(['todos'], { select: byTitle }))
    await kit.settled()
    await kit.write('merge', ['todos', 'a'], { title: 'Water' })
    expect(Object.keys(result.current.data)).toEqual(['b', 'a'])
  })

  it("never shows an old path's data under a new one", async () => {
    const kit = setUp()
    kit.client.connect()
    await kit.settled()
    kit.network.setLatency(60_000)
    const { seen, rerender } = mount(kit, (id) => [id, useQuery(['todos', id]).data], 'a')
    await act(async () => {})
    expect(reads(kit.network)).toHaveLength(1)
    rerender('b')
    await kit.settled()
    rerender('c')
    await kit.settled()
    const shown = seen.filter(([, data]) => data).map(([id, data]) => `${id}: ${data.title}`)
    expect(new Set(shown)).toEqual(new Set(['b: Tea']))
  })

  it('follows a change in any part of its path, and in its length', async () => {
    const tree = (depth, name) =>
      depth ? { a: tree(depth - 1, `${name}a`), b: tree(depth - 1, `${name}b`) } : name
    const kit = setUp(tree(5, ''))
    const { result, rerender } = mount(kit, (name) => useQuery([...name]).data, 'aaaaa')
    for (const name of 'aaaab aaabb aabbb abbbb bbbbb bbbb bbba bbb bba bb'.split(' ')) {
      rerender(name)
      await kit.settled()
      expect(result.current).toEqual(tree(5 - name.length, name))
    }
  })

  it('keeps a range right as rows enter and leave', async () => {
    const kit = setUp({ list: rows(10, 10) })
    const { result } = mount(kit, () => useKeys(['list'], { min: key(20), max: key(70), limit: 3 }))
    const shows = (...numbers) => expect(result.current.data).toEqual(numbers.map(key))
    await kit.settled()
    shows(20, 30, 40)
    await kit.write('merge', ['list'], { [key(5)]: { n: 5 }, [key(25)]: { n: 25 } })
    shows(20, 25, 30)
    await kit.write('mutate', { delete: { list: { [key(20)]: 1, [key(25)]: 1, [key(30)]: 1 } } })
    shows(40, 50, 60)
    act(() => void kit.client.remove(['list', key(40)]))
    shows(50, 60)
    await kit.settled()
    shows(50, 60)
  })

  it.each(['full', 'limited'])('keeps the other query live when the %s one goes', async (gone) => {
    vi.useFakeTimers()
    const kit = setUp({ list: rows(5) }, { evictAfter: 2000 })
    const full = mount(kit, () => useKeys(['list']))
    const limited = mount(kit, () => useKeys(['list'], { limit: 2 }))
    await kit.settled()
    const [dropped, kept] = gone === 'full' ? [full, limited] : [limited, full]
    dropped.unmount()
    await act(() => vi.advanceTimersByTimeAsync(4000))
    await kit.write('remove', ['list', key(0)])
    const left = gone === 'full' ? [1, 2] : [1, 2, 3, 4]
    expect(kept.result.current).toMatchObject({ data: left.map(key), isStale: false })
  })

  it('shares a subscription, releases it after a delay, and evicts its data later', async () => {
    vi.useFakeTimers()
    // The Elixir server's new subscriptions are read once more.
    const verifying = backend === 'reference' ? 0 : 1
    const kit = setUp()
    const wait = (ms) => act(() => vi.advanceTimersByTimeAsync(ms))
    const [first, second] = [0, 1].map(() => mount(kit, () => useQuery(['todos'])))
    await kit.settled()
    expect(listSubscriptions(kit.client)).toMatchObject([{ watchers: 2, status: 'active' }])
    first.unmount()
    await wait(2000)
    second.unmount()
    await wait(100)
    const third = mount(kit, () => useQuery(['todos']))
    expect(third.seen[0]).toMatchObject({ data: todos, isStale: false })
    third.unmount()
    await wait(1000)
    expect(reads(kit.network)).toHaveLength(1 + verifying)
    expect(sent(kit.network, 'riptide.unsubscribe')).toHaveLength(backend !== 'reference' ? 0 : 1)
    expect(listSubscriptions(kit.client)).toEqual([])

    const fourth = mount(kit, () => useQuery(['todos']))
    expect(fourth.seen[0]).toMatchObject({ data: todos, status: 'success', isStale: true })
    await kit.settled()
    fourth.unmount()
    await wait(62_000)
    expect(kit.client.get(['todos'])).toBeUndefined()
  })

  describe('with 1,000 row hooks', () => {
    const list = rows(1000)
    const rendered = new Set()
    const Row = memo(function Row({ id }) {
      rendered.add(id)
      return <i>{useQuery(['list', id]).data?.n}</i>
    })
    const Rows = ({ ids }) => ids.map((id) => <Row key={id} id={id} />)
    function List() {
      rendered.add('list')
      return <Rows ids={useKeys(['list']).data ?? []} />
    }

    it('sends one query frame', async () => {
      const kit = setUp({ list })
      const { container } = render(<Rows ids={Object.keys(list)} />, kit)
      await kit.settled()
      expect(container.lastChild.textContent).toBe('999')
      expect(reads(kit.network)).toHaveLength(1)
    })

    it('sends none under a live ancestor, and a write renders its row alone', async () => {
      const kit = setUp({ list })
      const { container } = render(<List />, kit)
      await kit.settled()
      expect(reads(kit.network)).toEqual([{ list: { subscribe: backend === 'reference' } }])
      rendered.clear()
      await kit.write('merge', ['list', key(0)], { n: 'theirs' })
      act(() => void kit.client.merge(['list', key(999)], { n: 'ours' }))
      expect([...rendered]).toEqual([key(0), key(999)])
      expect(container.textContent).toMatch(/^theirs1.*998ours$/)
      rendered.clear()
      await kit.settled()
      expect([...rendered]).toEqual([])
    })
  })
})

it.each([
  [['todos', undefined], {}, /has undefined after \["todos"\].*enabled: false/],
  ['todos', {}, /A path is an array/],
  [['todos'], { limit: -1 }, /limit must be a whole number/],
])('says what is wrong with %j and %j', (path, options, message) => {
  allowRenderErrors()
  expect(() => mount(kitOn('reference'), () => useQuery(path, options))).toThrow(message)
})
