// What one write costs the server, among many rows and many windows that it does not change.
import { createServer, rule } from 'riptide-react/server'
import { atMost, count, figure, median, report, table, takeTurns, times } from './harness.js'
import { check } from './rows.js'

const LIMIT = 50
const WRITES = 200
const WARM_UP = 5
const ROUNDS = 25

const listOf = (where) => JSON.stringify({ where, orderBy: 'due', limit: LIMIT })

/** Subscribes a connection of its own. Gives what it has been sent. */
function subscribe(server, where) {
  const heard = { frames: 0, last: '' }
  const send = (frame) => void (heard.frames++, (heard.last = frame))
  const body = { todos: { max: '', list: listOf(where), subscribe: true } }
  server
    .accept({ send, close() {} })
    .message(JSON.stringify({ type: 'call', key: 1, action: 'riptide.query', body }))
  check('Lists in the reply', JSON.parse(heard.last).body.lists.length, 1)
  return heard
}

/** Half the rows are Ann's, and each write moves one of them into her window or out of it. */
function prepare({ rows, others, changed = 1, whereOf, guarded = false }) {
  const row = (n) => ({ owner: n % 2 ? `user${n % 20_000}` : 'ann', due: n, title: `Todo ${n}` })
  const todos = Object.fromEntries(Array.from({ length: rows }, (_, n) => [`k${n}`, row(n)]))
  const indexes = [{ path: ['todos'], where: ['owner'], orderBy: 'due' }]
  const interceptors = guarded ? [rule('todos/:id', { queryBefore: () => undefined })] : []
  const server = createServer({ data: { todos }, indexes, interceptors })
  const started = performance.now()
  const mine = [subscribe(server, { owner: 'ann' })]
  const build = performance.now() - started
  for (let n = 1; n < changed; n++)
    mine.push(subscribe(server, { owner: 'ann', due: { gt: -1 - n } }))
  const idle = Array.from({ length: others }, (_, n) => subscribe(server, whereOf(n)))
  let writes = 0
  async function sample() {
    const started = performance.now()
    for (let n = 0; n < WRITES; n++)
      await server.merge(['todos', 'k200', 'due'], writes++ % 2 ? 200 : -1)
    const time = ((performance.now() - started) / WRITES) * 1000
    check(
      'Windows that heard each write',
      mine.filter(({ frames }) => frames === writes + 1).length,
      changed,
    )
    check('Other windows that heard any', idle.filter(({ frames }) => frames > 1).length, 0)
    return time
  }
  return { build, sample }
}

const otherOwners = {
  name: '10,000, each of another owner',
  others: 10_000,
  whereOf: (n) => ({ owner: `user${2 * n + 1}` }),
}
const otherDate = (n) => ({ owner: 'ann', due: { gte: 300 + n } })
const cases = [
  { name: 'None', rows: 1000, others: 0 },
  { name: 'None', rows: 100_000, others: 0 },
  { ...otherOwners, rows: 100_000 },
  {
    name: '10,000, each of the same owner from another date',
    rows: 100_000,
    others: 10_000,
    whereOf: otherDate,
  },
  { name: 'None', rows: 100_000, others: 0, changed: 10 },
  { name: 'None', rows: 100_000, others: 0, changed: 100 },
  { name: 'None', rows: 100_000, others: 0, guarded: true },
  { ...otherOwners, rows: 100_000, guarded: true },
  {
    name: '100, each of the same owner from another date',
    rows: 100_000,
    others: 100,
    whereOf: otherDate,
    guarded: true,
  },
]
const prepared = cases.map(prepare)
const samples = await takeTurns(
  prepared.map(({ sample }) => sample),
  ROUNDS,
  WARM_UP,
)
const medians = samples.map(median)
const [small, large, owners, dates] = medians
const [guardedAlone, guardedOwners] = medians.slice(-3)
const lines = cases.map(({ name, rows, changed = 1, guarded }, at) => [
  count(rows),
  guarded ? 'On rows' : 'None',
  changed,
  name,
  `${figure(medians[at])} µs`,
  times(medians[at] / large),
])
const built = (guarded) => {
  const alike = prepared.filter((_, at) => at > 0 && !!cases[at].guarded === guarded)
  return `${figure(median(alike.map(({ build }) => build)))} ms`
}
report(
  [
    table(['Rows', 'Rule', 'Windows changed', 'Other windows', 'One write', 'Ratio'], lines),
    `The first list builds the index: ${built(false)} for 100,000 rows, or ${built(true)} under the rule.`,
  ],
  [
    atMost('100,000 rows to 1,000', large / small, 2),
    atMost('With 10,000 other owners to without', owners / large, 1.5),
    atMost('With 10,000 other dates to without', dates / large, 1.5),
    atMost(
      'Under the rule, with 10,000 other owners to without',
      guardedOwners / guardedAlone,
      1.5,
    ),
  ],
)
process.exit()
