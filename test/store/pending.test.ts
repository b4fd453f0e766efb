import fc from 'fast-check'
import { Mutation } from 'riptide-react/core'
import { expect, it } from 'vitest'
import { applyWrite, Replica } from '../../src/store/replica.js'
import { applyMutation } from '../../src/tree/apply.js'
import { toPlain } from '../../src/tree/node.js'

const path = fc.array(fc.constantFrom('a', 'b', '__proto__'), { minLength: 1, maxLength: 3 })
const mutation = fc
  .tuple(fc.array(path, { maxLength: 2 }), fc.array(fc.tuple(path, fc.nat(9)), { maxLength: 2 }))
  .map(([deletes, merges]) =>
    JSON.parse(
      JSON.stringify(
        Mutation.combine([
          ...deletes.map((at) => Mutation.putDelete(at)),
          ...merges.map(([at, value]) => Mutation.putMerge(at, value)),
        ]),
      ),
    ),
  )
const increments = fc.array(fc.record({ path: fc.constant(['n']), by: fc.nat(3) }), {
  maxLength: 1,
})
const step = fc.record({
  write: fc.option(fc.record({ mutation, increments })),
  cast: fc.option(mutation),
  leaves: fc.option(fc.nat(5)),
})

it('shows the confirmed tree with the pending writes replayed, whatever comes and goes', () => {
  const property = fc.property(fc.array(step, { maxLength: 25, size: 'max' }), (steps) => {
    const replica = new Replica()
    const pending = []
    let confirmed
    for (const { write, cast, leaves } of steps) {
      if (write) replica.push(pending[pending.push({ ...write }) - 1])
      if (cast) confirmed = applyMutation(confirmed, cast)
      const writes = leaves === null ? [] : pending.splice(leaves, 1)
      const next = cast ? applyMutation(replica.confirmed, cast) : replica.confirmed
      replica.confirm(next, { source: 'server', writes })
      const replayed = pending.reduce(applyWrite, confirmed)
      expect(JSON.stringify(toPlain(replica.visible))).toBe(JSON.stringify(toPlain(replayed)))
    }
  })
  fc.assert(property, { seed: 1, numRuns: 1500 })
})
