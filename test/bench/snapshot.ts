// Node: a snapshot, from the text of its frame to readable rows. Each load has a new process.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { atMost, count, figure, median, report, table, takeTurns, times } from './harness.js'
import { rowsText, scramble, upTo } from './rows.js'
import { replyFrame } from './scripted-server.js'

const NAMES = {
  parse: '`JSON.parse`',
  riptide: 'Riptide',
  tinybase: 'TinyBase',
  legend: 'Legend-State',
  zustand: 'zustand with immer',
}
type Name = keyof typeof NAMES

const lines: string[][] = []

async function race(size: number, order: 'sorted' | 'shuffled', names: Name[], rounds: number) {
  const indexes = upTo(size)
  if (order === 'shuffled') indexes.sort((a, b) => scramble(a) - scramble(b))
  const file = join(process.env.BENCH_SCRATCH!, 'snapshot.json')
  writeFileSync(file, replyFrame(2, `{"merge":{"rows":${rowsText(indexes)}},"delete":{}}`))
  const script = [...process.execArgv, join(import.meta.dirname, 'snapshot-load.ts')]
  const load = (name: Name) => (): { time: number; memory: number } =>
    JSON.parse(String(execFileSync(process.execPath, [...script, name, file, String(size)])))
  const medians = (await takeTurns(names.map(load), rounds)).map((samples) => ({
    time: median(samples.map(({ time }) => time)),
    memory: median(samples.map(({ memory }) => memory)),
  }))
  const [parse, ours] = medians as [(typeof medians)[0], (typeof medians)[0]]
  for (const [at, { time, memory }] of medians.entries()) {
    lines.push([
      `${count(size)}, ${order}`,
      NAMES[names[at]!],
      `${figure(time)} ms`,
      times(time / parse.time),
      `${figure(memory)} MB`,
      times(memory / parse.memory),
    ])
  }
  const goals = [
    atMost(`Time to \`JSON.parse\`, ${count(size)} ${order}`, ours.time / parse.time, 2),
    atMost(`Memory to \`JSON.parse\`, ${count(size)} ${order}`, ours.memory / parse.memory, 1.5),
  ]
  return { goals, perRow: ours.time / size }
}

const sorted = await race(100_000, 'sorted', Object.keys(NAMES) as Name[], 5)
const shuffled = await race(100_000, 'shuffled', ['parse', 'riptide'], 5)
const million = await race(1_000_000, 'sorted', ['parse', 'riptide'], 3)

report(
  [table(['Rows', 'Loaded by', 'Time', 'Ratio', 'Memory kept', 'Ratio'], lines)],
  [
    ...[sorted, shuffled, million].flatMap(({ goals }) => goals),
    atMost('Time for each row, 1,000,000 to 100,000', million.perRow / sorted.perRow, 1.5),
  ],
)
