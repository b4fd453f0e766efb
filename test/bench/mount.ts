// Chromium: mounting 1,000 components that each read one row.
import { join } from 'node:path'
import { call, withBrowser } from './browser.js'
import { figure, median, report, table, takeTurns, times } from './harness.js'

const NAMES = {
  floor: 'Bare `useSyncExternalStore`',
  local: 'Riptide',
  tinybase: 'TinyBase',
  legend: 'Legend-State',
  zustand: 'zustand with immer',
}

await withBrowser(join(import.meta.dirname, 'pages/mount.tsx'), async (open, version) => {
  const turns = []
  for (const name of Object.keys(NAMES)) {
    const page = await open()
    turns.push(() => call<number>(page, 'time', name))
  }
  const medians = (await takeTurns(turns, 25, 10)).map(median)
  const page = await open()
  const alone = await call<number>(page, 'frames', false)
  const covered = await call<number>(page, 'frames', true)
  const lines = Object.values(NAMES).map((name, at) => [
    name,
    `${figure(medians[at]!)} ms`,
    times(medians[at]! / medians[0]!),
  ])
  report(
    [table([version, '1,000 rows', 'To the floor'], lines)],
    [
      ['Query frames: 1', alone, alone === 1],
      ['Query frames under a live ancestor: 0', covered, covered === 0],
    ],
  )
})
