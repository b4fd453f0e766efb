// An array is one leaf. A write to one of its items must not cost the others.
import { pipeline, Store, undoHistory, watchList } from 'riptide-react/core'
import { describe, expect, it } from 'vitest'
import { BACKENDS, kitOn, record, sent } from '../support/backends.js'

const list = [{ n: 1 }, { n: 2 }]
const doc = { list, name: 'Ann', none: null, empty: [] }
const at = (...keys) => ['doc', 'list', ...keys]
const refused = (write, path = at()) =>
  expect(write).rejects.toMatchObject({
    code: 'invalid_path',
    path,
    message: expect.stringMatching(/stored whole.*update\(/),
  })

const SLIPS = {
  merge: (client) => client.merge(at(1), { done: true }),
  'merge of an item': (client) => client.merge(at(), { 1: { done: true } }),
  'merge from above': (client) => client.merge(['doc'], { list: { 0: { a: 1 }, 1: { a: 1 } } }),
  set: (client) => client.set(at(1, 'n'), 3),
  append: (client) => client.set(at(2), { n: 3 }),
  remove: (client) => client.remove(at(0)),
  update: (client) => client.update(at(1), (item) => void (item.done = true)),
  mutate: (client) => client.mutate({ merge: { doc: { list: { 1: { done: true } } } } }),
  'mutate to delete': (client) => client.mutate({ delete: { doc: { list: { 1: 1 } } } }),
  remote: (client) => client.remote.merge(at(1, 'n'), 3),
  pipeline: (client) => pipeline(client, (pipe) => pipe.merge(at(1, 'n'), 3)),
}

describe.each(BACKENDS)('on the %s server', (backend) => {
  async function setUp() {
    const kit = kitOn(backend, { data: { doc } })
    kit.client.watch(['doc'], () => {})
    await kit.settled()
    return kit
  }

  it('refuses each way to write inside a loaded array, before it shows', async () => {
    const { client, network } = await setUp()
    const seen = record(client, ['doc'])
    for (const slip of Object.values(SLIPS)) await refused(slip(client))
    await refused(client.merge(at('id'), { n: 3 }))
    await refused(pipeline(client, (pipe) => pipe.push(at(), { n: 3 })))
    await refused(pipeline(client, (pipe) => pipe.increment(at(0, 'n'))))
    await refused(client.set(['doc', 'name', 0], 'E'), ['doc', 'name'])
    await refused(
      pipeline(client, (pipe) => pipe.set(['new'], list).merge(['new', 0, 'n'], 3)),
      ['new'],
    )
    expect([seen, sent(network, 'riptide.mutation')]).toEqual([[], []])
  })

  it.each(Object.keys(SLIPS))('refuses a queued %s whose array loads later', async (name) => {
    const { client, server, settled } = kitOn(backend, { data: { doc } })
    const write = SLIPS[name](client)
    const after = client.merge(['doc', 'name'], 'Bob')
    const seen = record(client, at())
    client.watch(['doc'], () => {})
    await refused(write)
    await after
    await settled()
    expect(server.read(['doc'])).toEqual({ ...doc, name: 'Bob' })
    expect(seen).toEqual([list])
  })

  it.each([
    ['a list', (client) => watchList(client, ['docs'], () => {}, { orderBy: 'name', limit: 5 })],
    ['a range with a limit', (client) => client.watch(['docs'], () => {}, { limit: 5 })],
  ])('waits for %s, whose rows are not known yet', async (_, watch) => {
    const indexes = [{ path: ['docs'], orderBy: 'name' }]
    const { client, server } = kitOn(backend, { data: { docs: { doc } }, indexes })
    watch(client)
    await refused(client.set(['docs', ...at(1, 'n')], 3), ['docs', ...at()])
    expect(server.read(['docs'])).toEqual({ doc })
  })

  it('waits for a query of the same tick, and then sends a row with a number for a key', async () => {
    const { client, server, settled } = kitOn(backend, { data: { doc, rows: { 1: { n: 1 } } } })
    client.connect()
    await settled()
    client.watch(['doc'], () => {})
    client.watch(['rows'], () => {})
    const writes = [SLIPS.merge(client), client.merge(['rows', 1, 'n'], 2)]
    await refused(writes[0])
    await writes[1]
    expect([server.read(at()), server.read(['rows'])]).toEqual([list, { 1: { n: 2 } }])
  })

  it.each([
    ['set', (client) => client.set(at(), { 1: 'b' }), { 1: 'b' }],
    ['merge', (client) => client.merge(at(), { a: 1 }), { a: 1 }],
    ['a merge of every item', (client) => client.merge(at(), { ...list }), { ...list }],
    ['mutate', (client) => client.mutate({ merge: { doc: { list: { a: 1 } } } }), { a: 1 }],
    ['update', (client) => client.update(['doc'], (d) => void (d.list = { 1: 'b' })), { 1: 'b' }],
    ['steps', (client) => pipeline(client, (p) => p.remove(at()).set(at(1), 'b')), { 1: 'b' }],
  ])('replaces an array on purpose by %s, and undoes and redoes that', async (_, write, value) => {
    const { client, server, settled } = await setUp()
    const history = undoHistory(client)
    await write(client)
    await history.undo()
    expect(server.read(at())).toEqual(list)
    await history.redo()
    await settled()
    expect([server.read(at()), client.get(at())]).toEqual([value, value])
  })

  it('still makes a branch of a leaf that has no inside', async () => {
    const { client, server } = await setUp()
    for (const key of ['none', 'empty']) await client.merge(['doc', key, 0], 1)
    await client.merge(['doc', 'name', 'first'], 'Ann')
    const branches = { none: { 0: 1 }, empty: { 0: 1 }, name: { first: 'Ann' } }
    expect(server.read(['doc'])).toEqual({ list, ...branches })
  })

  it('lets a write follow a pending replacement while the data is being read again', async () => {
    const { client, server, network, settled } = await setUp()
    network.drop()
    const writes = [client.set(at(), { a: { n: 1 } }), client.merge(at('a', 'n'), 2)]
    await settled()
    await Promise.all(writes)
    expect([server.read(at()), client.get(at())]).toEqual([{ a: { n: 2 } }, { a: { n: 2 } }])
  })

  it.each(['sync', 'remote'])('lets a write follow a queued %s replacement', async (way) => {
    const { client, server, network, settled } = await setUp()
    network.setOffline(true)
    const writes = [client[way].delete(at()), client[way].merge(at(0), 1), client.merge(at(1), 2)]
    network.setOffline(false)
    await settled()
    await Promise.all(writes)
    expect(server.read(at())).toEqual({ 0: 1, 1: 2 })
  })

  it("does not undo a removal into another's array", async () => {
    const { client, server, addClient, settled } = await setUp()
    await client.set(at(), { a: { n: 1 }, b: { n: 2 } })
    const history = undoHistory(client)
    await client.remove(at('a'))
    const other = addClient().client
    await other.fetch(['doc'])
    await other.set(at(), list)
    await settled()
    expect([await history.undo(), server.read(at())]).toEqual([false, list])
  })
})

it('a local store refuses too, also inside an object that it keeps as it is', () => {
  const local = new Store.Memory()
  const values = { list, map: new Map([['a', 1]]) }
  local.merge([], values)
  expect(() => local.merge(['list', 1], { done: true })).toThrow(/stored whole/)
  expect(() => local.delete(['list', 0])).toThrow(/stored whole/)
  expect(() => local.merge(['map', 'b'], 2)).toThrow(/stored whole/)
  expect(local.query({})).toEqual(values)
})
