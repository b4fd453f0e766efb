// Node: the cost of a cast while the client's own writes, to other rows, wait for their replies.
import { atMost, count, figure, median, report, table, takeTurns, times } from './harness.js'
import { check, idOf, rowsText, spread, upTo } from './rows.js'
import { castFrame, connect } from './scripted-server.js'

const ROWS = 100_000
const WATCHED = 200
const PENDING = [0, 1000, 10_000]

const text = rowsText(upTo(ROWS))

async function prepare(pending: number) {
  const { client, server } = await connect(() => `{"rows":${text}}`)
  const ids = spread(WATCHED, ROWS).map(idOf)
  const seen = new Map<string, unknown>()
  let wakes = 0
  client.watch(['rows'], () => {})
  for (const id of ids) {
    client.watch(['rows', id], () => {
      wakes++
      seen.set(id, client.get(['rows', id, 'count']))
    })
  }
  await server.settle()
  // The neighbours of the watched rows, and so in the same pages of the same branch.
  const others = spread(pending, ROWS).map((index) => idOf(index + 1))
  let settled = 0
  for (const id of others) client.merge(['rows', id, 'title'], 'Pending').finally(() => settled++)
  check('Frames sent', server.inbox.length, pending)
  let count = 0
  return () => {
    count++
    const frames = ids.map((id) => castFrame({ rows: { [id]: { count } } }))
    wakes = 0
    const started = performance.now()
    for (const frame of frames) server.deliver(frame)
    const time = ((performance.now() - started) * 1000) / WATCHED
    check('Wakes', wakes, WATCHED)
    for (const id of ids) check('A count', seen.get(id), count)
    check('Writes answered', settled, 0)
    if (pending) check('A pending title', client.get(['rows', others.at(-1)!, 'title']), 'Pending')
    return time
  }
}

const contenders = []
for (const pending of PENDING) contenders.push(await prepare(pending))
const medians = (await takeTurns(contenders, 200, 50)).map(median)
const none = medians[0]!

report(
  [
    table(
      ['Writes pending', 'One cast', 'Ratio'],
      medians.map((time, at) => [count(PENDING[at]!), `${figure(time)} µs`, times(time / none)]),
    ),
  ],
  [atMost('1,000 pending to none', medians[1]! / none, 2)],
)
process.exit()
