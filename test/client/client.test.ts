import { createClient, listSubscriptions } from 'riptide-react/core'
import { describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, record, sent } from '../support/backends.js'

const todos = { a: { title: 'Milk', tags: ['cold'], due: { day: 1 } }, b: { title: 'Tea' } }

it('opens nothing until it is used, and get is not a use', async () => {
  const open = vi.fn(() => ({ send() {}, close() {} }))
  const client = createClient({ transport: { open } })
  expect(client.get(['todos'])).toBeUndefined()
  await new Promise(setImmediate)
  expect(open).not.toHaveBeenCalled()
  expect(client.connect()).toBeUndefined()
  await new Promise(setImmediate)
  expect(open).toHaveBeenCalledOnce()
  client.close()
})

describe.each(BACKENDS)('on the %s server', (backend) => {
  const setUp = () => kitOn(backend, { data: { todos, secrets: { a: 1 }, count: { n: 1 } } })

  it("fetches the server's value once, and get then has it", async () => {
    const { client, addClient, settled } = setUp()
    expect(await client.fetch(['todos'], { min: 'b' })).toEqual({ b: todos.b })
    expect(await client.fetch(['nothing'])).toBeUndefined()
    expect(await client.fetch(['todos'])).toEqual(todos)
    await addClient().client.remove(['todos', 'a'])
    await settled()
    expect(client.get(['todos'], { limit: 1 })).toEqual({ a: todos.a })
    expect(Object.isFrozen(client.get(['todos', 'a', 'tags']))).toBe(true)
    expect(listSubscriptions(client)).toEqual([])
  })

  it('fetches after its own earlier writes', async () => {
    const { client } = setUp()
    void client.merge(['count', 'n'], 2)
    expect(await client.fetch(['count', 'n'])).toBe(2)
  })

  it('rejects a fetch that is refused, malformed, late, aborted or closed', async () => {
    const { client, network } = setUp()
    const codeOf = (fetched) => fetched.catch(({ code }) => code)
    expect(await codeOf(client.fetch(['secrets']))).toBe('refused')
    expect(await codeOf(client.fetch(['todos', undefined]))).toBe('invalid_path')
    network.setOffline(true)
    expect(await codeOf(client.fetch(['todos'], { timeout: 1 }))).toBe('timeout')
    expect(await codeOf(client.fetch(['todos'], { signal: AbortSignal.abort() }))).toBe('aborted')
    const waiting = codeOf(client.fetch(['todos']))
    client.close()
    expect([await waiting, await codeOf(client.fetch(['todos']))]).toEqual(['closed', 'closed'])
  })

  it('calls a watcher once for each change of its value, until it stops', async () => {
    const { client, addClient, network, settled } = setUp()
    const other = addClient().client
    const seen = []
    const stop = client.watch(['todos', 'b'], () => seen.push(client.get(['todos', 'b', 'title'])))
    await settled()
    void client.merge(['todos', 'b'], { title: 'Ours' })
    expect(seen).toEqual(['Tea', 'Ours'])
    await settled()
    network.drop()
    await other.merge(['todos', 'a'], { title: 'Elsewhere' })
    await settled()
    await other.merge(['todos', 'b'], { title: 'Theirs' })
    await settled()
    stop()
    stop()
    await client.remove(['todos', 'b'])
    expect(seen).toEqual(['Tea', 'Ours', 'Theirs'])
  })

  it('calls the watcher of a range only for its own rows', async () => {
    const { client, settled } = setUp()
    const seen = record(client, ['todos'], { limit: 1 })
    await settled()
    await client.merge(['todos', 'b'], { title: 'Outside' })
    await client.remove(['todos', 'a'])
    await settled()
    expect(seen).toEqual([{ a: todos.a }, undefined, { b: { title: 'Outside' } }])
  })

  it('reports a watcher that throws or is refused, and stops no other', async () => {
    const { client, errors, settled } = setUp()
    client.watch(['count'], () => JSON.parse('{'))
    client.watch(['secrets'], () => {})
    const seen = record(client, ['count'])
    await settled()
    expect(seen).toEqual([{ n: 1 }])
    expect(errors.map(({ code }) => code).sort()).toEqual(['callback', 'refused'])
  })

  describe('update', () => {
    async function loaded() {
      const kit = setUp()
      kit.client.watch(['todos'], () => {})
      await kit.settled()
      return { ...kit, writes: () => sent(kit.network, 'riptide.mutation') }
    }

    it('sends only what the recipe changed', async () => {
      const { client, writes } = await loaded()
      await client.update(['todos', 'a'], (todo) => {
        todo.title = 'Milk'
        todo.tags.push('fresh')
        delete todo.due
      })
      expect(writes().map(({ merge, delete: remove }) => [merge, remove])).toEqual([
        [{ todos: { a: { tags: ['cold', 'fresh'] } } }, { todos: { a: { due: 1 } } }],
      ])
    })

    it('sends nothing for an equal value', async () => {
      const { client, writes } = await loaded()
      await client.update(['todos', 'a'], () => structuredClone(todos.a))
      await client.update(['todos', 'z'], () => {})
      expect(writes()).toEqual([])
    })

    it('takes a returned value, and starts a missing one as an empty object', async () => {
      const { client, server } = await loaded()
      const due = { day: 2 }
      await client.update(['todos', 'a', 'due', 'day'], (day) => day + 1)
      await client.update(['todos', 'c'], (todo) => void (todo.due = due))
      expect(server.read(['todos'])).toMatchObject({ a: { due }, c: { due } })
      expect(Object.isFrozen(due)).toBe(false)
    })

    it('treats constructor as any other key', async () => {
      const { client, server } = await loaded()
      await client.update(['todos'], (all) => void ((all.constructor ??= {}).title = 'Jam'))
      expect(server.read(['todos', 'constructor', 'title'])).toBe('Jam')
      expect(Object).not.toHaveProperty('title')
    })

    it.each([
      ['throws', () => JSON.parse('{')],
      ['is async', async () => {}],
      ['is async and edits', async (todo) => void (todo.title = '')],
      ['writes NaN', (todo) => void (todo.n = NaN)],
    ])('writes nothing for a recipe that %s', async (_, recipe) => {
      const { client, errors, writes } = await loaded()
      await expect(client.update(['todos', 'a'], recipe)).rejects.toThrow()
      expect([client.get(['todos']), writes(), errors.length]).toEqual([todos, [], 1])
    })
  })
})
