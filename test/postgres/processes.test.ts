// Every feature across two servers on one database.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { rule } from 'riptide-react/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Progress } from '../../src/node/progress.js'
import { importTree } from '../../src/node/transfer.js'
import { connect, drain, gate, start } from '../server/wire.js'
import { until } from '../support/processes.js'
import { checkpoint, scratchFolder, scratchStore, sql } from '../support/stores.js'
import { lineTo } from './line.js'

const add = [{ op: 'increment', path: ['n'], by: 1 }]
const live = { subscribe: true }
const hello = (wire) => wire.call('riptide.hello', { client: 'c' })
const leave = (wire, merge) => wire.call('riptide.on_disconnect', { key: 'k', mutation: { merge } })

/** Two servers that start together on a new store. `a` reaches it over `line`. */
async function pair(options: (name) => object = () => ({})) {
  const store = await scratchStore()
  const line = await lineTo(store, onTestFinished)
  const [first, second] = await Promise.all([
    start({ ...options('a'), store: line.store }),
    start({ ...options('b'), store }),
  ])
  return { store, line, a: first.server, b: second.server, logged: first.logged }
}

test('servers that start together make the tables once, and one seed wins', async () => {
  const store = await scratchStore()
  const all = await Promise.all([0, 1, 2, 3, 4].map((n) => start({ store, data: { [n]: 1 } })))
  const trees = new Set(all.map(({ server }) => JSON.stringify(server.get([]))))
  expect([...trees]).toEqual([expect.stringMatching(/^{"\d":1}$/)])
})

test('a write is cast and announced everywhere; its mutationAfter and effect run where it was taken', async () => {
  const ran = []
  const { a, b } = await pair((name) => ({
    interceptors: [
      rule('t', {
        mutationAfter: () => void ran.push(`after ${name}`),
        mutationEffect: () => () => ran.push(`effect ${name}`),
      }),
    ],
  }))
  const watcher = connect(b)
  await watcher.query({ t: live })
  b.onCommit(() => ran.push('onCommit b'))
  // Larger than a notification can be.
  const merge = { t: { text: 'x'.repeat(20_000) } }
  await connect(a).write(merge, {}, { client: 'c', id: 1 })
  await until(() => watcher.casts().length)
  expect(watcher.casts()).toEqual([{ merge, delete: {} }])
  expect(ran.sort()).toEqual(['after a', 'effect a', 'onCommit b'])
})

test('a process that stopped in good order is not reported lost by one that is behind', async () => {
  const store = await scratchStore()
  const { server, logged } = await start({ store })
  const append = (...changes) =>
    `INSERT INTO riptide_log SELECT max(seq) + 1, 't', 0, '${JSON.stringify({ changes })}' FROM riptide_log`
  const mark = (n) => ({ type: 'write', mutation: { merge: { n }, delete: {} } })
  await sql(
    store,
    `INSERT INTO riptide_processes VALUES ('other', now() + interval '1 hour');
     ${append({ type: 'connection', id: 'other.1', process: 'other', opened: 0 }, mark(1))}`,
  )
  await until(() => server.get(['n']) === 1)
  // The lock keeps the server from its last entry for longer than a renewal of the leases takes.
  const last = append({ type: 'forget', id: 'other.1' }, mark(2))
  const slow = sql(store, `BEGIN; LOCK riptide_log; ${last}; SELECT pg_sleep(2); COMMIT`)
  const sleeping = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
  await until(async () => (await sql(store, sleeping)).length)
  await sql(store, "DELETE FROM riptide_processes WHERE id = 'other'")
  await slow
  await until(() => server.get(['n']) === 2)
  expect(logged).toEqual([])
})

test('a window on one server follows the writes that another takes', async () => {
  const { a, b } = await pair(() => ({ indexes: [{ path: ['t'], orderBy: 'n' }] }))
  await a.merge(['t'], { x: { n: 1 }, y: { n: 2 } })
  const watcher = connect(b)
  const list = JSON.stringify({ orderBy: 'n', limit: 1 })
  expect((await watcher.query({ t: { list, ...live } })).reply.merge).toEqual({
    t: { x: { n: 1 } },
  })
  await a.merge(['t', 'x', 'n'], 3)
  await until(() => watcher.casts().length)
  expect(watcher.casts()[0].lists).toEqual([
    { path: ['t'], list, merge: { t: { y: { n: 2 } } }, left: ['x'], beyond: 1, last: ['y', 2] },
  ])
})

