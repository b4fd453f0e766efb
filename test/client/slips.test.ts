// Slips that would destroy a value without a word.
import { runInNewContext } from 'node:vm'
import { onDisconnect, pipeline, presence } from 'riptide-react/core'
import { describe, expect, it } from 'vitest'
import { kitOn, sent } from '../support/backends.js'

const row = { done: true, open: false, n: 0, tags: ['a', 'b'], meta: { by: 'ann' } }

async function loaded() {
  const kit = kitOn('reference', { data: { row } })
  kit.client.watch(['row'], () => {})
  await kit.settled()
  const both = () => [kit.client.get(['row']), kit.server.read(['row'])]
  return { ...kit, both, writes: () => sent(kit.network, 'riptide.mutation') }
}

describe('an object whose content is not in its fields', () => {
  class Secret {
    #value = 1
    get value() {
      return this.#value
    }
  }

  it.each([
    ['a Blob', new Blob(['x'])],
    ['a File', Object.assign(new File(['x'], 'x.png'), { path: 'x.png' })],
    ['an ArrayBuffer', new ArrayBuffer(1)],
    ['a DataView', new DataView(new ArrayBuffer(1))],
    ['a RegExp', /x/],
    ['an Error', Object.assign(new TypeError('lost'), { code: 1 })],
    ['a Promise', Promise.resolve(1)],
    ['a WeakMap', new WeakMap()],
    ['a FormData', new FormData()],
    ['a Response', new Response('x')],
    ['a URLSearchParams', new URLSearchParams('a=1')],
    ['an Array Iterator', [1].values()],
    ['a Map', runInNewContext('new Map([[1, 2]])')],
    ['a Secret', new Secret()],
  ])('is refused as %s, and the old value stays', async (name, value) => {
    const { client, both, writes } = await loaded()
    await expect(client.set(['row', 'meta'], value)).rejects.toMatchObject({
      code: 'invalid_value',
      message: expect.stringContaining(`Cannot write ${name} at`),
      path: ['row', 'meta'],
    })
    expect([both(), writes()]).toEqual([[row, row], []])
  })

  const meta = new Blob(['x'])
  it.each([
    ['merge', ({ client }) => client.merge(['row'], { meta })],
    ['an array', ({ client }) => client.merge(['row'], { tags: [meta] })],
    ['mutate', ({ client }) => client.mutate({ merge: { row: { meta } }, delete: { row: 1 } })],
    ['an edit', ({ client }) => client.update(['row'], (draft) => void (draft.meta = meta))],
    ["a recipe's result", ({ client }) => client.update(['row'], () => meta)],
    ['a pipeline', ({ client }) => pipeline(client, (p) => p.set(['row'], meta))],
    ['presence', ({ client }) => presence(client, ['row'], meta)],
    ['a disconnect write', ({ client }) => onDisconnect(client, { merge: { row: meta } })],
    ['the server', ({ server }) => server.merge(['row'], meta)],
  ])('is refused in %s', async (_, write) => {
    const kit = await loaded()
    await expect(async () => write(kit)).rejects.toThrow('Cannot write a Blob')
    await kit.settled()
    expect(kit.both()).toEqual([row, row])
  })

  it('is not seen in an instance that JSON can carry', async () => {
    class Patch {}
    class Point {
      x = 1
      move() {}
    }
    const { client, server } = await loaded()
    const url = new URL('ws://127.0.0.1/')
    await client.merge(['a'], { patch: new Patch(), at: new Point(), url, bytes: Uint8Array.of(7) })
    expect(server.read(['a'])).toEqual({ at: { x: 1 }, url: url.href, bytes: { 0: 7 } })
  })
})

describe('what a recipe happens to return', () => {
  it.each([
    (row) => (row.done = true),
    (row) => (row.meta.by = 'ann'),
    (row) => (row.meta = { by: 'ann' }),
    (row) => delete row.missing,
    (row) => row.tags.sort(),
    (row) => row.tags.push(),
    (row) => Object.assign(row.meta, { by: 'ann' }),
  ])('is ignored in %s, which changes nothing', async (recipe) => {
    const { client, both, writes } = await loaded()
    await client.update(['row'], recipe)
    expect([both(), writes()]).toEqual([[row, row], []])
  })

  it.each([
    [(row) => (row.done = false), { done: false }],
    [(row) => row.n++, { n: 1 }],
    [(row) => row.tags.push('c'), { tags: ['a', 'b', 'c'] }],
    [(row) => (row.copy = row.meta), { copy: row.meta }],
    [(row) => (row.open ||= true), { open: true }],
  ])('is ignored in %s, which is applied', async (recipe, change) => {
    const { client, both } = await loaded()
    await client.update(['row'], recipe)
    expect(both()).toEqual(Array(2).fill({ ...row, ...change }))
  })

  it.each([
    (row) => (row.done ||= true),
    (row) => (row.n ??= 5),
    (row) => (row.meta ??= {}),
    (row) => row.n > 5 && (row.done = false),
    (row) => row.tags.splice(9, 1),
    (row) => ((row.n = 1), { other: 1 }),
  ])('is refused in %s, with the remedy', async (recipe) => {
    const { client, both, writes } = await loaded()
    await expect(client.update(['row'], recipe)).rejects.toThrow(/put braces/i)
    expect([both(), writes()]).toEqual([[row, row], []])
  })

  it.each([
    [[], () => 5, 5],
    [[], () => false, false],
    [[], (row) => row.meta, row.meta],
    [[], (row) => row.n, 0],
    [[], (row) => (row.done && row.n === 0 ? null : row), null],
    [[], (row) => ({ ...row, n: 1 }), { ...row, n: 1 }],
    [['done'], (done) => done && !done, false],
    [['tags'], (tags) => tags.filter((tag) => tag !== 'a'), ['b']],
    [['tags'], (tags) => [...tags, 'c'], ['a', 'b', 'c']],
  ])('at %j is the new value where %s means it', async (below, recipe, value) => {
    const { client, server } = await loaded()
    await client.update(['row', ...below], recipe)
    expect(server.read(['row', ...below])).toEqual(value)
  })
})

it.each([
  (doc) => void (doc.items = doc.items.filter(({ n }) => n > 1)),
  (doc) => void (doc.items = doc.items.map((item) => ({ item }))),
  (doc) => void doc.items.reverse().forEach((item) => item.n++),
  (doc) => void doc.items.splice(doc.items.indexOf(doc.items[1]), 1),
  (doc) => void ((doc.first = { of: [doc.items[0]] }), doc.items[0].n++),
  (doc) => void ((doc.moved = doc.items), delete doc.items, (doc.moved[0].n = 9)),
  (doc) => ({ all: [...doc.items], keys: Object.keys(doc), text: JSON.stringify(doc) }),
])('a draft behaves as the plain value does in %s', async (recipe) => {
  const doc = { items: [{ n: 1 }, { n: 2 }, { n: 3 }] }
  const { client, server } = kitOn('reference', { data: { doc } })
  await client.fetch(['doc'])
  await client.update(['doc'], recipe)
  expect(server.read(['doc'])).toEqual(recipe(doc) ?? doc)
})

it('refuses a write that is too deep, also with no limit on its size', async () => {
  const { client } = kitOn('reference', { client: { limits: { frameBytes: Infinity, depth: 2 } } })
  await expect(client.merge(['a', 'b', 'c'], 1)).rejects.toThrow(/limit of 2 levels/)
})
