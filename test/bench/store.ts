// The server on each store, with durable commits, as real processes. Most clients are raw sockets.
//
// BENCH_POSTGRES names a database to use in place of a scratch cluster. With ELIXIR_URL, the Elixir
// server at that address takes its turns too: give it the same database.
import { createClient } from 'riptide-react/core'
import { sql, startCluster } from '../support/cluster.js'
import {
  atMost,
  count,
  figure,
  median,
  report,
  table,
  takeTurns,
  times,
  type Goal,
} from './harness.js'
import { check, upTo } from './rows.js'
import { dial, loop, scratch, serve } from './store-processes.js'
import { sizes } from './store-sizes.js'

const CONNECTIONS = 50
const QUEUED = 10_000
const IDLE = 10_000
const WATCHING = 1000

const { BENCH_POSTGRES, ELIXIR_URL, BENCH_PARTS = 'writes,subscribers,sizes' } = process.env
const cluster = BENCH_POSTGRES ? undefined : await startCluster()
const database = BENCH_POSTGRES ?? cluster.address
const schemas = []
let files = 0

const stores = {
  SQLite: async () => `sqlite:${scratch(`${++files}.db`)}`,
  async PostgreSQL() {
    const schema = `bench_${process.pid}_${schemas.length}`
    await sql(database, `CREATE SCHEMA ${schema}`)
    schemas.push(schema)
    return `${database}?options=-csearch_path%3D${schema}`
  },
}
const tables: string[] = []
const goals: Goal[] = []

/** The seconds from a real client's `connect()` until the writes that it queued offline are confirmed. */
async function timeReturn(url) {
  const [client, key] = [createClient({ url }), String(Math.random())]
  client.watch([key], () => {})
  await client.fetch([key])
  client.connection.transport.disconnect()
  const queue = upTo(QUEUED).map((n) => client.merge([key, `r${n}`], { n, text: 'A line of chat' }))
  const started = performance.now()
  client.connect()
  await Promise.all(queue)
  const seconds = (performance.now() - started) / 1000
  client.close()
  const wire = await dial(url)
  const { merge } = await wire.call('riptide.query', { [key]: {} })
  check('Queued rows that are stored', Object.keys(merge[key]).length, QUEUED)
  wire.close()
  return seconds
}

async function writes() {
  const [postgres, shared] = [await stores.PostgreSQL(), await stores.PostgreSQL()]
  const contenders = [
    { name: 'SQLite', servers: [await serve(await stores.SQLite())] },
    { name: 'PostgreSQL', servers: [await serve(postgres)] },
    { name: 'PostgreSQL, two processes', servers: [await serve(shared), await serve(shared)] },
    ...(ELIXIR_URL ? [{ name: 'The Elixir server', servers: [{ url: ELIXIR_URL }] }] : []),
  ]
  const key = `bench${process.pid}`
  const rates = await takeTurns(
    contenders.map(({ servers }) => async () => {
      const wires = await Promise.all(
        upTo(CONNECTIONS).map((at) => dial(servers[at % servers.length].url)),
      )
      const write = (at, n) => ({
        merge: { [key]: { [`${at}-${n % 200}`]: { n, text: 'A line of chat' } } },
      })
      // The Elixir server refuses a write that has waited too long for its pool.
      const rate = await loop(wires, write, { ms: 2000, mayRefuse: servers[0].url === ELIXIR_URL })
      for (const wire of wires) wire.close()
      return rate
    }),
    5,
    1,
  )
  const ours = contenders.slice(0, 2)
  const queues = await takeTurns(
    ours.map(
      ({ servers: [server] }) =>
        () =>
          timeReturn(server.url),
    ),
    3,
  )
  if (ELIXIR_URL)
    await (await dial(ELIXIR_URL)).call('riptide.mutation', { merge: {}, delete: { [key]: 1 } })
  for (const { servers } of contenders) for (const server of servers) await server.stop?.()

  const [sqlite, one, , elixir] = rates.map(median)
  const lines = contenders.map(({ name }, at) => [
    name,
    count(Math.round(median(rates[at]))),
    queues[at] ? `${figure(median(queues[at]))} s` : '',
  ])
  tables.push(table(['Server', 'Writes a second, 50 connections', '10,000 queued writes'], lines))
  if (elixir)
    goals.push([
      'PostgreSQL to the Elixir server: at least 3×',
      times(one / elixir),
      one >= 3 * elixir,
    ])
  goals.push(['SQLite to PostgreSQL: at least 1×', times(sqlite / one), sqlite >= one])
  const slowest = Math.max(...queues.map(median))
  goals.push(['10,000 queued writes: at most 3 s', `${figure(slowest)} s`, slowest <= 3])
}

