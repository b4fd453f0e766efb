// One write to 1,000 subscribers, beside a bare `ws` broadcast of the same frame.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { listen } from 'riptide-react/node'
import { createServer, rule } from 'riptide-react/server'
import { WebSocket, WebSocketServer } from 'ws'
import { atMost, figure, median, report, table, takeTurns, times } from './harness.js'
import { check } from './rows.js'

const SUBSCRIBERS = 1000
const UNRELATED = 10_000
const WARM_UP = 10
const ROUNDS = 100

const call = (action, body) => JSON.stringify({ type: 'call', key: 1, action, body })

async function open(url, query) {
  const socket = new WebSocket(url)
  await once(socket, 'open')
  if (!query) return socket
  socket.send(call('riptide.query', query))
  check(
    'The answer to a query',
    JSON.parse(String(await once(socket, 'message').then(([data]) => data))).type,
    'reply',
  )
  return socket
}

/** Gives the function that times one write, from its sending to the last subscriber's cast. */
async function join({ url, bare, unrelated }) {
  let left = 0
  let done
  const latest = []
  for (let n = 0; n < SUBSCRIBERS; n++) {
    const others = Array.from({ length: unrelated ? UNRELATED / SUBSCRIBERS : 0 }, (_, at) => [
      `${n}-${at}`,
      { subscribe: true },
    ])
    const query = { rooms: { main: { subscribe: true }, ...Object.fromEntries(others) } }
    const socket = await open(url, !bare && query)
    socket.on('message', (data) => {
      latest[n] = data
      if (!--left) done()
    })
  }
  const writer = await open(url, undefined)
  let n = 0
  return async () => {
    n++
    left = SUBSCRIBERS
    const all = new Promise((resolve) => (done = resolve))
    const merge = { rooms: { main: { row: { n, text: 'A line of chat' } } } }
    const started = performance.now()
    writer.send(call('riptide.mutation', { merge, delete: {}, client: 'bench', id: n }))
    await all
    const time = performance.now() - started
    const ending = `"n":${n},"text":"A line of chat"}}}},"delete":{}}}`
    const reached = latest.filter((data) => String(data).endsWith(ending)).length
    check('Subscribers that have this write', reached, SUBSCRIBERS)
    return time
  }
}

async function runClients(cases) {
  const writes = []
  for (const one of cases) writes.push(await join(one))
  const samples = await takeTurns(writes, ROUNDS, WARM_UP)
  process.send(samples.map(median), () => process.exit())
}

async function bareServer() {
  const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0 })
  await once(sockets, 'listening')
  sockets.on('connection', (writer) =>
    writer.on('message', (data) => {
      const { merge } = JSON.parse(String(data)).body
      const body = { merge, delete: {} }
      const frame = JSON.stringify({ type: 'cast', action: 'riptide.mutation', body })
      for (const socket of sockets.clients) if (socket !== writer) socket.send(frame)
    }),
  )
  return `ws://127.0.0.1:${sockets.address().port}`
}

async function runServers() {
  const serve = async (options?) => (await listen(createServer(options), { port: 0 })).url
  const guard = rule('rooms/:id', { queryBefore: ({ state }) => state.banned && { error: 'no' } })
  const cases = [
    { name: 'A bare `ws` broadcast', url: await bareServer(), bare: true },
    { name: 'The reference server', url: await serve() },
    { name: 'With 10,000 unrelated subscriptions', url: await serve(), unrelated: true },
    { name: 'With a read rule', url: await serve({ interceptors: [guard] }) },
  ]
  const clients = fork(fileURLToPath(import.meta.url), [JSON.stringify(cases)])
  clients.on('exit', (code) => code && process.exit(code))
  const [medians] = await once(clients, 'message')
  const [bare, plain, crowded] = medians
  const lines = cases.map(({ name }, at) => [
    name,
    `${figure(medians[at])} ms`,
    times(medians[at] / bare),
  ])
  report(
    [table(['Server', 'To the last subscriber', 'Ratio'], lines)],
    [
      atMost('The reference server to a bare broadcast', plain / bare, 1.5),
      atMost('With 10,000 unrelated subscriptions to without', crowded / plain, 1.1),
    ],
  )
  process.exit()
}

await (process.argv[2] ? runClients(JSON.parse(process.argv[2])) : runServers())
