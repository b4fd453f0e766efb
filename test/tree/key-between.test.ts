import fc from 'fast-check'
import { keyBetween } from 'riptide-react/core'
import { expect, it } from 'vitest'

it('gives a value for any place in a list', () => {
  const property = fc.property(fc.array(fc.nat(), { minLength: 50, maxLength: 200 }), (places) => {
    const list = []
    for (const place of places) {
      const at = place % (list.length + 1)
      list.splice(at, 0, keyBetween(list[at - 1], list[at]))
    }
    expect(list).toEqual([...new Set(list)].sort())
  })
  fc.assert(property, { seed: 3, numRuns: 20 })
})

it.each([
  [1, undefined, /values that it has made, or undefined, not 1/],
  [undefined, 'first', /not "first"/],
  ['', undefined, /not ""/],
  ['a0!', undefined, /not "a0!"/],
  ['a1', 'a0', /Pass the lower one first/],
  ['a1', 'a1', /Give one of the two rows a new value/],
])('refuses %j and %j', (before, after, message) => {
  expect(() => keyBetween(before, after)).toThrow(message)
})
