// Chromium: one field changes in a wide branch, from the write to the DOM.
import { join } from 'node:path'
import { call, withBrowser } from './browser.js'
import { atMost, figure, median, ratioOf, report, table, takeTurns, times } from './harness.js'

type Sample = { times: number[]; renders: number }

const MOUNTED = 200
const LOADS = 8
const ROUNDS = 20
const WARM_UP = 20
const WRITES = 200
const STRETCH = 10
const SMALL = 1000
const LARGE = 100_000

const PEERS = { tinybase: 'TinyBase', legend: 'Legend-State', zustand: 'zustand with immer' }
const OURS = { local: 'local write', optimistic: 'optimistic write', cast: 'cast' }
const NAMES = {
  floor: 'Bare `useSyncExternalStore`',
  provided: 'The same, under a context provider',
  ...Object.fromEntries(Object.entries(OURS).map(([name, text]) => [name, `Riptide, ${text}`])),
  ...PEERS,
}

const samples: Record<string, Sample[]> = {}

const browser = await withBrowser(
  join(import.meta.dirname, 'pages/update.tsx'),
  async (open, version) => {
    async function race(names: string[], writes: number, rounds: number, warmUp: number) {
      const entrants = []
      for (const name of names) {
        for (const size of [SMALL, LARGE]) {
          const page = await open()
          await call(page, 'start', name, size, MOUNTED)
          entrants.push({ page, key: `${name} ${size}` })
        }
      }
      const turns = entrants.map(
        ({ page }) =>
          () =>
            call<Sample>(page, 'sample', writes, Math.min(writes, STRETCH)),
      )
      const results = await takeTurns(turns, rounds, warmUp)
      for (const [at, { page, key }] of entrants.entries()) {
        ;(samples[key] ??= []).push(...results[at]!)
        await page.close()
      }
    }
    // The compiler's choices differ from one page load to the next, so several are pooled.
    const quick = Object.keys(NAMES).filter((name) => name !== 'zustand')
    for (let load = 0; load < LOADS; load++) await race(quick, WRITES, ROUNDS, WARM_UP)
    // It copies the whole branch on each write: as many writes would take it most of an hour.
    await race(['zustand'], 1, 15, 5)
    return version
  },
)

const rounds = (name: string, size = LARGE) => samples[`${name} ${size}`]!.map((s) => s.times)
const time = (name: string, size = LARGE) => median(rounds(name, size).flat())
const renders = (name: string) =>
  Math.max(...[SMALL, LARGE].flatMap((size) => samples[`${name} ${size}`]!.map((s) => s.renders)))
/** zustand takes its turns apart from the rest. */
const ratio = (name: string, other: string) =>
  [name, other].includes('zustand')
    ? time(name) / time(other)
    : ratioOf(rounds(name), rounds(other))
const toBestPeer = (name: string) =>
  Math.max(...Object.keys(PEERS).map((peer) => ratio(name, peer)))
const mostRenders = Math.max(...Object.keys(OURS).map(renders))

report(
  [
    table(
      [browser, '1,000 rows', '100,000 rows', 'To the floor', 'Renders'],
      Object.entries(NAMES).map(([name, text]) => [
        text,
        `${figure(time(name, SMALL))} µs`,
        `${figure(time(name))} µs`,
        times(ratio(name, 'floor')),
        renders(name),
      ]),
    ),
  ],
  [
    atMost('Local write to the fastest peer', toBestPeer('local'), 0.8),
    [
      'Optimistic write to the fastest peer: under 1×',
      times(toBestPeer('optimistic')),
      toBestPeer('optimistic') < 1,
    ],
    atMost('Local write to the floor', ratio('local', 'floor'), 1.25),
    ['Renders for each change: 1', mostRenders, mostRenders === 1],
    ...Object.entries(OURS).map(([name, text]) =>
      atMost(`100,000 rows to 1,000, ${text}`, ratioOf(rounds(name), rounds(name, SMALL)), 1.5),
    ),
  ],
)