test('a server that hears no notification still follows, and a new connection is never behind', async () => {
  const { store, a, b } = await pair()
  await a.merge(['n'], 0)
  const entry = (n) =>
    JSON.stringify({ changes: [{ type: 'write', mutation: { merge: { n }, delete: {} } }] })
  const quietly = (n) =>
    sql(store, "INSERT INTO riptide_log SELECT max(seq) + 1, 't', 7, $1 FROM riptide_log", [
      entry(n),
    ])
  await quietly(1)
  await until(() => b.get(['n']) === 1)
  for (const n of [2, 3, 4]) {
    await quietly(n)
    expect((await connect(b).query({ n: {} })).reply.merge).toEqual({ n })
  }
})

test('the same write ids, sent to both at once, apply once and in order', async () => {
  const { a, b } = await pair()
  const send = (wire) =>
    Promise.all(
      Array.from({ length: 3000 }, (_, at) => wire.pipeline(add, { client: 'c', id: at + 1 })),
    )
  const expected = Array.from({ length: 3000 }, (_, at) => ({ reply: [at + 1] }))
  expect(await Promise.all([send(connect(a)), send(connect(b))])).toEqual([expected, expected])
})

test('increments under a slow rule all count, on both', async () => {
  const { a, b } = await pair(() => ({
    interceptors: [rule('n', { mutationBefore: () => sleep(3) })],
  }))
  const send = (server) => {
    const wire = connect(server)
    return Array.from({ length: 100 }, () => wire.pipeline(add))
  }
  const answers = await Promise.all([...send(a), ...send(b)])
  expect(new Set(answers.map(({ reply }) => reply[0])).size).toBe(200)
})

test('an expiry is made once, and a write on the other server cancels one', async () => {
  const { a, b } = await pair(() => ({ data: { gone: 1, kept: 1 } }))
  const deletes = []
  a.onCommit((mutation) => mutation.delete.gone && deletes.push(mutation))
  const expire = (key) => ({ op: 'expire', path: [key], ms: 60_000 })
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  await connect(a).pipeline([expire('gone'), expire('kept')])
  await connect(b).pipeline([{ op: 'set', path: ['kept'], value: 2 }])
  await vi.advanceTimersByTimeAsync(60_000)
  await drain()
  expect([a.get([]), b.get([]), deletes.length]).toEqual([{ kept: 2 }, { kept: 2 }, 1])
})

test('broadcast and recheck reach the other server', async () => {
  let banned = false
  const { a, b } = await pair(() => ({
    interceptors: [rule('t', { queryBefore: () => banned && { error: 'no' } })],
  }))
  const wires = [connect(a), connect(b)]
  for (const wire of wires) await wire.query({ t: live })
  a.broadcast('news', { n: 1 })
  banned = true
  await a.recheck()
  await drain()
  for (const wire of wires) {
    expect([wire.casts('news'), wire.casts('riptide.revoked')]).toEqual([
      [{ n: 1 }],
      [{ path: ['t'], error: 'no' }],
    ])
  }
})

test("a client's new connection ends its old one, whose writes cannot land on the new one's", async () => {
  const { passed, open } = gate()
  const seen = []
  const { a, b } = await pair(() => ({
    handlers: { login: (user, { state }) => void (state.user = user) },
    interceptors: [
      rule('slow', { mutationBefore: () => passed }),
      rule('on', { mutationAfter: ({ value, state }) => void seen.push([value, state.user]) }),
    ],
  }))
  const old = connect(a)
  await Promise.all([hello(old), leave(old, { on: 'left' }), old.call('login', 'ann')])
  void old.write({ slow: 1, on: 'stale' })
  const fresh = connect(b)
  await Promise.all([hello(fresh), fresh.write({ on: 'back' })])
  open()
  await drain()
  expect([old.closed.code, fresh.closed, a.get([])]).toEqual([1000, undefined, { on: 'back' }])
  expect(seen).toEqual([
    ['left', 'ann'],
    ['back', undefined],
  ])
})

