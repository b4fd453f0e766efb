// Chromium: a large query and a long queue, saved to IndexedDB and restored from it.
import { join } from 'node:path'
import { withBrowser } from './browser.js'
import { atMost, count, figure, median, report, table, takeTurns, type Goal } from './harness.js'
import { CATEGORIES, longestTasks, marked } from './trace.js'

const ROUNDS = Number(process.env.ROUNDS ?? 1)

/** Each step has a name, what comes before it, and its work. */
const SERIES = [
  {
    sizes: [10_000, 100_000],
    steps: [
      ['Save rows', 'loadRows', 'close'],
      ['Restore rows', 'close', 'restoreRows'],
    ],
  },
  {
    sizes: [2000, 20_000],
    steps: [
      ['Save writes', 'queueWrites', 'saveWrites'],
      ['Restore writes', 'close', 'restoreWrites'],
      ['Restore and send writes', 'close', 'sendWrites'],
    ],
  },
] as const

const lines: string[][] = []
const goals: Goal[] = []

await withBrowser(join(import.meta.dirname, 'pages/device.ts'), async (open) => {
  for (const { sizes, steps } of SERIES) {
    const names = steps.map(([name]) => name)
    const run = (size: number) => async () => {
      const page = await open()
      const browser = page.context().browser()!
      await browser.startTracing(page, { categories: CATEGORIES })
      for (const [name, before, work] of steps) {
        const step = marked(name, `bench.${work}(${size})`)
        await page.evaluate(`bench.${before}(${size}).then(() => (${step}))`)
      }
      const trace = await browser.stopTracing()
      await page.close()
      return longestTasks(trace, names).map(({ processor }) => processor)
    }
    const samples = await takeTurns(sizes.map(run), ROUNDS)
    names.forEach((name, step) => {
      const [few, many] = samples.map((runs, at) => {
        const total = median(runs.map((one) => one[step]!.total))
        const longest = median(runs.map((one) => one[step]!.longest))
        lines.push([name, count(sizes[at]!), `${figure(total)} ms`, `${figure(longest)} ms`])
        return { total, longest }
      })
      goals.push(atMost(`${name}, ten times as many`, many!.total / few!.total, 12), [
        `${name}: no task over 100 ms`,
        `${figure(many!.longest)} ms`,
        many!.longest <= 100,
      ])
    })
  }
})

report([table(['Step', 'Size', 'All tasks', 'Longest task'], lines)], goals)
