import fc from 'fast-check'
import { expect, test } from 'vitest'
import { eachKey, sizeOf } from '../../devtools/model/branch.js'
import { keyAt, rankOf } from '../../src/tree/positions.js'
import { diffTrees } from '../../devtools/model/diff.js'
import { exportHistory } from '../../devtools/model/export.js'
import { importHistory } from '../../devtools/model/import.js'
import { Outline } from '../../devtools/model/outline.js'
import { search } from '../../devtools/model/search.js'
import { Unconfirmed } from '../../devtools/model/unconfirmed.js'
import { redactFields, redactUrl } from '../../devtools/record/redact.js'
import { Session } from '../../devtools/record/session.js'
import { child, isBranch, keysOf, toNode, toPlain, updateAt } from '../../src/tree/node.js'
import { sortKeys } from '../../src/tree/order.js'
import { kitOn } from '../support/backends.js'

const RUNS = { seed: 4, numRuns: 100 }
const key = fc.constantFrom('a', 'b', '10', '2', '', '__proto__', 'a/b', '"')
const path = fc.array(key, { minLength: 1, maxLength: 3 })
const leaf = fc.constantFrom(0, 'text', null, false, [], [{}])
const wide = Object.fromEntries(Array.from({ length: 120 }, (_, at) => [`k${at}`, { at }]))
const write = (value: fc.Arbitrary<unknown>) => fc.tuple(path, fc.option(value, { nil: undefined }))
const apply = (root, writes) =>
  writes.reduce((tree, [at, value]) => updateAt(tree, at, () => toNode(value)), root)
const tree = (value: fc.Arbitrary<unknown>) =>
  fc.array(write(value), { maxLength: 6 }).map((writes) => apply(undefined, writes))
const anyValue = fc.oneof(leaf, leaf, fc.constant(wide))

test('an outline lists what a full walk would, pending deletes included', () => {
  fc.assert(
    fc.property(
      tree(anyValue),
      fc.array(write(leaf), { maxLength: 4 }),
      fc.array(path),
      (confirmed, writes, deep) => {
        const visible = apply(confirmed, writes)
        const opened = deep.flatMap((each) => each.map((_, at) => each.slice(0, at + 1)))
        const isOpen = (at) => opened.some((each) => JSON.stringify(each) === JSON.stringify(at))
        const walk = (node, other, at) =>
          sortKeys([...new Set([...keysOf(node), ...keysOf(other)])]).flatMap((name) => {
            const [inner, here] = [child(node, name), [...at, name]]
            const open = isOpen(here) && isBranch(inner)
            return [[here, open], ...(open ? walk(inner, child(other, name), here) : [])]
          })
        const outline = Outline.of({ visible, confirmed }, opened, new Unconfirmed([]))
        const rows = Array.from({ length: outline.size }, (_, line) => outline.rowAt(line))
        expect(rows.map((row) => [row.path, row.open])).toEqual(walk(visible, confirmed, []))
        expect(rows.map((row) => outline.lineOf(row.path))).toEqual(rows.map((_, line) => line))
      },
    ),
    RUNS,
  )
})

test("a wide branch's keys are counted and indexed as its list has them, after any changes", () => {
  const first = toNode(Object.fromEntries(Array.from({ length: 3000 }, (_, at) => [`k${at}`, 1])))
  const change = fc.tuple(
    fc.nat(6000).map((at) => [`k${at}`]),
    fc.constantFrom(1, undefined),
  )
  fc.assert(
    fc.property(fc.array(change, { minLength: 100, maxLength: 200 }), (changes) => {
      const node = apply(first, changes)
      const keys = keysOf(node)
      expect(sizeOf(node)).toBe(keys.length)
      expect([...eachKey(node)]).toEqual(keys)
      expect(keys.map((_, at) => keyAt(node, at))).toEqual(keys)
      for (const [[name]] of changes) {
        expect(rankOf(node, name)).toBe(keys.filter((other) => other < name).length)
      }
    }),
    { ...RUNS, numRuns: 5 },
  )
})

