// @vitest-environment happy-dom
// The states of a query that depend on another query, or on who is logged in.
import { act } from '@testing-library/react'
import { describe, expect, it } from 'vitest'
import { pass, scene } from './query-scene.js'

describe('a query under a subscription', () => {
  it('is live from its first render, and sends nothing', async () => {
    const { read, wire, subscriptions, server } = scene()
    read(['todos'])
    await pass()
    const row = read(['todos', 'a'])
    await act(() => server.merge(['todos', 'a', 'n'], 5))
    await pass()
    expect([row.states(), row.data(), wire()]).toEqual([['success'], { n: 5 }, ['+todos']])
    expect(subscriptions()).toEqual({ todos: 'active', 'todos/a': 'active' })
  })

  it('loads, goes stale and recovers with it', async () => {
    const { read, wire, offline } = scene()
    const [row] = [read(['todos', 'a']), read(['todos'])]
    await pass()
    offline(true)
    offline(false)
    await pass()
    expect(row.states()).toEqual(['loading', 'success', 'success stale', 'success'])
    expect(wire()).toEqual(['+todos', '+todos'])
  })

  it('is not stale as a single read, which is still sent', async () => {
    const { read, wire } = scene()
    read(['todos'])
    await pass()
    const row = read(['todos', 'a'], { subscribe: false })
    await pass()
    expect(row.states()).toEqual(['success'])
    // StrictMode mounts twice, and each mount may read.
    expect(new Set(wire())).toEqual(new Set(['+todos', 'todos/a']))
  })

  it('subscribes before that one is released, and is never stale', async () => {
    const { read, wire, subscriptions, server } = scene()
    const [list, row] = [read(['todos']), read(['todos', 'a'])]
    await pass()
    list.unmount()
    await pass(1000)
    expect(wire()).toEqual(['+todos', '+todos/a', '-todos'])
    await act(() => server.merge(['todos', 'a', 'n'], 5))
    await pass()
    expect([row.states(), row.data()]).toEqual([['loading', 'success'], { n: 5 }])
    expect(subscriptions()).toEqual({ 'todos/a': 'active' })
  })

  it('subscribes by itself if that one is refused', async () => {
    const { read, wire, refusals } = scene()
    refusals.todos = 'denied'
    const [list, row] = [read(['todos']), read(['todos', 'a'])]
    await pass()
    expect([list.states().at(-1), row.states()]).toEqual(['error refused', ['loading', 'success']])
    expect(wire()).toEqual(['+todos', '+todos/a'])
  })

  it('is pending again once that one is revoked', async () => {
    const { read, wire, subscriptions, refusals, recheck, network } = scene()
    const [, row] = [read(['todos']), read(['todos', 'a'])]
    await pass()
    network.setLatency(10)
    refusals.todos = 'denied'
    await recheck()
    await pass(10)
    expect(subscriptions()).toEqual({ todos: 'failed', 'todos/a': 'pending' })
    expect(row.data()).toBeUndefined()
    await pass(20)
    expect(subscriptions()).toEqual({ todos: 'failed', 'todos/a': 'active' })
    expect(row.states()).toEqual(['loading', 'success', 'loading', 'success'])
    expect(wire()).toEqual(['+todos', '+todos/a'])
  })
})

describe('a query under a single read', () => {
  it('is stale until its own subscription is answered', async () => {
    const { read, wire } = scene()
    read(['todos'], { subscribe: false })
    await pass()
    const row = read(['todos', 'a'])
    await pass()
    expect(row.states()).toEqual(['success stale', 'success'])
    expect(wire()).toEqual(['todos', '+todos/a'])
  })
})

describe('a row of a window', () => {
  it('is covered only while it is inside', async () => {
    const { read, wire, server } = scene()
    read(['todos'], { limit: 2 })
    await pass()
    const [inside, beyond] = [read(['todos', 'b']), read(['todos', 'c'])]
    await pass()
    expect([inside.states(), beyond.states()]).toEqual([['success'], ['loading', 'success']])
    expect(wire()).toEqual(['+todos', '+todos/c'])
    await act(() => server.merge(['todos', 'b', 'n'], 5))
    await pass()
    expect(inside.data()).toEqual({ n: 5 })
  })
})

describe('a change of user', () => {
  it('takes the data away, and loads it again on a new socket', async () => {
    const { read, wire, subscriptions, account, client, network } = scene()
    const [title, todos] = [read(['title']), read(['todos'], { subscribe: false })]
    await pass()
    wire()
    network.setLatency(10)
    account.user = 'bob'
    void client.reauthenticate()
    await pass(20)
    expect([title.data(), todos.data()]).toEqual([undefined, undefined])
    expect(subscriptions()).toEqual({ title: 'pending' })
    await pass(100)
    expect(title.states()).toEqual(['loading', 'success', 'loading', 'success'])
    expect(todos.states()).toEqual(['loading', 'success', 'loading', 'success'])
    expect([wire().sort(), network.connects]).toEqual([['+title', 'todos'], 2])
  })

  it("clears the former user's errors, and finds the new one's", async () => {
    const { read, refusals, logIn } = scene()
    Object.assign(refusals, { 'ann:title': 'denied', 'bob:todos': 'denied' })
    const [title, todos] = [read(['title']), read(['todos'])]
    await pass()
    await logIn('bob')
    expect([title.states().at(-1), title.data()]).toEqual(['success', 'Plan'])
    expect([todos.states().at(-1), todos.data()]).toEqual(['error refused', undefined])
  })

  it('empties the cache', async () => {
    const { read, logIn } = scene()
    const first = read(['title'])
    await pass()
    first.unmount()
    await pass(1000)
    await logIn('bob')
    const second = read(['title'])
    await pass()
    expect(second.states()).toEqual(['loading', 'success'])
  })

  it("forgets where the former user's window ended", async () => {
    const { read, refusals, logIn, client, offline } = scene()
    const page = read(['todos'], { limit: 2 })
    await pass()
    expect(Object.keys(page.data())).toEqual(['a', 'b'])
    refusals['bob:todos'] = 'denied'
    await logIn('bob')
    offline(true)
    act(() => void client.set(['todos', 'z'], { n: 9 }).catch(() => {}))
    expect(client.get(['todos'], { limit: 2 })).toEqual({ z: { n: 9 } })
  })
})
