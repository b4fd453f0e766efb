// @vitest-environment happy-dom
import { act } from '@testing-library/react'
import { describe, expect, it } from 'vitest'
import { pass, scene } from './query-scene.js'

const BUSY = ['exception', 'busy']

describe('a subscription', () => {
  it('loads, goes stale with the socket, and is made again on the next', async () => {
    const { read, wire, subscriptions, offline, server, errors } = scene()
    const title = read(['title'])
    expect([title.states(), subscriptions()]).toEqual([['loading'], { title: 'pending' }])
    await pass()
    expect([title.states(), subscriptions()]).toEqual([['success'], { title: 'active' }])
    expect(wire()).toEqual(['+title'])

    offline(true)
    await server.merge(['title'], 'Done')
    expect([title.states(), subscriptions()]).toEqual([['success stale'], { title: 'pending' }])
    expect(title.data()).toBe('Plan')

    offline(false)
    await pass()
    expect([title.states(), subscriptions()]).toEqual([['success'], { title: 'active' }])
    expect([title.data(), wire(), errors]).toEqual(['Done', ['+title'], []])
  })

  it('stays loading through a drop before its answer', async () => {
    const { client, read, wire, network, errors } = scene()
    client.connect()
    await pass()
    network.silence()
    const title = read(['title'])
    await pass()
    act(() => network.drop())
    await pass(250)
    expect([title.states(), wire(), errors]).toEqual([
      ['loading', 'success'],
      ['+title', '+title'],
      [],
    ])
  })

  it("shows the connection's error only if it never loaded", async () => {
    const { client, read, offline } = scene({ reconnect: false })
    const title = read(['title'])
    await pass()
    offline(true)
    const todos = read(['todos'])
    expect(title.states()).toEqual(['loading', 'success', 'success stale'])
    expect(todos.states()).toEqual(['error network'])
    offline(false)
    act(() => client.connect())
    await pass()
    expect([title.states(), todos.states().at(-1)]).toEqual([['success'], 'success'])
  })
})

describe('a refused subscription', () => {
  it('fails alone, and is asked again only on the next connection', async () => {
    const { read, wire, subscriptions, refusals, errors, network } = scene()
    refusals.title = 'denied'
    const [title, todos] = [read(['title']), read(['todos'])]
    await pass()
    expect(title.states()).toEqual(['loading', 'error refused'])
    expect(title.error()).toMatchObject({ path: ['title'], body: 'denied' })
    expect(todos.states()).toEqual(['loading', 'success'])
    expect([subscriptions(), errors]).toEqual([{ title: 'failed', todos: 'active' }, ['refused']])
    wire()
    await pass(60_000)
    expect(wire()).toEqual([])

    delete refusals.title
    act(() => network.drop())
    await pass(250)
    expect([title.states(), title.data()]).toEqual([['success'], 'Plan'])
    expect(wire().sort()).toEqual(['+title', '+todos'])
  })

  it('is made again by a refetch', async () => {
    const { read, wire, subscriptions, refusals } = scene()
    refusals.title = 'denied'
    const title = read(['title'])
    await pass()
    delete refusals.title
    title.refetch()
    await pass()
    expect(title.states()).toEqual(['loading', 'error refused', 'success'])
    expect([wire(), subscriptions()]).toEqual([['+title', '+title'], { title: 'active' }])
  })

  it('is made again by a renewed login', async () => {
    const { read, wire, refusals, logIn, network } = scene()
    refusals.title = 'denied'
    const [title] = [read(['title']), read(['todos'])]
    await pass()
    wire()
    delete refusals.title
    await logIn('ann')
    expect(title.states()).toEqual(['loading', 'error refused', 'success'])
    expect([wire(), network.connects]).toEqual([['+title'], 1])
  })

  it('starts afresh for a reader that comes after its release', async () => {
    const { read, refusals } = scene()
    refusals.title = 'denied'
    const first = read(['title'])
    await pass()
    first.unmount()
    await pass(1000)
    delete refusals.title
    const second = read(['title'])
    await pass()
    expect(second.states()).toEqual(['loading', 'success'])
  })

  it('loses its data when the server revokes it', async () => {
    const { read, subscriptions, refusals, recheck, client, errors } = scene()
    const title = read(['title'])
    await pass()
    refusals.title = 'denied'
    await recheck()
    await pass()
    expect(title.states()).toEqual(['loading', 'success', 'error refused'])
    expect([title.data(), client.get(['title'])]).toEqual([undefined, undefined])
    expect([subscriptions(), errors]).toEqual([{ title: 'failed' }, ['refused']])
  })
})

