// SEEDS=20000 runs more seeds, starting after SKIP. SEED=17 runs one, and prints its steps if it fails.
import { afterEach, beforeEach, expect, it, vi } from 'vitest'
import { WindowView } from '../../src/client/list-window.js'
import { STAND_INS } from '../support/backends.js'
import { effort } from '../support/effort.js'
import { simulateLists } from './simulation/lists.js'

const { SEED, SEEDS = effort(40), SKIP = '0' } = process.env
const upTo = (length) => Array.from({ length }, (_, at) => at + 1)
const seeds = SEED ? [Number(SEED)] : upTo(Number(SEEDS)).map((seed) => seed + Number(SKIP))

beforeEach(() => {
  vi.useFakeTimers()
  // Its messages would not follow the fake clock.
  vi.stubGlobal('BroadcastChannel', undefined)
})
afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
  vi.unstubAllGlobals()
})

async function failuresOf(mode, some, most = 10) {
  const failures = []
  for (const seed of some) {
    await simulateLists(seed, mode).catch((error) => failures.push(error.message))
    if (failures.length >= most) break
  }
  return failures.join('\n')
}

it(`finds no fault in lists with indexes, in ${seeds.length} seeds`, { timeout: 0 }, async () => {
  expect(await failuresOf('indexes', seeds)).toBe('')
})

it.each(['reference', ...STAND_INS])('finds none without, on %s', { timeout: 0 }, async (mode) => {
  expect(await failuresOf(mode, seeds.slice(0, Math.ceil(seeds.length / 5)))).toBe('')
})

it('shows no fragment of an evicted row, and no row after a gap', async () => {
  expect(await failuresOf('indexes', [102, 147, 162, 207, 264, 284, 300, 543, 552, 600])).toBe('')
})

it('keeps the rows that it shows from another query, until its own window has come', async () => {
  expect(await failuresOf('indexes', [143, 164, 277, 1396])).toBe('')
})

it('tells an edit from a new row by the rows that other queries have loaded', async () => {
  expect(await failuresOf('indexes', [1102, 1218])).toBe('')
})

it('is stale from the moment that the query whose rows it borrows is released', async () => {
  expect(await failuresOf('indexes', [169, 750, 970, 4002])).toBe('')
})

it('hears of a change that its own pending write hides', async () => {
  expect(await failuresOf('indexes', [2604, 2942])).toBe('')
})

it('learns no fields from a row that has gone from a stale window', async () => {
  expect(await failuresOf('indexes', [180])).toBe('')
})

it('checks windows, with and without pending writes', async () => {
  const { windows, pending } = await simulateLists(2, 'indexes')
  expect(Math.min(windows, pending)).toBeGreaterThan(10)
})

it.each([
  ['shows a row after a gap', 'isBeyond', false, /is in no version/],
  ['takes any merge for a whole row', 'looksWhole', true, /shows a fragment/],
])('catches a window that %s', { timeout: 0 }, async (_, method, answer, complaint) => {
  vi.spyOn(WindowView.prototype, method).mockReturnValue(answer)
  expect(await failuresOf('indexes', upTo(100), 1)).toMatch(complaint)
})
