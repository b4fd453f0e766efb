// The clients' simulation, on a store. SEEDS=200 runs more.
import { expect, test, vi } from 'vitest'
import { simulate } from '../sync/simulation/simulate.js'

const seeds = Array.from({ length: Number(process.env.SEEDS ?? 3) }, (_, at) => at + 1)

test.for(seeds)('the simulation finds no fault with seed %i', async (seed, { onTestFinished }) => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  expect((await simulate(seed, 'reference')).writes).toBeGreaterThan(0)
})
