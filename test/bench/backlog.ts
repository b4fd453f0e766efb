// Node and Chromium: what a long queue costs the client, in processor time.
import { join } from 'node:path'
import { withBrowser } from './browser.js'
import { atMost, count, figure, report, table, times, type Goal } from './harness.js'
import { CASES, run } from './pages/backlog.js'
import { CATEGORIES, longestTasks, marked } from './trace.js'

const [FEW, MANY] = [2000, 20_000]
const names = Object.keys(CASES)

/** The mean of as many runs as make `MANY` writes, so that both sizes pay for their garbage. */
async function processorTime(name: string, size: number): Promise<number> {
  globalThis.gc!()
  const started = process.cpuUsage()
  for (let made = 0; made < MANY; made += size) await run(name, size)
  const { user, system } = process.cpuUsage(started)
  return (user + system) / 1000 / (MANY / size)
}

const measured: [few: number, many: number][] = []
for (const name of names) {
  await run(name, FEW)
  measured.push([await processorTime(name, FEW), await processorTime(name, MANY)])
}

const tasks = await withBrowser(join(import.meta.dirname, 'pages/backlog.ts'), async (open) => {
  const page = await open()
  const browser = page.context().browser()!
  await browser.startTracing(page, { categories: CATEGORIES })
  for (const name of names) {
    await page.evaluate(marked(name, `bench.run(${JSON.stringify(name)}, ${MANY})`))
  }
  return longestTasks(await browser.stopTracing(), names, 'cpu').map(({ whole }) => whole.cpu)
})

const ratios = measured.map(([few, many]) => many / few)
function shortTasks(what: string, closes: boolean): Goal {
  const slowest = Math.max(...tasks.filter((_, at) => !!CASES[names[at]].closes === closes))
  return [`The longest task ${what}: at most 100 ms`, `${figure(slowest)} ms`, slowest <= 100]
}
const goals: Goal[] = [
  atMost('Ten times the queue, in the worst case', Math.max(...ratios), 12),
  shortTasks('while connecting', false),
  shortTasks('on closing', true),
]
const rows = names.map((name, at) => [
  name,
  ...measured[at]!.map((time) => `${figure(time)} ms`),
  times(ratios[at]!),
  `${figure(tasks[at]!)} ms`,
])
report([table(['Writes', count(FEW), count(MANY), 'Ratio', 'Longest task'], rows)], goals)
process.exit()
