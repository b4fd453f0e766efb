import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { Revision } from '../../devtools/record/revision.js'
import { Session } from '../../devtools/record/session.js'
import { onEvent } from '../../src/core.js'
import { nodeAt, toNode, toPlain, updateAt } from '../../src/tree/node.js'
import { BACKENDS, kitOn } from '../support/backends.js'

const rows = (length: number) =>
  Object.fromEntries(Array.from({ length }, (_, at) => [`k${at}`, { at }]))
const path = fc.array(fc.constantFrom('a', 'k1', 'k2', 'at', '__proto__'), {
  minLength: 1,
  maxLength: 4,
})
const value = fc.constantFrom(undefined, 0, null, 'text', [], { at: 1 }, rows(60))
const set = (root, [at, next]) => updateAt(root, at, () => toNode(structuredClone(next)))
const plain = ({ visible, confirmed }) => [toPlain(visible), toPlain(confirmed)]

test('a revision gives back the trees that it was made of, in whatever order it is asked', () => {
  const writes = fc.array(fc.tuple(path, value), { maxLength: 3 })
  const steps = fc.array(fc.tuple(writes, fc.option(writes), path, fc.nat()), {
    minLength: 70,
    maxLength: 140,
  })
  fc.assert(
    fc.property(steps, (steps) => {
      const root = toNode({ a: rows(60), k1: { k2: rows(60) } })
      let trees = { visible: root, confirmed: root }
      let revision = Revision.of(trees)
      const made = steps.map(([shown, confirmed, asked, turn]) => {
        const before = trees
        const visible = shown.reduce(set, before.visible)
        trees = {
          visible,
          confirmed: confirmed ? confirmed.reduce(set, before.confirmed) : visible,
        }
        revision = revision.next(before, trees)
        return { revision, before, after: trees, asked, turn }
      })
      for (const { revision, before, after, asked } of made.sort((a, b) => a.turn - b.turn)) {
        const [old, next] = [before, after].map(({ visible }) => nodeAt(visible, asked))
        if (JSON.stringify(toPlain(old)) !== JSON.stringify(toPlain(next)))
          expect(revision.changed(asked)).toBe(true)
        if (Object.is(old, next)) expect(revision.changed(asked)).toBe(false)
        expect(toPlain(revision.nodeAt(asked))).toEqual(toPlain(next))
        expect(plain(revision.after)).toEqual(plain(after))
        expect(plain(revision.before)).toEqual(plain(before))
      }
    }),
    { seed: 4, numRuns: 20 },
  )
})

test.each(BACKENDS)('on %s, each entry has the trees of its event', async (backend) => {
  const { client, server, settled } = kitOn(backend, { data: { rows: rows(200) } })
  const session = Session.of(client)
  onTestFinished(session.retain(1000))
  const events = new Map()
  onEvent(client, (event) => {
    const { entries } = session.timeline
    if (event.type !== 'change' || events.has(entries.toArray().at(-1))) return
    events.set(entries.toArray().at(-1), event)
  })
  client.watch(['rows'], () => {})
  for (let at = 0; at < 100; at++) {
    void client.merge(at % 9 ? ['rows', `k${at}`, 'at'] : ['locked', 'at'], -at).catch(() => {})
    await server.write({
      merge: { rows: { [`new${at}`]: { at } } },
      delete: { rows: { [`k${at + 100}`]: 1 } },
    })
    if (at % 3 === 0) await settled()
  }
  await settled()
  const entries = session.timeline.entries.toArray()
  expect(entries.length).toBeGreaterThan(200)
  for (const entry of entries.reverse()) {
    const { revision } = entry
    const { before, after } = events.get(entry)
    expect(plain(revision.after)).toEqual(plain(after.trees))
    expect(plain(revision.before)).toEqual(plain(before.trees))
  }
})
