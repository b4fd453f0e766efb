// Chromium: the longest task while the open panel is used on 100,000 rows, 5,000 subscriptions and
// 1,000 mutations a second.
import assert from 'node:assert'
import { join } from 'node:path'
import { chromium, type Browser } from '@playwright/test'
import playwright from '../../playwright.config.js'
import { listen } from '../../src/node/index.js'
import { createServer } from '../../src/server/index.js'
import { openBarePage } from './bare-page.js'
import { bundle, LOAD, servePage } from './browser.js'
import { count, figure, report, table, takeTurns, type Goal } from './harness.js'
import { CATEGORIES, longest, longestTasks, marked, type Time } from './trace.js'

const ROWS = 100_000
const SUBSCRIPTIONS = 5000
/** Half are the page's own writes. Half come from the server, and a tenth of those add a row. */
const PER_SECOND = 1000
const LIMIT_MS = 50
/** These come before the writes start, which would soon push the snapshot out of the history. */
const QUIET_STEPS = 2
const RUNS = 3
const BUILDS = ['development', 'production']

const id = (at: number) => `row-${String(at).padStart(6, '0')}`
const row = (at: number) => ({ count: 0, done: at % 2 === 0, title: `Title ${at}` })
const watched = Array.from({ length: SUBSCRIPTIONS }, (_, at) => id(at * (ROWS / SUBSCRIPTIONS)))

async function measure(browser: Browser, url: string, devtools: boolean) {
  const rows = Object.fromEntries(Array.from({ length: ROWS }, (_, at) => [id(at), row(at)]))
  const server = createServer({ data: { rows } })
  const socket = await listen(server, { port: 0 })
  const page = await openBarePage(browser, { width: 1280, height: 800 })
  let timer: ReturnType<typeof setInterval> | undefined
  try {
    await page.goto(url)
    await page.evaluate(LOAD)
    const call = (name: string, ...input: unknown[]) =>
      page.evaluate<number>(`bench.${name}(...${JSON.stringify(input)})`)
    await call('load', socket.url, watched, devtools)
    const steps = devtools ? 'bench.steps' : 'bench.control'
    const names = await page.evaluate<string[]>(`Object.keys(${steps})`)
    await browser.startTracing(undefined, { categories: CATEGORIES })
    let began = 0
    let before = 0
    for (const [at, name] of names.entries()) {
      if (at === (devtools ? QUIET_STEPS : 0)) {
        await call('startWriting', PER_SECOND / 2, watched)
        ;[began, before] = [performance.now(), await call('changed')]
        let cast = 0
        timer = setInterval(() => {
          for (; cast < ((performance.now() - began) * PER_SECOND) / 2000; cast++) {
            if (cast % 10) void server.merge(['rows', id((cast * 7919) % ROWS), 'count'], -cast)
            else
              void server.merge(['rows', `${id((cast * 7919) % ROWS)}-${cast}`], row(cast % 1000))
          }
        }, 5)
      }
      await page.evaluate(marked(name, `${steps}[${JSON.stringify(name)}]()`))
    }
    const rate = (((await call('changed')) - before) * 1000) / (performance.now() - began)
    clearInterval(timer)
    const tasks = longestTasks(await browser.stopTracing(), names)
    assert.deepEqual(await page.evaluate('bench.errors'), [])
    return { names, tasks, rate, waits: await page.evaluate<number[]>('bench.tabWaits') }
  } finally {
    clearInterval(timer)
    await page.close()
    await socket.close()
    await server.close()
  }
}

/** Each step's longest task in any of several runs, the longest of all, and the lowest rate. */
function worstOf(runs: Awaited<ReturnType<typeof measure>>[]) {
  const { names } = runs[0]
  const steps = names.map((_, at) => longest(runs.map(({ tasks }) => tasks[at].own)))
  const whole = longest(runs.flatMap(({ tasks }) => tasks.map((task) => task.whole)))
  const rate = Math.min(...runs.map((run) => run.rate))
  return { names, steps, whole, rate, waits: runs.flatMap((run) => run.waits) }
}

const cell = ({ clock, cpu }: Time) => `${figure(clock)} ms (${figure(cpu)})`

const entry = join(import.meta.dirname, 'devtools-page.tsx')
const sites: Record<string, Awaited<ReturnType<typeof servePage>>> = {}
for (const mode of BUILDS)
  sites[mode] = await servePage(await bundle(entry, { mode, minify: false }))
const browser = await chromium.launch(playwright.use!.launchOptions)
try {
  const contenders = [
    ...BUILDS.map((mode) => () => measure(browser, sites[mode].url, true)),
    () => measure(browser, sites.production.url, false),
  ]
  const pages = (await takeTurns(contenders, RUNS)).map(worstOf)
  const builds = pages.slice(0, BUILDS.length)
  const byStep = table(
    [
      `Chromium ${browser.version().split('.')[0]}: longest task (processor time)`,
      ...BUILDS.map((mode) => `React's ${mode} build`),
    ],
    builds[0].names.map((name, at) => [name, ...builds.map(({ steps }) => cell(steps[at]))]),
  )
  const byPage = table(
    ['Page', 'Longest task without full collections', 'With them', 'Slowest change of tab'],
    pages.map(({ steps, whole, waits }, at) => [
      BUILDS[at] ? `Devtools, ${BUILDS[at]}` : 'No devtools',
      cell(longest(steps)),
      cell(whole),
      waits.length ? `${figure(Math.max(...waits))} ms` : '',
    ]),
  )
  const goals = builds.flatMap(({ steps, whole, rate }, at): Goal[] => [
    [`Longest task, ${BUILDS[at]}: at most ${LIMIT_MS} ms`, cell(whole), whole.clock <= LIMIT_MS],
    [
      `Longest task without full collections, ${BUILDS[at]}: at most ${LIMIT_MS} ms`,
      cell(longest(steps)),
      longest(steps).clock <= LIMIT_MS,
    ],
    [
      `Mutations a second, ${BUILDS[at]}: at least 95% of ${count(PER_SECOND)}`,
      figure(rate),
      rate >= PER_SECOND * 0.95,
    ],
  ])
  report([byStep, byPage], goals)
} finally {
  await browser.close()
  for (const site of Object.values(sites)) site.close()
}
