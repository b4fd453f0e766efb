import { pipeline, validateWrites } from 'riptide-react/core'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { BACKENDS, kitOn, sent } from '../support/backends.js'

const Todo = z
  .object({ title: z.string().min(1), done: z.boolean(), tags: z.array(z.string()).optional() })
  .refine(({ title, done }) => !(done && title === 'Never'), 'That is never done')
const todos = { a: { title: 'Milk', done: false }, b: { title: 'Never', done: false } }

describe.each(BACKENDS)('on the %s server', (backend) => {
  async function setUp(load = true) {
    const kit = kitOn(backend, { data: { todos } })
    const stop = validateWrites(kit.client, ['todos', '+'], Todo)
    if (load) kit.client.watch(['todos'], () => {})
    await kit.settled()
    return { ...kit, stop }
  }
  const refusedAt = (write, ...path) =>
    expect(write).rejects.toMatchObject({ code: 'invalid_value', path: ['todos', ...path] })

  it('refuses a bad write before it shows or is sent, and names the field', async () => {
    const { client, network, errors } = await setUp()
    const write = client.merge(['todos', 'a'], { done: 'yes' })
    expect(client.get(['todos'])).toEqual(todos)
    await refusedAt(write, 'a', 'done')
    expect(errors[0].message).toMatch(/\["todos","a","done"\]: .*expected boolean/)
    expect(sent(network, 'riptide.mutation')).toEqual([])
  })

  it('checks every way to write, from above and from below', async () => {
    const { client } = await setUp()
    await refusedAt(client.set(['todos', 'a', 'title'], ''), 'a', 'title')
    await refusedAt(client.remove(['todos', 'a', 'done']), 'a', 'done')
    await refusedAt(
      client.update(['todos', 'a'], (todo) => void (todo.tags = [1])),
      'a',
      'tags',
      '0',
    )
    await refusedAt(client.mutate({ merge: { todos: { a: { done: true }, c: 1 } } }), 'c')
    await refusedAt(client.remote.merge(['todos', 'a'], { done: 1 }), 'a', 'done')
    expect(client.get(['todos'])).toEqual(todos)
  })

  it('judges a partial merge by the row that results', async () => {
    const { client } = await setUp()
    await client.merge(['todos', 'a'], { done: true })
    await refusedAt(client.merge(['todos', 'b'], { done: true }), 'b')
    await refusedAt(client.merge(['todos', 'c'], { done: true }), 'c', 'title')
    void client.set(['todos', 'c'], todos.a)
    await client.merge(['todos', 'c'], { done: true })
  })

  it('judges only what is written to a row that is not loaded', async () => {
    const { client, server } = await setUp(false)
    await client.merge(['todos', 'a'], { done: true })
    await refusedAt(client.merge(['todos', 'a'], { done: 1 }), 'a', 'done')
    await refusedAt(client.set(['todos', 'a'], { done: true }), 'a', 'title')
    await refusedAt(client.remove(['todos', 'a', 'title']), 'a', 'title')
    await refusedAt(client.remove(['todos', 'b', 'title']), 'b', 'title')
    expect(server.read(['todos', 'a'])).toEqual({ title: 'Milk', done: true })
  })

  it('refuses a wrong shape in a row that is not loaded, but not what other fields may mend', async () => {
    const { client, stop } = await setUp(false)
    const owner = z.union([z.string(), z.strictObject({ id: z.string(), name: z.string() })])
    const fields = { title: z.string(), due: z.number(), owner, size: z.union([z.null(), z.int()]) }
    const Row = z.strictObject(fields).partial()
    stop()
    validateWrites(
      client,
      ['todos', '+'],
      Row.refine(({ title }) => title),
    )
    const merge = (value) => client.merge(['todos', 'a'], value)
    await refusedAt(merge({ titel: 'x' }), 'a')
    await refusedAt(merge({ titel: { en: 'x' } }), 'a')
    await refusedAt(merge({ title: { en: 'x' } }), 'a', 'title')
    await refusedAt(merge({ size: { cm: 1 } }), 'a', 'size')
    await refusedAt(
      pipeline(client, (pipe) => pipe.increment(['todos', 'a', 'title'])),
      'a',
      'title',
    )
    await merge({ due: 1 })
    await client.merge(['todos', 'b'], { owner: { name: 'Ann' } })
  })

  it('leaves alone deletes, other paths, local writes and what others write', async () => {
    const { client, addClient, errors, settled } = await setUp()
    await client.remove(['todos', 'a'])
    await client.merge(['notes', 'a'], 1)
    await client.local.merge(['todos', 'c'], 1)
    await addClient().client.merge(['todos', 'd'], 1)
    await settled()
    expect([Object.keys(client.get(['todos'])), errors]).toEqual([['b', 'c', 'd'], []])
  })

  it('stops one rule and keeps another', async () => {
    const { client, stop } = await setUp()
    validateWrites(client, ['todos', '+', 'title'], z.string().max(4))
    stop()
    await client.merge(['todos', 'a'], { done: 1 })
    await refusedAt(client.merge(['todos', 'a'], { title: 'Too long' }), 'a', 'title')
  })
})

it('says so when a schema is asynchronous, or is no schema', async () => {
  const { client } = kitOn('reference')
  validateWrites(
    client,
    ['name'],
    z.string().refine(async () => true),
  )
  await expect(client.set(['name'], 'a')).rejects.toThrow(/asynchronous/)
  expect(() => validateWrites(client, ['name'], {})).toThrow(/takes a Standard Schema/)
})
