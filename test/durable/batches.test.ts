// Group commit: what shares a batch, and who may see it before it is committed.
import { setImmediate as nextTask } from 'node:timers/promises'
import { rule } from 'riptide-react/server'
import { expect, test, vi } from 'vitest'
import { openStore } from '../../src/node/store/address.js'
import { connect, drain, gate, start } from '../server/wire.js'
import { scratchStore } from '../support/stores.js'

const add = [{ op: 'increment', path: ['n'], by: 1 }]

/** Puts a function of the test's around each commit. */
async function aroundCommits(around) {
  const sample = await openStore(await scratchStore(), 'write')
  await sample.close()
  const prototype = Object.getPrototypeOf(sample)
  const { append } = prototype
  return vi.spyOn(prototype, 'append').mockImplementation(function (entry) {
    return around(() => append.call(this, entry))
  })
}

test("one connection's writes share commits, and each is cast and answered in turn", async () => {
  const { server } = await start()
  const wire = connect(server)
  await wire.query({ n: { subscribe: true } })
  await Promise.all(Array.from({ length: 300 }, () => wire.pipeline(add)))
  expect(server.status().commits).toBeLessThan(150)
  expect(wire.frames.slice(1).map(({ body }) => body.merge?.n ?? -body[0])).toEqual(
    Array.from({ length: 300 }, (_, at) => [at + 1, -at - 1]).flat(),
  )
})

test('nothing is seen before it is committed, except by a write rule', async ({
  onTestFinished,
}) => {
  // Both writes have to share a turn, however slow the machine.
  const clock = vi.spyOn(process, 'uptime').mockReturnValue(process.uptime())
  onTestFinished(() => clock.mockRestore())
  const { passed, open } = gate()
  const seen = []
  const look = (who) => void seen.push([who, server.get(['a'])])
  const { server } = await start({
    handlers: { look: () => look('handler') },
    interceptors: [
      rule('a', {
        mutationAfter: () => look('after'),
        mutationEffect: () => () => look('effect'),
      }),
      rule('b', {
        async mutationBefore() {
          look('rule')
          await nextTask()
          look('rule, after a wait')
          setImmediate(() => look("rule's timer"))
        },
      }),
    ],
  })
  const [writer, second, watcher] = [connect(server), connect(server), connect(server)]
  await Promise.all([writer.sync(), second.sync(), watcher.query({ a: { subscribe: true } })])
  server.onCommit(({ merge }) => merge.a && look('onCommit'))
  const spy = await aroundCommits((commit) => passed.then(commit))
  onTestFinished(() => (open(), spy.mockRestore()))
  const written = Promise.all([writer.write({ a: 1 }), second.write({ b: 1 })])
  await vi.waitUntil(() => seen.length === 3)
  await watcher.call('look')
  expect([(await watcher.query({ a: {} })).reply.merge, await server.query(['a'])]).toEqual([
    {},
    undefined,
  ])
  expect([watcher.casts(), writer.frames.length]).toEqual([[], 1])
  open()
  await written
  await drain()
  expect(Object.fromEntries(seen)).toEqual({
    rule: 1,
    'rule, after a wait': 1,
    "rule's timer": undefined,
    handler: undefined,
    onCommit: 1,
    after: 1,
    effect: 1,
  })
})

test('of two claims to a name in one batch, one wins', async () => {
  const mutationBefore = ({ path }) => server.get(path) !== undefined && { error: 'taken' }
  const { server } = await start({ interceptors: [rule('name', { mutationBefore })] })
  const wire = connect(server)
  const answers = await Promise.all([wire.write({ name: 1 }), wire.write({ name: 2 })])
  expect(answers).toEqual([{ reply: 'ok' }, { error: 'taken' }])
})

test("what mutationAfter writes comes before the connection's next write", async () => {
  const mutationAfter = async () => void (await nextTask(), await server.merge(['b'], 'derived'))
  const { server } = await start({ interceptors: [rule('a', { mutationAfter })] })
  const wire = connect(server)
  await Promise.all([wire.write({ a: 1 }), wire.write({ b: 'own' })])
  expect(server.get(['b'])).toBe('own')
})

test('a login waits for the writes ahead of it, and a query sees them', async () => {
  const users = []
  const { server } = await start({
    handlers: { login: (user, { state }) => void (state.user = user) },
    interceptors: [rule('a', { mutationEffect: ({ state }) => void users.push(state.user) })],
  })
  const wire = connect(server, { state: { user: 'ann' } })
  const answers = [
    wire.write({ a: 1 }),
    wire.call('login', 'bob'),
    wire.write({ a: 2 }),
    wire.query({}),
  ]
  expect([(await Promise.all(answers))[3].reply.merge, users]).toEqual([{ a: 2 }, ['ann', 'bob']])
})

test.for(['before', 'after'])(
  'a commit that fails %s it is made applies once',
  async (when, { onTestFinished }) => {
    const store = await scratchStore()
    const { server, logged } = await start({ store })
    let tries = 0
    const spy = await aroundCommits(async (commit) => {
      if (tries++ > 0) return commit()
      if (when === 'after') await commit()
      throw new Error('no luck')
    })
    onTestFinished(() => spy.mockRestore())
    const wire = connect(server)
    expect(await Promise.all([wire.pipeline(add), wire.pipeline(add)])).toEqual([
      { reply: [1] },
      { reply: [2] },
    ])
    await server.close()
    expect(logged).toEqual([
      expect.stringMatching(/^store_failing: .*no luck/),
      expect.stringMatching(/^store_recovered/),
    ])
    expect((await start({ store })).server.get([])).toEqual({ n: 2 })
  },
)

test('close finishes the writes and effects under way, and later writes are refused', async () => {
  const store = await scratchStore()
  const effect = async () => void (await nextTask(), await server.merge(['effect'], 1))
  const { server } = await start({
    store,
    interceptors: [rule('a', { mutationEffect: () => effect })],
  })
  await server.merge(['a'], 1)
  const written = server.merge(['b'], 1)
  await server.close()
  await written
  await expect(server.merge(['c'], 1)).rejects.toMatchObject({ code: 'closed' })
  expect((await start({ store })).server.get([])).toEqual({ a: 1, b: 1, effect: 1 })
})
