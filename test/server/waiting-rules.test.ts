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
  const { server } = await start({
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
  return { server, wire, hold, stall }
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

test.each([
  ['a row', { posts: { a: { subscribe: true } } }],
  ['the root', { subscribe: true }],
])('a subscription to %s is not cast what was denied when it was written', async (_, query) => {
  const { server, wire, stall } = await setUp()
  await wire.query(query)
  const release = await stall()
  await server.merge(['posts', 'a'], DRAFT)
  await server.merge(['posts', 'a'], { draft: false, note: 'public' })
  await release()
  expect(JSON.stringify(wire.frames)).not.toContain('secret')
  expect(wire.casts('riptide.revoked')).toMatchObject([refused])
})

/** A cast of a post's first note waits, while that note and all else moves on. Then `act` runs in its rule. */
async function inLateRule(act, interceptors = []) {
  let before = () => {}
  const { server, wire, stall } = await setUp({ before: () => before(), interceptors })
  await wire.query({ posts: { subscribe: true } })
  const release = await stall()
  await server.merge(['posts', 'a', 'note'], 'first')
  await server.mutation({
    merge: { clock: 2, posts: { a: { note: 'second' }, b: { draft: false } } },
  })
  let result
  before = () => {
    before = () => {}
    result = act(server)
  }
  await release()
  return result
}
const NOTE = ['posts', 'a', 'note']

test('a rule reads the row that is sent, and all else as it is now', async () => {
  const seen = await inLateRule((server) =>
    [NOTE, ['posts', 'b', 'draft'], ['clock']].map((path) => server.get(path)),
  )
  expect(seen).toEqual(['first', false, 2])
})

test('a rule that writes still reads that row, and the rules of its write the present', async () => {
  const seen = []
  let get
  const audit = rule('audit', { mutationBefore: () => void seen.push(get(NOTE)) })
  const after = await inLateRule(
    (server) => ((get = server.get), server.merge(['audit'], 1), get(NOTE)),
    [audit],
  )
  expect([after, seen]).toEqual(['first', ['second']])
})

test('code outside a rule reads the present', async () => {
  const { server, wire, stall } = await setUp()
  await wire.query({ posts: { subscribe: true } })
  const release = await stall()
  await server.merge(['posts', 'a'], DRAFT)
  await server.merge(NOTE, 'second')
  await release()
  expect(server.get(NOTE)).toBe('second')
})

test('a rule on the path asked reads its other parts as they are now', async () => {
  const members = []
  const queryBefore = () => void members.push(server.get(['room', 'members']))
  const { server, wire, stall } = await setUp({ interceptors: [rule('room', { queryBefore })] })
  await server.merge(['room', 'members'], 'ann')
  await wire.query({ room: { subscribe: true } })
  const release = await stall()
  await server.merge(['room', 'topic'], 'tea')
  await server.merge(['room', 'members'], 'nobody')
  await release()
  expect(members).toEqual(['ann', 'nobody', 'nobody'])
})

test('a query is not checked twice for a write to other data', async () => {
  let calls = 0
  const { server, wire, hold } = await setUp({ slow: 'posts/:id', before: () => void calls++ })
  const release = hold()
  const answer = wire.query({ posts: { a: {} } })
  await drain()
  await server.merge(['clock'], 1)
  await release()
  expect([(await answer).reply.merge.posts.a.at, calls]).toEqual([1, 1])
})
