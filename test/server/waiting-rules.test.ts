// While one read rule waits, the tree moves on. The others still judge the data that is to be sent.
import { rule } from 'riptide-react/server'
import { describe, expect, test } from 'vitest'
import { list } from './lists.js'
import { connect, drain, gate, start } from './wire.js'

const DRAFT = { at: 2, draft: true, note: 'secret' }
const refused = { error: 'draft' }

/** Drafts are denied, by a rule that looks them up. Once `hold` is called, a rule on `slow` waits. */
async function setUp({ slow = 'chat', before = () => {}, interceptors = [] } = {}) {
  let held
  const { server, errors } = await start({
    data: { posts: { a: { at: 1, draft: false } } },
    indexes: [{ path: ['posts'], orderBy: 'at' }],
    interceptors: [
      rule('posts/:id', {
        queryBefore({ path }) {
          before()
          return server.get([...path, 'draft']) !== false && refused
        },
      }),
      rule(slow, { queryBefore: () => held?.passed }),
      ...interceptors,
    ],
  })
  const wire = connect(server)
  const hold = () => {
    held = gate()
    return async () => {
      held.open()
      await drain()
      await wire.sync()
    }
  }
  /** Has the connection's next frames wait behind a cast. */
  async function stall() {
    await wire.query({ chat: { subscribe: true } })
    const release = hold()
    await server.merge(['chat', 'm'], 'hello')
    return release
  }
  return { server, errors, wire, hold, stall }
}

describe.each([
  ['branch', { subscribe: true }],
  ['list', list({ orderBy: 'at', limit: 5 })],
])('a %s', (_, options) => {
  test('is not cast a row that was denied, and is allowed by the time its turn comes', async () => {
    const { server, wire, stall } = await setUp()
    await wire.query({ posts: options })
    const release = await stall()
    await server.merge(['posts', 'p'], DRAFT)
    await server.merge(['posts', 'p'], { draft: false, note: 'public' })
    await release()
    expect(JSON.stringify(wire.frames)).not.toContain('secret')
    expect(wire.casts('riptide.revoked')).toMatchObject([{ path: ['posts'], ...refused }])
  })

  test('is not answered with such a row', async () => {
    const { server, wire, stall } = await setUp()
    await server.merge(['posts', 'p'], DRAFT)
    const release = await stall()
    const answer = wire.query({ posts: options })
    await drain()
    await server.merge(['posts', 'p'], { draft: false, note: 'public' })
    await release()
    expect(await answer).toEqual(refused)
  })

  test('is cast each change that was allowed when it was made', async () => {
    const { server, wire, stall } = await setUp()
    await wire.query({ posts: options })
    const release = await stall()
    await server.merge(['posts', 'a', 'note'], 'public')
    await server.merge(['posts', 'a'], { draft: true, note: 'secret' })
    await release()
    expect(wire.casts().at(-1).merge).toEqual({ posts: { a: { note: 'public' } } })
  })

  test('is checked again against the tree that its rows were read from', async () => {
    const { server, wire, hold } = await setUp({ slow: 'posts' })
    await wire.query({ posts: options })
    const release = hold()
    const checked = server.recheck()
    await drain()
    await server.merge(['posts', 'a', 'note'], 'public')
    await server.merge(['posts', 'a', 'draft'], true)
    await release()
    await checked
    expect(wire.casts()).toMatchObject([{ merge: { posts: { a: { note: 'public' } } } }])
  })
})

test('a list outlives a row that is edited and then deleted', async () => {
  const { server, wire, stall } = await setUp()
  await wire.query({ posts: list({ orderBy: 'at', limit: 5 }) })
  const release = await stall()
  await server.merge(['posts', 'a', 'note'], 'public')
  await server.delete(['posts', 'a'])
  await release()
  expect(wire.casts('riptide.revoked')).toEqual([])
  expect(wire.casts().at(-1).lists).toMatchObject([{ left: ['a'] }])
})

test.each([
  ['a client', ({ wire }) => wire.query({ posts: { a: {} } })],
  ['the server', ({ server }) => server.query(['posts', 'a']).catch((e) => ({ error: e.body }))],
])('%s is refused a path that was denied while a later rule waited', async (_, read) => {
  const given = await setUp({ slow: 'posts/:id' })
  const release = given.hold()
  const answer = read(given)
  await drain()
  await given.server.merge(['posts', 'a'], DRAFT)
  await release()
  expect(await answer).toEqual(refused)
})

test('code outside a rule reads the present tree', async () => {
  const { server, wire, stall } = await setUp()
  await wire.query({ posts: { subscribe: true } })
  const release = await stall()
  await server.merge(['posts', 'a', 'note'], 'public')
  await server.merge(['clock'], 1)
  await release()
  expect(server.get(['clock'])).toBe(1)
})

test('a write that a read rule makes is judged on the present tree', async () => {
  const seen = []
  let writing = false
  const mutationBefore = () => void seen.push(server.get(['clock']))
  const { server, wire, stall } = await setUp({
    before: () => void (writing && server.merge(['audit'], 1)),
    interceptors: [rule('audit', { mutationBefore })],
  })
  await wire.query({ posts: { subscribe: true } })
  const release = await stall()
  await server.mutation({ merge: { clock: 1, posts: { a: { note: 'public' } } } })
  await server.merge(['clock'], 2)
  writing = true
  await release()
  expect(seen).toEqual([2])
})