describe('a subscription that the policy retries', () => {
  it('backs off, and keeps its error until it loads', async () => {
    const { read, wire, refusals } = scene()
    refusals.title = BUSY
    const title = read(['title'])
    await pass()
    for (const delay of [250, 500, 1000]) {
      expect(wire()).toEqual(['+title'])
      await pass(delay - 1)
      expect(wire()).toEqual([])
      if (delay === 1000) delete refusals.title
      await pass(1)
    }
    expect(title.states()).toEqual(['loading', 'error refused', 'success'])
  })

  it('counts its failures from one again once it has loaded', async () => {
    const attempts = []
    const { read, refusals, recheck } = scene({
      reconnect: ({ attempt }) => (attempts.push(attempt), 100),
    })
    refusals.title = BUSY
    read(['title'])
    await pass(100)
    delete refusals.title
    await pass(100)
    refusals.title = BUSY
    await recheck()
    await pass()
    expect(attempts).toEqual([1, 2, 1])
  })

  it('is not retried after its release', async () => {
    const { read, wire, refusals } = scene({ reconnect: () => 5000 })
    refusals.title = BUSY
    const title = read(['title'])
    await pass()
    title.unmount()
    await pass(10_000)
    expect(wire()).toEqual(['+title'])
  })
})

describe('a refetch', () => {
  it('of a live query reads once more, and changes no state', async () => {
    const { read, wire } = scene()
    const title = read(['title'])
    await pass()
    title.refetch()
    await pass()
    expect(title.states()).toEqual(['loading', 'success'])
    expect(wire()).toEqual(['+title', 'title'])
  })

  it('made offline is answered by the new subscription', async () => {
    const { read, wire, offline } = scene()
    const title = read(['title'])
    await pass()
    offline(true)
    title.refetch()
    wire()
    offline(false)
    await pass()
    expect(title.states()).toEqual(['loading', 'success', 'success stale', 'success'])
    expect(wire()).toEqual(['+title'])
  })
})

describe('a single read', () => {
  const once = { subscribe: false }

  it('is stale after a drop, until it is refetched', async () => {
    const { read, wire, subscriptions, network, server } = scene()
    const title = read(['title'], once)
    await pass()
    await server.merge(['title'], 'Done')
    expect([wire(), subscriptions()]).toEqual([['title'], {}])
    act(() => network.drop())
    await pass(250)
    expect(title.states()).toEqual(['loading', 'success', 'success stale'])
    expect([title.data(), wire()]).toEqual(['Plan', []])
    title.refetch()
    await pass()
    expect([title.states(), title.data(), wire()]).toEqual([['success'], 'Done', ['title']])
  })

  it('keeps its data, as stale, when a refetch gets no answer', async () => {
    const { read, network } = scene({ timeout: 1000 })
    const title = read(['title'], once)
    await pass()
    network.silence()
    title.refetch()
    await pass(1000)
    expect(title.states()).toEqual(['loading', 'success', 'error stale timeout'])
    expect(title.data()).toBe('Plan')
  })

  it('loses its data when a refetch is refused, and is not retried', async () => {
    const { read, wire, refusals, errors } = scene()
    const title = read(['title'], once)
    await pass()
    refusals.title = BUSY
    title.refetch()
    await pass(60_000)
    expect(title.states()).toEqual(['loading', 'success', 'error refused'])
    expect([title.data(), wire(), errors]).toEqual([undefined, ['title', 'title'], ['refused']])
  })
})

describe('a released query', () => {
  it('stays live for a reader that comes back at once', async () => {
    const { read, wire } = scene()
    const first = read(['title'])
    await pass()
    first.unmount()
    await pass(400)
    const second = read(['title'])
    await pass(5000)
    expect([second.states(), wire()]).toEqual([['success'], ['+title']])
  })

  it('is unsubscribed, then shown as stale, and at last forgotten', async () => {
    const { read, wire, subscriptions } = scene()
    const first = read(['title'])
    await pass()
    first.unmount()
    await pass(1000)
    expect([wire(), subscriptions()]).toEqual([['+title', '-title'], {}])

    const second = read(['title'])
    expect(second.data()).toBe('Plan')
    await pass()
    expect([second.states(), wire()]).toEqual([['success stale', 'success'], ['+title']])
    second.unmount()
    await pass(61_000)
    const third = read(['title'])
    await pass()
    expect(third.states()).toEqual(['loading', 'success'])
  })

  it('is not forgotten while offline, nor subscribed on the next connection', async () => {
    const { read, wire, offline } = scene()
    const first = read(['title'])
    await pass()
    offline(true)
    first.unmount()
    await pass(300_000)
    wire()
    offline(false)
    await pass()
    expect(wire()).toEqual([])
    const second = read(['title'])
    await pass()
    expect(second.states()).toEqual(['success stale', 'success'])
  })
})