test('in a very wide branch, the pending writes tell which rows are deleted or changed', async () => {
  const rows = Object.fromEntries(Array.from({ length: 3000 }, (_, at) => [`k${1000 + at}`, at]))
  const { client, settled } = kitOn('reference', { data: { rows } })
  const { replica } = client.port
  client.watch(['rows'], () => {})
  await settled()
  client.connection.transport.disconnect()
  const look = () => {
    const trees = replica.store.getState()
    const unconfirmed = new Unconfirmed([...replica.pending.writes.keys()])
    const outline = Outline.of(trees, [['rows']], unconfirmed)
    const { path, node, confirmed } = outline.rowAt(0)
    return [unconfirmed.differs(path, node, confirmed), outline.size - 1, outline.rowAt(2).node]
  }
  void client.merge(['rows', 'k1000'], 0)
  void client.remove(['rows', 'absent'])
  expect(look()).toEqual([false, 3000, 1])
  void client.remove(['rows', 'k1001'])
  expect(look()).toEqual([true, 3000, undefined])
  void client.set(['rows'], { only: 1 })
  expect(look()).toEqual([true, 3001, undefined])
})

test('the lines of a diff turn the tree before into the tree after', () => {
  fc.assert(
    fc.property(tree(leaf), tree(leaf), (before, after) => {
      const lines = diffTrees(before, after).groups.flatMap((group) =>
        group.changes.map((change) => [[...group.path, change.key], toPlain(change.value)]),
      )
      expect(JSON.stringify(toPlain(apply(before, lines)))).toBe(JSON.stringify(toPlain(after)))
    }),
    RUNS,
  )
})

test('a long diff says how many keys it leaves out', () => {
  const { groups, omitted } = diffTrees(toNode({ rows: { other: 1 } }), toNode({ rows: wide }))
  expect(groups[0].changes.length + omitted).toBe(121)
  expect(omitted).toBeGreaterThan(0)
})

test('a search meets each row of a wide branch once', async () => {
  const found = await search(toNode({ rows: wide }), 'K', new AbortController().signal)
  expect(found).toEqual(
    Object.keys(wide)
      .sort()
      .map((name) => ['rows', name]),
  )
})

test('an import has the same tree after each entry as the recording', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(write(anyValue), fc.boolean()), { maxLength: 12 }),
      async (steps) => {
        const { client, settled } = kitOn('reference')
        const session = Session.of(client)
        // Fewer than are made, so that the export starts from a tree that is not empty.
        const release = session.retain(8)
        for (const [[at, value], refused] of steps) {
          void client.set(refused ? ['locked', ...at] : at, value)
          if (at.length === 1) await settled()
        }
        await settled()
        const entries = session.timeline.entries.toArray()
        const file = await exportHistory({
          name: 'a',
          entries,
          frames: session.traffic.frames.toArray(),
        })
        const told = ({ state, revision: { before, after } }) =>
          JSON.stringify([state, toPlain(before.visible), toPlain(after.visible)])
        expect((await importHistory(await file.text())).entries.map(told)).toEqual(
          entries.map(told),
        )
        release()
      },
    ),
    { ...RUNS, numRuns: 40 },
  )
})

test.each([
  ['ws://localhost:12000/socket', 'ws://localhost:12000/socket'],
  ['wss://h/socket?token=a&v=2&bare', 'wss://h/socket?token=[redacted]&v=[redacted]&[redacted]'],
  ['wss://user:p@ss@h/socket#secret', 'wss://[redacted]@h/socket#[redacted]'],
  ['wss://h/eyJhbGciOiJIUzI1NiJ9.e30.abc/socket', 'wss://h/[redacted]/socket'],
  ['/socket?t=a=b', '/socket?t=[redacted]'],
])('%s is shown as %s', (url, shown) => {
  expect(redactUrl(url)).toBe(shown)
})

test('a body loses its secrets, keeps its author, and may be circular', () => {
  expect(redactFields({ author: 'a', user: [{ Authorization: 'b', password: 'c' }] })).toEqual({
    author: 'a',
    user: [{ Authorization: '[redacted]', password: '[redacted]' }],
  })
  const loop = {}
  Object.assign(loop, { left: loop, right: loop })
  expect(JSON.stringify(redactFields(loop))).toContain('…')
})
