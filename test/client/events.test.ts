import { listSubscriptions, onEvent } from 'riptide-react/core'
import { describe, expect, test } from 'vitest'
import { BACKENDS, kitOn } from '../support/backends.js'

function listen(client) {
  const events = []
  const stop = onEvent(client, (event) => events.push(event))
  return { stop, events, of: (type) => events.filter((event) => event.type === type) }
}

describe.each(BACKENDS)('on the %s server', (backend) => {
  test('a write is told from queued to confirmed, with the trees around it', async () => {
    const { client, settled } = kitOn(backend, { data: { todos: { a: { done: false } } } })
    client.watch(['todos'], () => {})
    client.watch(['other'], () => {})
    await settled()
    const { of } = listen(client)
    void client.merge(['todos', 'a', 'done'], true)
    await settled()
    const [change] = of('change')
    expect(of('write').map(({ state }) => state)).toEqual(['queued', 'sent', 'confirmed'])
    expect(change).toMatchObject({
      source: 'write',
      writes: [of('write')[0].id],
      woke: [['todos']],
    })
    expect([change.before, change.after].map((tree) => tree.get(['todos', 'a']))).toEqual([
      { done: false },
      { done: true },
    ])
  })

  test("a refusal carries the server's reason, and is followed by its rollback", async () => {
    const { client, settled } = kitOn(backend)
    const { of } = listen(client)
    void client.merge(['locked'], 1)
    await settled()
    const { id, state, error } = of('write').at(-1)
    expect([state, error.body]).toEqual(['refused', 'not_allowed'])
    expect(of('change').at(-1)).toMatchObject({ source: 'rollback', writes: [id] })
    expect(of('change').at(-1).after.get(['locked'])).toBeUndefined()
    expect(of('error')).toEqual([{ type: 'error', error }])
  })

  test('subscriptions are told as they change, and listed as they stand', async () => {
    const { client, settled } = kitOn(backend)
    const { of } = listen(client)
    client.watch(['todos'], () => {}, { limit: 2 })
    client.watch(['secrets'], () => {})
    await settled()
    const statuses = of('subscription').flatMap(({ path, status }) =>
      path[0] === 'todos' ? status : [],
    )
    expect([...new Set(statuses)]).toEqual(['pending', 'active'])
    expect(listSubscriptions(client)).toMatchObject([
      { path: ['todos'], range: { limit: 2 }, status: 'active', watchers: 1 },
      { path: ['secrets'], status: 'failed', error: { body: 'auth_error' } },
    ])
  })

  test('only the frames of the login are marked as such', async () => {
    const { client, settled } = kitOn(backend, {
      handlers: { enter: () => 'welcome' },
      client: { auth: async ({ call }) => void (await call('enter', 'word')) },
    })
    const { of } = listen(client)
    client.connect()
    await settled()
    const marked = of('frame').filter(({ login }) => login)
    expect(marked.map(({ message }) => message.body)).toEqual(['word', 'welcome'])
    expect(of('frame').length).toBeGreaterThan(2)
    expect([...new Set(of('status').map(({ status }) => status))]).toEqual(['connecting', 'ready'])
  })
})

test('a listener that throws stops neither the write nor another listener', async () => {
  const { client, server, settled, errors } = kitOn('reference')
  onEvent(client, ({ type }) => {
    if (type === 'change') throw new Error('broken')
  })
  const { of } = listen(client)
  void client.merge(['a'], 1)
  await settled()
  expect(server.read(['a'])).toBe(1)
  expect(of('write')).toHaveLength(3)
  expect(errors[0].message).toContain('broken')
})

test('one function can listen twice, and each stop ends its own', async () => {
  const { client, settled } = kitOn('reference')
  const types = []
  const listener = ({ type }) => types.push(type)
  const stops = [onEvent(client, listener), onEvent(client, listener)]
  stops[0]()
  void client.merge(['a'], 1)
  await settled()
  expect(new Set(types)).toEqual(new Set(['write', 'change', 'status', 'frame']))
  stops[1]()
  types.length = 0
  void client.merge(['a'], 2)
  await settled()
  expect(types).toEqual([])
})

test('an event that is logged as JSON holds its own fields, and not the tree', async () => {
  const { client, settled } = kitOn('reference')
  await client.local.merge(['big'], 'unrelated')
  const { events, of } = listen(client)
  void client.merge(['a'], 1)
  await settled()
  expect(JSON.stringify(events)).not.toContain('unrelated')
  expect(Object.keys(of('write')[0])).toEqual(['type', 'id', 'mutation', 'state', 'error'])
})
