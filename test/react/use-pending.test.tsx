// @vitest-environment happy-dom
import { act, waitFor } from '@testing-library/react'
import { createClient, pipeline, RiptideProvider, usePending } from 'riptide-react'
import { createPersistence, persistenceOf } from 'riptide-react/persistence'
import { describe, expect, it, onTestFinished } from 'vitest'
import { memoryStorage } from '../persistence/support.js'
import { BACKENDS, kitOn } from '../support/backends.js'
import { mount } from './harness.js'

const PATHS = [[], ['todos'], ['todos', 'a'], ['todos', 'a', 'title'], ['todos', 'b'], ['other']]

function watch(kit) {
  const hooks = PATHS.map((path) => mount(kit, () => usePending(path)))
  return { hooks, marks: () => hooks.map(({ result }) => Number(result.current)).join('') }
}

describe.each(BACKENDS)('on the %s server', (backend) => {
  it.each([
    ['a field', (client) => client.merge(['todos'], { a: { done: true } }), '111000'],
    ['a replaced row', (client) => client.set(['todos', 'a'], { done: true }), '111100'],
    ['a deleted branch', (client) => client.remove(['todos']), '111110'],
    ['a write that does not show', (client) => client.remote.merge(['other'], 1), '100001'],
  ])('marks the paths of %s until it is answered', async (_, write, expected) => {
    const kit = kitOn(backend, { data: { todos: { a: { title: 'Tea' } } } })
    const { hooks, marks } = watch(kit)
    act(() => void write(kit.client))
    expect(marks()).toBe(expected)
    await kit.settled()
    expect(marks()).toBe('000000')
    expect(hooks.map(({ seen }) => Number(seen.length > 1)).join('')).toBe(expected)
  })

  it('sees the writes made before it mounted, and one that is refused', async () => {
    const kit = kitOn(backend, { rules: [{ mutationBefore: () => ({ error: 'denied' }) }] })
    kit.network.setOffline(true)
    void kit.client.merge(['todos', 'b'], { done: true })
    const { marks } = watch(kit)
    await kit.settled()
    expect(marks()).toBe('110010')
    act(() => kit.network.setOffline(false))
    await kit.settled()
    expect([marks(), kit.errors.length]).toEqual(['000000', 1])
  })
})

it('counts an increment, until the client closes', async () => {
  const kit = kitOn('reference')
  const { marks } = watch(kit)
  await act(async () => {
    kit.network.setOffline(true)
    void pipeline(kit.client, (pipe) => pipe.increment(['other']))
  })
  expect(marks()).toBe('100001')
  act(() => kit.client.close())
  expect(marks()).toBe('000000')
})

it('starts a client that nothing else has started, so that its stored writes are restored', async () => {
  const storage = memoryStorage()
  const open = () =>
    createClient({
      url: () => new Promise(() => {}),
      onError() {},
      persistence: createPersistence({ name: 'app', storage }),
    })
  const earlier = open()
  earlier.merge(['todos', 'a'], 1).catch(() => {})
  await persistenceOf(earlier).saved()
  earlier.close()
  const client = open()
  onTestFinished(client.close)
  const wrapper = (props) => <RiptideProvider client={client} {...props} />
  const { result } = mount({ wrapper }, () => usePending(['todos']))
  await waitFor(() => expect(result.current).toBe(true))
})
