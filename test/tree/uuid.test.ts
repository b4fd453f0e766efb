import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { UUID } from 'riptide-react/core'
import { check } from './model.js'

afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

/** Ids never go back in time, so a test that sets the clock starts a program of its own. */
async function unused() {
  vi.resetModules()
  return (await import('riptide-react/core')).UUID
}

const many = (make: (at: number) => string) => Array.from({ length: 500 }, (_, at) => make(at))
const rising = (ids: string[]) => ids.every((id, at) => !at || ids[at - 1]! < id)

test('an id is 8 characters of time in base 62, then 12 random', async () => {
  const UUID = await unused()
  vi.setSystemTime(62 * 62 + 10)
  expect(UUID.ascending()).toMatch(/^0000010A[0-9A-Za-z]{12}$/)
  expect(UUID.descending()).toMatch(/^zzzzzyzp[0-9A-Za-z]{12}$/)
  expect(UUID.ascending_uniform(61)).toBe('0000000z000000000000')
  expect(UUID.descending_uniform(61)).toBe('zzzzzzz0000000000000')
  expect(new Set(many((at) => UUID.ascending_from(at).slice(8))).size).toBe(500)
})

test('ids sort by time, and a uniform id bounds those of its millisecond', () => {
  const time = fc.integer({ min: 0, max: 2 ** 45 })
  check(
    fc.property(time, time, (early, gap) => {
      const times = [early, early + gap + 1]
      const up = times.flatMap((ms) => [UUID.ascending_uniform(ms), UUID.ascending_from(ms)])
      times.reverse()
      const down = times.flatMap((ms) => [UUID.descending_uniform(ms), UUID.descending_from(ms)])
      return rising(up) && rising(down)
    }),
  )
})

test('ids of one millisecond keep their order', () => {
  vi.setSystemTime(1_700_000_000_000)
  expect(rising(many(() => UUID.ascending()))).toBe(true)
  expect(rising(many(() => UUID.descending()).reverse())).toBe(true)
  expect(rising(many((at) => UUID.ascending_from(5 + at / 1000)))).toBe(true)
  expect(rising(many(() => UUID.descending_from(5)).reverse())).toBe(true)
})

test('ids keep their order when the clock is set back, and then follow it again', async () => {
  const UUID = await unused()
  const made = [5000, 3000, 3001, 5000, 0, 5001].map((ms) => {
    vi.setSystemTime(ms)
    UUID.ascending_from(9000)
    return [UUID.ascending(), UUID.descending()]
  })
  expect(rising(made.map(([up]) => up))).toBe(true)
  expect(rising(made.map(([, down]) => down).reverse())).toBe(true)
  expect(made.at(-1)[0].slice(0, 8)).toBe(UUID.ascending_uniform(5001).slice(0, 8))
})

test.each([60, 61])('counting on from a random part of all %i does not wrap', (digit) => {
  vi.spyOn(crypto, 'getRandomValues').mockImplementation(
    (array) => (array as Uint32Array).fill(digit) as never,
  )
  const ids = many(() => UUID.ascending_from(digit))
  expect(rising(ids)).toBe(true)
  expect(ids.at(-1)).toHaveLength(20)
})

test.each([-1, NaN, 62 ** 8, undefined])('the time %s is refused', (ms) => {
  const error = expect.objectContaining({ code: 'invalid_option' })
  expect(() => UUID.ascending_from(ms as number)).toThrow(error)
})
