// SEEDS=20000 runs more seeds, starting after SKIP. SEED=17 runs one, and prints its steps if it fails.
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { Pending } from '../../src/store/pending.js'
import { Inbox } from '../../src/sync/dialects/elixir/inbox.js'
import { QueryTable } from '../../src/sync/queries/table.js'
import { STAND_INS } from '../support/backends.js'
import { effort } from '../support/effort.js'
import { simulateDevice } from './simulation/device.js'
import { simulate } from './simulation/simulate.js'

const { SEED, SEEDS = effort(300), SKIP = '0' } = process.env
const upTo = (length) => Array.from({ length }, (_, at) => at + 1)
const seeds = SEED ? [Number(SEED)] : upTo(Number(SEEDS)).map((seed) => seed + Number(SKIP))

beforeEach(() => void vi.useFakeTimers())
afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
  vi.unstubAllGlobals()
})

async function failuresOf(backend, some, most = 10, run = simulate) {
  const failures = []
  for (const seed of some) {
    await run(seed, backend).catch((error) => failures.push(error.message))
    if (failures.length >= most) break
  }
  return failures
}

describe.each(['reference', ...STAND_INS])('the simulation on %s', (backend) => {
  it(`finds no fault in ${seeds.length} seeds`, { timeout: 0 }, async () => {
    expect((await failuresOf(backend, seeds)).join('\n')).toBe('')
  })

  it('repeats a seed exactly, with writes, refusals and reconnects in it', async () => {
    const run = await simulate(1, backend)
    expect(await simulate(1, backend)).toEqual(run)
    expect(run.writes).toBeGreaterThan(10)
    expect(run.refused).toBeGreaterThan(0)
    expect(run.connects).toBeGreaterThan(3)
  })

  it('catches a rebase that forgets the pending writes', async () => {
    const { rebase } = Pending.prototype
    vi.spyOn(Pending.prototype, 'rebase').mockImplementation(function (...args) {
      rebase.apply(this, args)
      return args[2]
    })
    await expect(simulate(1, backend)).rejects.toThrow(/^Seed 1 on .* not its pending/)
  })
})

describe.each(['reference', ...STAND_INS])('the simulation of a shared device on %s', (backend) => {
  const some = seeds.slice(0, Math.ceil(seeds.length / 5))
  // Its messages would not follow the fake clock.
  beforeEach(() => void vi.stubGlobal('BroadcastChannel', undefined))

  it(`finds no fault in ${some.length} seeds`, { timeout: 0 }, async () => {
    expect((await failuresOf(backend, some, 10, simulateDevice)).join('\n')).toBe('')
  })

  it('catches a client that keeps what was denied', { timeout: 0 }, async () => {
    vi.spyOn(QueryTable.prototype, 'deny').mockReturnValue([])
    const failures = await failuresOf(backend, upTo(300), 1, simulateDevice)
    expect(failures.join()).toMatch(/pay is (readable|still stored)/)
  })
})

it('takes no value back through the second frame of a window', async () => {
  expect(await failuresOf('elixir-postgres', [525, 1938, 2851])).toEqual([])
})

it('takes no value back when a channel ends with casts on the way', async () => {
  expect(await failuresOf('elixir-postgres', [2860, 3191, 3446, 3963, 6769, 16281])).toEqual([])
  expect(await failuresOf('elixir-memory', [6001, 6902, 10405, 17001])).toEqual([])
})

it('lets go of what it carried over a reconnect, once a reply or a cast is past it', async () => {
  expect(await failuresOf('elixir-postgres', [4810, 8314, 8596, 12209, 15488])).toEqual([])
  expect(await failuresOf('elixir-memory', [18369])).toEqual([])
})

it('takes no leaf away for a delete that was cast before its parent was heard', async () => {
  expect(await failuresOf('elixir-memory', [18915])).toEqual([])
})

it('takes a delete that comes through the parent for a real one', async () => {
  expect(await failuresOf('elixir-memory', [2296, 13018])).toEqual([])
  expect(await failuresOf('elixir-postgres', [732, 1555])).toEqual([])
})

it('keeps a row over a reconnect whose last field gave way to others', async () => {
  expect(await failuresOf('elixir-memory', [1946])).toEqual([])
})

it('finds the leaf that was stored in the place of a branch that it has heard of', async () => {
  expect(await failuresOf('elixir-memory', [973])).toEqual([])
})

it.each(STAND_INS)('stores writes in another order than it cast them, on %s', async (backend) => {
  let overtaken = 0
  for (const seed of upTo(10)) overtaken ||= (await simulate(seed, backend)).overtaken
  expect(overtaken).toBeGreaterThan(0)
})

it('catches a client that applies casts older than its snapshot', { timeout: 0 }, async () => {
  vi.spyOn(Inbox.prototype, 'pause').mockImplementation(() => {})
  const failures = await failuresOf('elixir-memory', upTo(300), 1)
  expect(failures.join()).toMatch('went backwards')
})
