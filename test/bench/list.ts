// Chromium: the top 50 of a filtered, sorted list, when it first shows and when one row moves.
import { join } from 'node:path'
import { call, withBrowser } from './browser.js'
import {
  atMost,
  count,
  figure,
  median,
  ratioOf,
  report,
  table,
  takeTurns,
  times,
} from './harness.js'

const SIZES = [1000, 100_000]
const [SMALL, LARGE] = SIZES
const LOADS = 8

const NAMES = {
  riptide: 'Riptide',
  tanstack: 'TanStack DB, automatic indexes',
  tanstackAhead: 'TanStack DB, index built beforehand',
  tinybase: 'TinyBase',
}

/** It sorts every match on each write, so as many writes would take it minutes. */
const writesFor = (name: string) => (name === 'tinybase' ? 1 : 40)

const PACES = { alone: 'one at a time', burst: 'in a burst' }
type Pace = keyof typeof PACES
const paces = Object.keys(PACES) as Pace[]

const shows: Record<string, number[]> = {}
const moves: Record<string, Record<Pace, number[]>[]> = {}

const browser = await withBrowser(
  join(import.meta.dirname, 'pages/list.tsx'),
  async (open, version) => {
    async function race(names: string[]) {
      const entrants = []
      for (const name of names) {
        for (const size of SIZES) {
          const [page, key] = [await open(), `${name} ${size}`]
          await call(page, 'load', name, size)
          ;(shows[key] ??= []).push(await call<number>(page, 'show'))
          const move = async () => ({
            alone: await call<number[]>(page, 'move', writesFor(name), true),
            burst: await call<number[]>(page, 'move', writesFor(name), false),
          })
          entrants.push({ page, key, move })
        }
      }
      const samples = await takeTurns(
        entrants.map(({ move }) => move),
        5,
        8,
      )
      for (const [at, { page, key }] of entrants.entries()) {
        ;(moves[key] ??= []).push(...samples[at]!)
        await call(page, 'checkList')
        await page.close()
      }
    }
    const quick = Object.keys(NAMES).filter((name) => name !== 'tinybase')
    for (let load = 0; load < LOADS; load++) await race(quick)
    // Apart, in case its garbage is still being collected during the turn that follows its own.
    for (let load = 0; load < 3; load++) await race(['tinybase'])
    return version
  },
)

const show = (name: string) => median(shows[`${name} ${LARGE}`]!)
const rounds = (name: string, pace: Pace, size = LARGE) =>
  moves[`${name} ${size}`]!.map((sample) => sample[pace])
const move = (name: string, pace: Pace, size: number) => median(rounds(name, pace, size).flat())
// An index that is built beforehand has done the list's sorting before the clock starts.
const firstPeer = Math.min(show('tanstack'), show('tinybase'))

report(
  [
    table(
      [
        browser,
        'First showing, 100,000 rows',
        ...paces.flatMap((pace) => SIZES.map((size) => `${count(size)}, ${PACES[pace]}`)),
      ],
      Object.entries(NAMES).map(([name, text]) => [
        text,
        `${figure(show(name))} ms`,
        ...paces.flatMap((pace) => SIZES.map((size) => `${figure(move(name, pace, size))} µs`)),
      ]),
    ),
  ],
  [
    ...paces.flatMap((pace) => {
      const [what, ours] = [`Moves ${PACES[pace]}`, rounds('riptide', pace)]
      const toTanstack = ['tanstack', 'tanstackAhead'].map((name) =>
        ratioOf(ours, rounds(name, pace)),
      )
      return [
        atMost(`${what}, to TanStack DB's fastest`, Math.max(...toTanstack), 0.5),
        atMost(`${what}, 100,000 rows to 1,000`, ratioOf(ours, rounds('riptide', pace, SMALL)), 2),
      ]
    }),
    [
      'First showing, to the fastest peer that starts from the rows alone: under 1×',
      times(show('riptide') / firstPeer),
      show('riptide') < firstPeer,
    ],
  ],
)
