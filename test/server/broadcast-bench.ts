// One write to 1,000 subscribers, beside a bare `ws` broadcast of the same frame.
// Run with: npx tsx test/server/broadcast-bench.ts
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { listen } from 'riptide-react/node'
import { createServer, rule } from 'riptide-react/server'
import { WebSocket, WebSocketServer } from 'ws'

const SUBSCRIBERS = 1000
const UNRELATED = 10_000
const WARM_UP = 50
const ROUNDS = 300

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]
const call = (action, body) => JSON.stringify({ type: 'call', key: 1, action, body })

async function open(url, query) {
  const socket = new WebSocket(url)
  await once(socket, 'open')
  if (!query) return socket
  socket.send(call('riptide.query', query))
  await once(socket, 'message')
  return socket
}

/** Gives the function that times one write, from its sending to the last subscriber's cast. */
async function join({ url, bare, unrelated }) {
  let left = 0
  let done
  for (let n = 0; n < SUBSCRIBERS; n++) {
    const others = Array.from({ length: unrelated ? UNRELATED / SUBSCRIBERS : 0 }, (_, at) => [
      `${n}-${at}`,
      { subscribe: true },
    ])
    const query = { rooms: { main: { subscribe: true }, ...Object.fromEntries(others) } }
    const socket = await open(url, !bare && query)
    socket.on('message', () => --left || done())
  }
  const writer = await open(url, undefined)
  return async (n) => {
    left = SUBSCRIBERS
    const all = new Promise((resolve) => (done = resolve))
    const merge = { rooms: { main: { row: { text: 'A line of chat', n } } } }
    const started = performance.now()
    writer.send(call('riptide.mutation', { merge, delete: {}, client: 'bench', id: n + 1 }))
    await all
    return performance.now() - started
  }
}

async function runClients(cases) {
  const writes = []
  for (const one of cases) writes.push(await join(one))
  const times = cases.map(() => [])
  // The cases take turns, so that the machine's noise falls on all alike.
  for (let n = 0; n < WARM_UP + ROUNDS; n++) {
    for (const [at, write] of writes.entries()) times[at].push(await write(n))
  }
  process.send(
    times.map((all) => median(all.slice(WARM_UP))),
    () => process.exit(),
  )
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
    { name: 'bare ws', url: await bareServer(), bare: true },
    { name: 'riptide', url: await serve() },
    { name: 'with 10,000 unrelated subscriptions', url: await serve(), unrelated: true },
    { name: 'with a read rule', url: await serve({ interceptors: [guard] }) },
  ]
  const clients = fork(fileURLToPath(import.meta.url), [JSON.stringify(cases)])
  clients.on('exit', (code) => code && process.exit(code))
  const [medians] = await once(clients, 'message')
  for (const [at, { name }] of cases.entries()) {
    const ratio = (medians[at] / medians[0]).toFixed(2)
    console.log(`${name.padEnd(38)}${medians[at].toFixed(2).padStart(7)} ms  ${ratio}x`)
  }
  process.exit()
}

await (process.argv[2] ? runClients(JSON.parse(process.argv[2])) : runServers())
