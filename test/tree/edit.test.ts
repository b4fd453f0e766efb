import fc from 'fast-check'
import { expect, it } from 'vitest'
import { LocalValues } from '../../src/store/local-values.js'
import { applyMutation } from '../../src/tree/apply.js'
import { applyEdit, asEdit, asMutation } from '../../src/tree/edit.js'
import { leavesEntered } from '../../src/tree/inside.js'
import { toPlain } from '../../src/tree/node.js'
import { editAt } from '../../src/tree/value.js'
import { effort } from '../support/effort.js'

const key = fc.constantFrom('a', 'b', '0', '__proto__')
const leaf = fc.constantFrom(1, 2, null, 'text', ['item'])
const value = fc.oneof(leaf, fc.dictionary(key, fc.oneof(leaf, fc.dictionary(key, leaf))))
const edit = fc
  .tuple(
    fc.array(key, { minLength: 1, maxLength: 3 }),
    fc.option(value, { nil: undefined }),
    fc.boolean(),
  )
  .map(([path, merge, replace]) => editAt(path, merge, 'json', replace))
const text = (node) => JSON.stringify(toPlain(node))

it('an edit does what its mutation does, and reaches into the same leaves', () => {
  const property = fc.property(fc.array(edit, { maxLength: 12, size: 'max' }), (edits) => {
    let root
    for (const one of edits) {
      const mutation = asMutation(one)
      const named = [one.path]
      expect(leavesEntered(root, one, named)).toEqual(leavesEntered(root, asEdit(mutation), named))
      const expected = text(applyMutation(root, mutation))
      expect(text((root = applyEdit(root, one)))).toBe(expected)
    }
  })
  fc.assert(property, { seed: 1, numRuns: effort(500) })
})

it('local values are what the edits alone would make, whenever they are read', () => {
  const steps = fc.array(fc.tuple(edit, fc.nat(3)), { maxLength: 12, size: 'max' })
  const property = fc.property(fc.subarray(['a', 'theirs']), steps, (keys, all) => {
    const local = new LocalValues()
    const theirs = Object.fromEntries(keys.map((key) => [key, { theirs: 1 }]))
    let confirmed = applyEdit(undefined, editAt([], theirs, 'json'))
    let alone
    for (const [one, turn] of all) {
      const before = confirmed
      local.add(one, before, (confirmed = applyEdit(before, one)))
      alone = applyEdit(alone, one)
      if (!turn) expect(text(local.within(confirmed))).toBe(text(alone))
    }
    expect(text(local.within(confirmed))).toBe(text(alone))
  })
  fc.assert(property, { seed: 1, numRuns: effort(500) })
})

it('a local value is kept that follows the emptying of the whole tree', () => {
  const local = new LocalValues()
  let confirmed = applyEdit(undefined, editAt(['theirs'], 1, 'json'))
  for (const [name, value] of [['mine', 1], ['theirs'], ['mine'], ['mine', 2]]) {
    const one = editAt([name], value, 'json', true)
    local.add(one, confirmed, (confirmed = applyEdit(confirmed, one)))
  }
  expect(local.within(confirmed)).toEqual({ mine: 2 })
})
