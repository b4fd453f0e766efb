// Chromium: one field changes in a list that has a hook for its ids, and one for each row.
import { join } from 'node:path'
import { call, withBrowser } from './browser.js'
import {
  count,
  figure,
  median,
  ratioOf,
  report,
  table,
  takeTurns,
  times,
  type Goal,
} from './harness.js'

type Sample = { times: number[]; renders: number }

const SIZES = [200, 1000]
const LOADS = 8
const NAMES = {
  local: 'Riptide, local write',
  optimistic: 'Riptide, optimistic write',
  tinybase: 'TinyBase',
  tinybaseProvided: 'TinyBase, under its provider',
}

const samples: Record<string, Sample[]> = {}

const browser = await withBrowser(
  join(import.meta.dirname, 'pages/update.tsx'),
  async (open, version) => {
    for (let load = 0; load < LOADS; load++) {
      const entrants = []
      for (const name of Object.keys(NAMES)) {
        for (const size of SIZES) {
          const page = await open()
          await call(page, 'start', name, size)
          entrants.push({ page, key: `${name} ${size}` })
        }
      }
      const turns = entrants.map(
        ({ page }) =>
          () =>
            call<Sample>(page, 'sample', 200, 10),
      )
      const results = await takeTurns(turns, 12, 12)
      for (const [at, { page, key }] of entrants.entries()) {
        ;(samples[key] ??= []).push(...results[at]!)
        await page.close()
      }
    }
    return version
  },
)

const rounds = (name: string, size: number) => samples[`${name} ${size}`]!.map(({ times }) => times)
const time = (name: string, size: number) => median(rounds(name, size).flat())
const renders = Math.max(...Object.values(samples).flatMap((all) => all.map((one) => one.renders)))

report(
  [
    table(
      [browser, ...SIZES.map((size) => `${count(size)} rows`)],
      Object.entries(NAMES).map(([name, text]) => [
        text,
        ...SIZES.map((size) => `${figure(time(name, size))} µs`),
      ]),
    ),
  ],
  [
    ...(['tinybase', 'tinybaseProvided'] as const).flatMap((peer) =>
      SIZES.map((size): Goal => {
        const ratio = ratioOf(rounds('local', size), rounds(peer, size))
        return [
          `Local write to ${NAMES[peer]}, ${count(size)} rows: under 1×`,
          times(ratio),
          ratio < 1,
        ]
      }),
    ),
    ['Renders for each change: 1', renders, renders === 1],
  ],
)
