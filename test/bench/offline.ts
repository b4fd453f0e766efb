// Node: writes that are made while the server is out of reach, and sent once it is back.
import { createClient, type Transport } from 'riptide-react/core'
import { createServer } from 'riptide-react/server'
import { atMost, count, figure, median, report, table, takeTurns } from './harness.js'
import { check, idOf, rowOf, upTo } from './rows.js'
import { nextTask } from './scripted-server.js'

const SIZES = [1000, 10_000]

/** A transport that opens when told to, and counts the writes sent before the first is answered. */
function gate(inner: Transport, roundTrip: number) {
  const later = (step: () => void) => (roundTrip ? void setTimeout(step, roundTrip / 2) : step())
  const state = { open() {}, ahead: 0 }
  const writes = new Set<number>()
  let answered = false
  const transport: Transport = {
    open(events) {
      const channel = inner.open({
        ...events,
        open: () => (state.open = events.open),
        message: (frame) =>
          later(() => {
            answered ||= writes.has(JSON.parse(frame as string).key)
            events.message(frame)
          }),
      })
      return {
        close: channel.close,
        send(frame) {
          const write = !answered && /"key":(\d+),"action":"riptide.mutation"/.exec(frame as string)
          if (write) state.ahead = writes.add(Number(write[1])).size
          later(() => channel.send(frame))
        },
      }
    },
  }
  return { transport, state }
}

/** `target` gives the index of the row that a write goes to. */
async function run(size: number, target: (write: number) => number, roundTrip: number) {
  const server = createServer()
  const { transport, state } = gate(server.transport(), roundTrip)
  const client = createClient({ transport })
  const rows = upTo(size).map((at) => [idOf(target(at)), rowOf(at)] as const)
  const [lastId, lastRow] = rows.at(-1)!
  client.watch(['rows'], () => {})
  await nextTask()

  const started = performance.now()
  const writes = rows.map(([id, row]) => client.merge(['rows', id], row))
  const queued = performance.now()
  check('The last write, offline', client.get(['rows', lastId, 'title']), lastRow.title)
  check('Writes sent offline', state.ahead, 0)
  state.open()
  await Promise.all(writes)
  const drained = performance.now()

  const reader = createClient({ transport: server.transport() })
  const stored = (await reader.fetch(['rows'])) as Record<string, { title: string }>
  check('Rows stored', Object.keys(stored).length, target(size - 1) + 1)
  check('The last write, stored', stored[lastId]!.title, lastRow.title)
  client.close()
  reader.close()
  return { queue: queued - started, drain: drained - queued, ahead: state.ahead }
}

const lines: string[][] = []
const goals = []
const newRow = (write: number) => write
for (const [name, target, roundTrip] of [
  ['each to a new row', newRow, 0],
  ['all to one row', () => 0, 0],
  ['new rows, 100 ms round trip', newRow, 100],
] as const) {
  const samples = await takeTurns(
    SIZES.map((size) => () => run(size, target, roundTrip)),
    5,
    1,
  )
  const [few, many] = samples.map((all, at) => {
    const size = SIZES[at]!
    const queue = median(all.map(({ queue }) => queue))
    const drain = median(all.map(({ drain }) => drain))
    const each = ((queue + drain) * 1000) / size
    lines.push([
      `${count(size)}, ${name}`,
      `${figure(queue)} ms`,
      `${figure(drain)} ms`,
      `${figure(each)} µs`,
    ])
    return each
  })
  goals.push(atMost(`Time for each write, 10,000 to 1,000, ${name}`, many! / few!, 1.5))
}

// The line is slow enough for the whole queue to leave first, unless it waits for replies.
const { ahead } = await run(10_000, newRow, 2000)

report(
  [table(['Writes', 'Queueing', 'Draining', 'Both, for each write'], lines)],
  [...goals, ['Sent before the first reply: all 10,000', count(ahead), ahead === 10_000]],
)
