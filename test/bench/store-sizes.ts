// What the size of the tree costs: an import, an export, a start, and a write.
import { appendFileSync, closeSync, openSync, statSync, writeFileSync } from 'node:fs'
import { count, figure } from './harness.js'
import { check, idOf, rowOf, scramble, upTo } from './rows.js'
import { dial, loop, scratch, serve, timeCommand } from './store-processes.js'

const SIZES = [100_000, 1_000_000]

// Enough to bring on a checkpoint of the larger tree, so that its cost is counted.
const WRITES = 220_000

function writeRows(size) {
  const file = scratch(`${size}.json`)
  const text = (at) => `"${idOf(at)}":${JSON.stringify({ at: 1.7e12 + at, ...rowOf(at) })}`
  writeFileSync(file, '{"rows":{')
  for (let from = 0; from < size; from += 10_000) {
    appendFileSync(file, (from ? ',' : '') + upTo(10_000).map((at) => text(from + at)))
  }
  appendFileSync(file, '}}\n')
  return file
}

async function measure(store, size, file) {
  const imported = await timeCommand(['import', file, '--store', store])
  const output = openSync(scratch('export.json'), 'w')
  const exported = await timeCommand(['export', '--store', store], output)
  closeSync(output)
  check('The size of the export', statSync(scratch('export.json')).size, statSync(file).size)

  const server = await serve(store)
  const before = await server.usage()
  const wires = await Promise.all(upTo(50).map(() => dial(server.url)))
  const write = (at, n) => ({
    merge: { rows: { [idOf(scramble(n * 50 + at) % size)]: { count: n } } },
  })
  const rate = await loop(wires, write, { writes: WRITES })
  const after = await server.usage()
  const busy = (usage) => usage.userCPUTime + usage.systemCPUTime
  await server.stop()
  const again = await serve(store)
  const restarted = await again.usage()
  const bytes = Math.max(before.maxRSS, restarted.maxRSS) * 1024
  await again.stop()
  const cost = (busy(after) - busy(before)) / WRITES
  return {
    imported,
    exported,
    first: server.seconds,
    later: again.seconds,
    bytes,
    rate,
    cost,
    busy: [before, restarted].map((usage) => busy(usage) / 1e6),
  }
}

/** Measures each store at each size. Gives a table, and the worst of each figure that has a goal. */
export async function sizes(stores) {
  const files = SIZES.map(writeRows)
  const lines = []
  const worst = { seconds: 0, bytes: 0, startRatio: 0, writeRatio: 0 }
  for (const [name, makeStore] of Object.entries(stores)) {
    const results = []
    for (const [at, size] of SIZES.entries()) {
      const one = await measure(await makeStore(), size, files[at])
      const seconds = [one.imported, one.exported, one.first, one.later].map(
        (s) => `${figure(s)} s`,
      )
      const load = [
        `${figure(one.bytes / 1e6)} MB`,
        count(Math.round(one.rate)),
        `${figure(one.cost)} µs`,
      ]
      lines.push([name, count(size), ...seconds, `${one.busy.map(figure).join(' s, ')} s`, ...load])
      console.error(lines.at(-1).join(' | '))
      results.push(one)
    }
    const [small, large] = results
    worst.seconds = Math.max(worst.seconds, large.first, large.later)
    worst.bytes = Math.max(worst.bytes, large.bytes)
    worst.startRatio = Math.max(
      worst.startRatio,
      large.first / small.first,
      large.later / small.later,
    )
    worst.writeRatio = Math.max(worst.writeRatio, large.cost / small.cost)
  }
  const head = ['Store', 'Rows', 'Import', 'Export', 'Start', 'Start after the writes']
  return {
    head: [
      ...head,
      'Their processor time',
      'Peak memory at a start',
      'Writes a second',
      'Processor time a write',
    ],
    lines,
    worst,
  }
}
