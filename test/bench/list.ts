// Chromium: the top 50 of a filtered, sorted list, when it first shows and when one row moves.
import { join } from 'node:path'
import { call, withBrowser } from './browser.js'
import { atMost, figure, median, report, table, takeTurns, times } from './harness.js'

const SIZES = [1000, 100_000]
const [SMALL, LARGE] = SIZES
const LOADS = 3

const NAMES = {
  riptide: 'Riptide',
  tanstack: 'TanStack DB, no index',
  tanstackAutomatic: 'TanStack DB, automatic indexes',
  tanstackAhead: 'TanStack DB, index built beforehand',
  tinybase: 'TinyBase',
}

/** It sorts every match on each write, so as many writes would take it minutes. */
const writesFor = (name: string) => (name === 'tinybase' ? 1 : 40)

const shows: Record<string, number[]> = {}
const moves: Record<string, number[]> = {}

const browser = await withBrowser(
  join(import.meta.dirname, 'pages/list.tsx'),
  async (open, version) => {
    for (let load = 0; load < LOADS; load++) {
      const entrants = []
      for (const name of Object.keys(NAMES)) {
        for (const size of SIZES) {
          const [page, key] = [await open(), `${name} ${size}`]
          await call(page, 'load', name, size)
          ;(shows[key] ??= []).push(await call<number>(page, 'show'))
          const move = () => call<number[]>(page, 'move', writesFor(name))
          entrants.push({ page, key, move })
        }
      }
      const samples = await takeTurns(
        entrants.map(({ move }) => move),
        5,
        10,
      )
      for (const [at, { page, key }] of entrants.entries()) {
        ;(moves[key] ??= []).push(...samples[at]!.flat())
        await call(page, 'checkList')
        await page.close()
      }
    }
    return version
  },
)

const show = (name: string) => median(shows[`${name} ${LARGE}`]!)
const move = (name: string, size = LARGE) => median(moves[`${name} ${size}`]!)
const tanstack = Math.min(...['tanstack', 'tanstackAutomatic', 'tanstackAhead'].map((n) => move(n)))
// An index that is built beforehand has done the list's sorting before the clock starts.
const firstPeer = Math.min(...['tanstack', 'tanstackAutomatic', 'tinybase'].map(show))

report(
  [
    table(
      [browser, 'First showing, 100,000 rows', 'A move, 1,000 rows', 'A move, 100,000 rows'],
      Object.entries(NAMES).map(([name, text]) => [
        text,
        `${figure(show(name))} ms`,
        ...SIZES.map((size) => `${figure(move(name, size))} µs`),
      ]),
    ),
  ],
  [
    atMost("A move, to TanStack DB's fastest", move('riptide') / tanstack, 0.5),
    atMost('A move, 100,000 rows to 1,000', move('riptide') / move('riptide', SMALL), 2),
    [
      'First showing, to the fastest peer that starts from the rows alone: under 1×',
      times(show('riptide') / firstPeer),
      show('riptide') < firstPeer,
    ],
  ],
)
