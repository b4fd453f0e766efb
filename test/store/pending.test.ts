import fc from 'fast-check'
import { Mutation } from 'riptide-react/core'
import { expect, it } from 'vitest'
import { applyWrite, Replica } from '../../src/store/replica.js'
import { applyMutation } from '../../src/tree/apply.js'
import { asMutation } from '../../src/tree/edit.js'
import { nodeAt, toPlain } from '../../src/tree/node.js'
import { editAt } from '../../src/tree/value.js'
import { effort } from '../support/effort.js'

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
  fc.assert(property, { seed: 1, numRuns: effort(1500) })
})

it('adds many pending increments exactly as a replay would, with work in proportion to them', () => {
  const step = fc.record({
    write: fc.option(fc.constantFrom(1, 0.1, 0, -3, 'set', 'remove'), { freq: 9 }),
    theirs: fc.option(fc.nat(3), { freq: 2 }),
    leaves: fc.option(fc.constantFrom(0, 0, 0, 1), { freq: 2 }),
  })
  const toWrite = (by) =>
    typeof by === 'number'
      ? { mutation: Mutation.create(), increments: [{ path: ['a', 'n'], by }] }
      : { mutation: by === 'set' ? Mutation.putMerge(['a', 'n'], 7) : Mutation.putDelete(['a']) }
  const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
    const replica = new Replica()
    const pending = []
    for (const { write, theirs, leaves } of steps) {
      if (write !== null) replica.push(pending[pending.push(toWrite(write)) - 1])
      const writes = leaves === null ? [] : pending.splice(leaves, 1)
      const next = [...writes, ...(theirs ? [toWrite(theirs)] : [])].reduce(
        applyWrite,
        replica.confirmed,
      )
      replica.confirm(next, { source: 'server', writes })
      expect(replica.visible).toEqual(pending.reduce(applyWrite, next))
    }
  })
  fc.assert(property, { seed: 1, numRuns: effort(500) })

  const replica = new Replica()
  const writes = Array.from({ length: 500 }, () => toWrite(0.1))
  let looks = 0
  for (const write of writes) {
    replica.push(write)
    expect(replica.pending.touches([])).toBe(true)
    const [{ operation }] = replica.pending.writes.get(write)
    Object.defineProperty(operation, 'by', { get: () => (looks++, 0.1) })
  }
  for (const write of writes) {
    replica.confirm(applyWrite(replica.confirmed, write), { source: 'server', writes: [write] })
  }
  expect(looks).toBeLessThan(500 * 10)
})

it('shows the edits that need a row only while that row is there', () => {
  const row = fc.constantFrom('a', 'b')
  const field = fc.constantFrom('x', 'y')
  const step = fc.record({
    edit: fc.option(fc.tuple(row, field, fc.nat(9), fc.boolean())),
    cast: fc.option(fc.tuple(row, fc.option(field), fc.option(fc.nat(9)))),
    leaves: fc.option(fc.nat(3)),
  })
  const property = fc.property(fc.array(step, { maxLength: 25, size: 'max' }), (steps) => {
    const replica = new Replica()
    const pending = []
    let confirmed
    for (const { edit, cast, leaves } of steps) {
      if (edit) {
        const [key, name, value, ofField] = edit
        const requires = [ofField ? ['t', key, name] : ['t', key]]
        // An edit that needs its field follows none that makes it.
        if (!ofField || !pending.some((one) => one.requires[0][1] === key)) {
          pending.push({ mutation: Mutation.putMerge(['t', key, name], value), requires })
          replica.push(pending.at(-1))
        }
      }
      if (cast) {
        const [key, name, value] = cast
        const at = name ? ['t', key, name] : ['t', key]
        const change = name && value ? Mutation.putMerge(at, value) : Mutation.putDelete(at)
        confirmed = applyMutation(confirmed, change)
      }
      const writes = leaves === null ? [] : pending.splice(leaves, 1)
      replica.confirm(confirmed, { source: 'server', writes })
      const met = pending.filter(({ requires }) => nodeAt(confirmed, requires[0]) !== undefined)
      expect(toPlain(replica.visible)).toEqual(toPlain(met.reduce(applyWrite, confirmed)))
    }
  })
  fc.assert(property, { seed: 1, numRuns: effort(500) })
})

it('shows a conditional write exactly when a replay finds its row, among plain writes', () => {
  const row = fc.constantFrom('a', 'b').map((key) => ['t', key])
  const field = fc.constantFrom('x', 'y')
  const merge = (at, name, value) => Mutation.putMerge([...at, name], value)
  const set = (at, name, value) =>
    Mutation.combine([Mutation.putDelete(at), merge(at, name, value)])
  const WRITES = {
    merge: (...input) => ({ mutation: merge(...input) }),
    set: (...input) => ({ mutation: set(...input) }),
    remove: (at) => ({ mutation: Mutation.putDelete(at) }),
    removeAll: () => ({ mutation: Mutation.putDelete(['t']) }),
    archive: (at) => ({ mutation: Mutation.putMerge(at, 'archived') }),
    archiveAll: () => ({ mutation: Mutation.putMerge(['t'], 'archived') }),
    increment: (at) => ({
      mutation: Mutation.create(),
      increments: [{ path: [...at, 'n'], by: 1 }],
    }),
    mergeIfExists: (at, ...rest) => ({ mutation: merge(at, ...rest), requires: [at] }),
  }
  const write = (kinds) =>
    fc
      .tuple(fc.constantFrom(...kinds), row, field, fc.nat(9))
      .map(([kind, ...input]) => WRITES[kind](...input))
  const step = fc.record({
    own: fc.option(write([...Object.keys(WRITES), 'mergeIfExists', 'mergeIfExists'])),
    theirs: fc.option(write(Object.keys(WRITES).slice(0, -1)), { freq: 2 }),
    leaves: fc.option(fc.nat(3), { freq: 2 }),
  })
  const replay = (root, one) =>
    one.requires && nodeAt(root, one.requires[0]) === undefined ? root : applyWrite(root, one)
  const property = fc.property(fc.array(step, { maxLength: 25, size: 'max' }), (steps) => {
    const replica = new Replica()
    const pending = []
    let confirmed
    for (const { own, theirs, leaves } of steps) {
      if (own) replica.push(pending[pending.push(structuredClone(own)) - 1])
      expect(toPlain(replica.visible)).toEqual(toPlain(pending.reduce(replay, confirmed)))
      if (theirs) confirmed = applyWrite(confirmed, structuredClone(theirs))
      const writes = leaves === null ? [] : pending.splice(leaves, 1)
      replica.confirm(confirmed, { source: 'server', writes })
      expect(toPlain(replica.visible)).toEqual(toPlain(pending.reduce(replay, confirmed)))
    }
  })
  fc.assert(property, { seed: 1, numRuns: effort(1500) })
})

it('counts no path as pending for a write that does nothing', () => {
  const replica = new Replica()
  const edit = editAt(['a', 'b'], {}, 'json')
  replica.push({ edit, mutation: asMutation(edit) })
  expect(replica.pending.touches(['a'])).toBe(false)
})