test('it takes over at once from a server that cannot be reached', async () => {
  const { a, b, line } = await pair()
  const old = connect(a)
  await Promise.all([hello(old), leave(old, { on: 'left', ran: true })])
  await drain()
  line.refusing = true
  line.cut()
  const fresh = connect(b)
  await Promise.all([hello(fresh), fresh.write({ on: 'back' })])
  line.refusing = false
  await until(() => old.closed)
  await drain()
  expect(a.get([])).toEqual({ on: 'back', ran: true })
})

test("an old connection's late hello ends itself, not the new one", async () => {
  const { a, b } = await pair()
  const old = connect(a)
  await leave(old, { ran: true })
  await sleep(5)
  const fresh = connect(b)
  await hello(fresh)
  void hello(old)
  await until(() => old.closed)
  await drain()
  expect([fresh.closed, b.get([])]).toEqual([undefined, undefined])
})

test("a batch whose place is taken is never shown: clients send again, and the server's own writes keep their order", async () => {
  const { a, b, line } = await pair()
  const [writer, watcher] = [connect(a), connect(a)]
  await Promise.all([writer.sync(), watcher.query({ n: live })])
  line.onCommit = () => ((line.refusing = true), 'before')
  void writer.pipeline(add, { client: 'c', id: 1 })
  const first = a.merge(['own'], 1)
  await until(() => line.refusing)
  const second = a.merge(['own'], 2)
  await b.merge(['n'], 10)
  line.onCommit = () => undefined
  line.refusing = false
  await Promise.all([first, second])
  expect([writer.closed.code, a.get([])]).toEqual([1012, { n: 10, own: 2 }])
  expect(await connect(a).pipeline(add, { client: 'c', id: 1 })).toEqual({ reply: [11] })
  expect(watcher.casts().map(({ merge }) => merge.n)).toEqual([10, 11])
})

test.each(['it has fallen behind the log', 'an import has replaced the data'])(
  'a server loads afresh when %s',
  async (cause) => {
    const { store, a, b, line, logged } = await pair(() => ({
      data: { old: 1 },
      indexes: [{ path: [] }],
    }))
    const [wire, missed] = [connect(a), []]
    await wire.query(live)
    await wire.query({ list: '{}' })
    a.onCommit((mutation) => missed.push(mutation))
    if (cause.includes('import')) {
      const source = join(scratchFolder(), 'data.json')
      writeFileSync(source, '{"new": 1}')
      await importTree({ store, source, overwrite: true }, new Progress({}))
    } else {
      line.refusing = true
      line.cut()
      await b.mutation({ merge: { new: 1 }, delete: { old: 1 } })
      await checkpoint(b, store)
      await checkpoint(b, store)
      line.refusing = false
    }
    await until(() => a.get(['new']))
    expect([wire.closed.code, missed]).toEqual([1012, [{ merge: { new: 1 }, delete: { old: 1 } }]])
    expect(logged.join('\n')).toMatch(/^reloaded: /m)
    expect((await connect(a).query({ list: '{}' })).reply.merge).toEqual({ new: 1 })
    expect(await connect(a).pipeline(add)).toEqual({ reply: [1] })
    await until(() => b.get(['n']))
    expect(b.get([])).toEqual({ n: 1, new: 1 })
  },
)

test('a commit waits for the disk, although the database says not to', async () => {
  const store = await scratchStore()
  const { server } = await start({ store: `${store}%20-csynchronous_commit%3Doff` })
  await sql(
    store,
    "ALTER TABLE riptide_log ADD mode text DEFAULT current_setting('synchronous_commit')",
  )
  await server.merge(['a'], 1)
  expect(await sql(store, 'SELECT mode FROM riptide_log ORDER BY seq DESC LIMIT 1')).toEqual([
    { mode: 'on' },
  ])
})