async function subscribe(url, length, query, heard?) {
  const wires = []
  while (wires.length < length) {
    const join = async () => {
      const wire = await dial(url, heard)
      await wire.call('riptide.hello', { client: String(Math.random()) })
      await wire.call('riptide.query', query())
      return wire
    }
    wires.push(...(await Promise.all(upTo(Math.min(100, length - wires.length)).map(join))))
  }
  return wires
}

/** The seconds from a SIGTERM to the exit, with a disconnect write on each wire and a busy survivor. */
async function timeStop(server, wires, survivor) {
  const leave = (at) => ({ key: 'left', mutation: { merge: { left: { [at]: true } }, delete: {} } })
  await Promise.all(wires.map((wire, at) => wire.call('riptide.on_disconnect', leave(at))))
  const writers = await Promise.all(upTo(CONNECTIONS).map(() => dial(survivor.url)))
  const load = loop(writers, (at, n) => ({ merge: { load: { [at]: n } } }), { ms: 8000 })
  const started = performance.now()
  await server.stop()
  const seconds = (performance.now() - started) / 1000
  const { merge } = await (await dial(survivor.url)).call('riptide.query', { left: {} })
  check('Disconnect writes made', Object.keys(merge.left ?? {}).length, wires.length)
  await load
  return seconds
}

async function subscribers() {
  const store = await stores.PostgreSQL()
  const [first, second] = [await serve(store), await serve(store)]
  const before = await first.memory()
  let serial = 0
  const idle = await subscribe(first.url, IDLE - WATCHING / 2, () => ({
    own: { [serial++]: { subscribe: true } },
  }))
  let left = 0
  let done
  const heard = () => --left || done()
  const room = () => ({ room: { subscribe: true } })
  const near = await subscribe(first.url, WATCHING / 2, room, heard)
  const after = await first.memory()
  const far = await subscribe(second.url, WATCHING / 2, room, heard)
  const writer = await dial(first.url)
  const write = async () => {
    left = WATCHING
    const all = new Promise((resolve) => (done = resolve))
    const started = performance.now()
    const answered = writer.call('riptide.mutation', {
      merge: { room: { n: serial++ } },
      delete: {},
    })
    await all
    const ms = performance.now() - started
    await answered
    return ms
  }
  const [samples] = await takeTurns([write], 500, 20)
  const p99 = samples.toSorted((a, b) => a - b)[Math.ceil(samples.length * 0.99) - 1]
  const each = (kind) => `${figure((after[kind] - before[kind]) / IDLE / 1000)} kB`
  const stop = await timeStop(first, [...idle, ...near], second)
  const head = [
    'Heap for each subscriber',
    'Resident memory for each',
    'To the last cast, p50',
    'p99',
    'SIGTERM',
  ]
  tables.push(
    table(head, [
      [
        each('heapUsed'),
        each('rss'),
        `${figure(median(samples))} ms`,
        `${figure(p99)} ms`,
        `${figure(stop)} s`,
      ],
    ]),
  )
  await second.stop()
  for (const wire of [...idle, ...near, ...far, writer]) wire.close()
}

try {
  if (BENCH_PARTS.includes('writes')) await writes()
  if (BENCH_PARTS.includes('subscribers')) await subscribers()
  if (BENCH_PARTS.includes('sizes')) {
    const { lines, head, worst } = await sizes(stores)
    tables.push(table(head, lines))
    goals.push(
      ['A million rows start in 15 s', `${figure(worst.seconds)} s`, worst.seconds <= 15],
      ['And in 1 GB', `${figure(worst.bytes / 1e6)} MB`, worst.bytes <= 1e9],
      atMost('The start, with ten times the data', worst.startRatio, 10),
      atMost("A write's processor time, with ten times the data", worst.writeRatio, 1.1),
    )
  }
  report(tables, goals)
} finally {
  if (cluster) await cluster.remove()
  else for (const schema of schemas) await sql(database, `DROP SCHEMA ${schema} CASCADE`)
}
process.exit()
