// The thread behind `connectLive`. It answers one call at a time, and runs the busy clients.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { workerData } from 'node:worker_threads'
import { WebSocket } from 'ws'

const { url, busy, answered, port } = workerData

const BUSY_CLIENTS = 4
const BUSY_ROWS = 50
const BUSY_AT_MOST = 60 * 60_000
const table = `busy-${randomUUID()}`
let busyUntil = Date.now() + BUSY_AT_MOST

/** Resolves to a function that makes a call, and resolves to the text of its answer. */
async function connect() {
  const socket = new WebSocket(url, { perMessageDeflate: false })
  await once(socket, 'open')
  let waiting
  socket.on('message', (data) => JSON.parse(data).type === 'cast' || waiting.resolve(String(data)))
  socket.on('error', (error) => waiting?.reject(error))
  socket.on('close', () => waiting?.reject(new Error('The socket closed.')))
  return (action, body) =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject }
      const frame = `{"type":"call","key":1,"action":"${action}","body":${body}}`
      socket.send(frame, (error) => error && reject(error))
    })
}

/** Watches one table with the other busy clients, and replaces, deletes and reads its rows. */
async function keepBusy(_, client) {
  const call = await connect()
  const send = (action, body) => call(action, JSON.stringify(body))
  await send('riptide.query', { [table]: { subscribe: true } })
  for (let n = client; Date.now() < busyUntil; n += 7) {
    const inRow = (value) => ({ [table]: { [1000 + (n % BUSY_ROWS)]: value } })
    const merge = n % 5 ? inRow({ n, text: 'busy '.repeat(20) }) : {}
    await send('riptide.mutation', { merge, delete: inRow(1) })
    if (n % 3 === 0) await send('riptide.query', { [table]: { limit: 20 } })
    await sleep(5)
  }
}

const working = Promise.all(Array.from({ length: busy ? BUSY_CLIENTS : 0 }, keepBusy))
// `rest` reports it.
working.catch(() => {})
let connection

async function answer({ action, body }) {
  const call = await (connection ??= connect())
  if (action !== 'rest') return call(action, body)
  busyUntil = 0
  await working
  return call('riptide.mutation', JSON.stringify({ merge: {}, delete: { [table]: 1 } }))
}

port.on('message', async (message) => {
  const failure = (error) => JSON.stringify({ type: 'error', body: String(error) })
  port.postMessage(await answer(message).catch(failure))
  Atomics.store(answered, 0, 1)
  Atomics.notify(answered, 0)
})
