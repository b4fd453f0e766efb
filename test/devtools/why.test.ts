import fc from 'fast-check'
import { describe, expect, onTestFinished, test } from 'vitest'
import { explain, lastEntry } from '../../devtools/model/why.js'
import { Session } from '../../devtools/record/session.js'
import { onEvent, pipeline } from '../../src/core.js'
import { nodeAt, toPlain } from '../../src/tree/node.js'
import { below, isEqual, nest } from '../../src/tree/record.js'
import { BACKENDS, kitOn } from '../support/backends.js'

/** Wide enough to be kept in pages, so that the history holds patches and not trees. */
const rows = () => Object.fromEntries(Array.from({ length: 80 }, (_, at) => [`k${at}`, { n: 0 }]))

function recorded(backend, limit = 1000, options = {}) {
  const kit = kitOn(backend, { data: { rows: rows(), locked: { n: 0 } }, ...options })
  const { port } = kit.client
  const session = Session.of(kit.client)
  onTestFinished(session.retain(limit))
  const { timeline } = session
  const why = (path) =>
    explain(
      port,
      {
        trees: port.replica.store.getState(),
        writes: [...port.replica.pending.writes.keys()],
        entries: timeline.entries.toArray(),
        origins: timeline.origins.toArray(),
      },
      path,
    )
  kit.client.watch(['rows'], () => {})
  kit.client.watch(['locked'], () => {})
  return { ...kit, timeline, why }
}

const N = ['rows', 'k1', 'n']
const mergedAt = (mutation, path) => path.reduce(below, mutation.merge)

describe.each(BACKENDS)('on %s', (backend) => {
  test('each value is traced to who wrote it, or to nobody once that is forgotten', async () => {
    const paths = [N, ['rows', 'k2', 'n'], ['rows', 'new', 'n'], ['locked', 'n']]
    const step = fc.tuple(
      fc.constantFrom('client', 'client', 'server', 'local', 'settle', 'settle'),
      fc.constantFrom(...paths),
    )
    const found = new Set<string>()
    await fc.assert(
      fc.asyncProperty(
        fc.array(step, { minLength: 20, maxLength: 40 }),
        fc.constantFrom(3, 1000),
        async (steps, limit) => {
          const { client, server, settled, why, close } = recorded(backend, limit)
          // No value is written twice, so each one names its author.
          const authors = ['snapshot']
          const changes: unknown[] = []
          onEvent(client, (event) => {
            const { before, after } = event.type === 'change' ? event : {}
            if (before?.trees.confirmed !== after?.trees.confirmed) changes.push(event)
          })
          const confirmedIn = (version, path) => toPlain(nodeAt(version.trees.confirmed, path))
          function check(path) {
            const { standing, writes, origin } = why(path)
            const shown = client.get(path)
            const confirmed = nodeAt(client.port.replica.confirmed, path) as number
            const reached = changes
              .slice(-limit)
              .some(
                ({ before, after }) =>
                  !isEqual(confirmedIn(before, path), confirmedIn(after, path)),
              )
            expect(Boolean(origin)).toBe(reached)
            expect(standing === 'pending').toBe(shown !== confirmed)
            if (shown !== confirmed) expect(writes[0].effect).toEqual({ kind: 'set', value: shown })
            else expect(standing === 'local').toBe(authors[confirmed] === 'local')
            const author = origin?.write ? 'client' : origin?.source
            found.add(author ?? 'nobody')
            if (origin?.write) expect(mergedAt(origin.write.mutation, path)).toBe(confirmed)
            else if (origin) expect(mergedAt(origin.entry!.mutation, path)).toBe(confirmed)
            // The Elixir server casts a client's own write as anyone's, and a doubt brings a snapshot.
            if (origin && backend === 'reference') expect(author).toBe(authors[confirmed])
          }
          await settled()
          for (const [who, path] of steps) {
            const value = authors.push(who) - 1
            if (who === 'client') client.merge(path, value).catch(() => {})
            else if (who === 'local') void client.local.merge(path, value)
            else if (who === 'settle') await settled()
            else if (path[0] !== 'locked') await server.write({ merge: nest(path, value) })
            paths.forEach(check)
          }
          await close()
        },
      ),
      { seed: 7, numRuns: 15 },
    )
    expect([...found].sort()).toEqual(['client', 'local', 'nobody', 'server', 'snapshot'])
  })

  test('a confirmed write is named, and not the answer that brought it', async () => {
    const { client, settled, why } = recorded(backend)
    await settled()
    void client.merge(N, 5)
    expect(why(N)).toMatchObject({ standing: 'pending', origin: { source: 'snapshot' } })
    await settled()
    expect(why(N)).toMatchObject({
      standing: 'confirmed',
      writes: [],
      amended: false,
      origin: { write: { source: 'client', state: 'confirmed' } },
    })
    expect(why(['rows']).origin).toBe(why(N).origin)
    expect(why(['rows', 'k2']).origin).toMatchObject({ source: 'snapshot' })
  })

  test('after a rollback, the value is traced to what it was before', async () => {
    const { client, settled, why } = recorded(backend)
    await settled()
    client.merge(['locked', 'n'], 1).catch(() => {})
    await settled()
    expect(why(['locked', 'n'])).toMatchObject({
      standing: 'confirmed',
      rollback: { reason: 'not_allowed' },
      origin: { source: 'snapshot' },
    })
  })
})

test('a refused write is not named for a value that another client wrote too', async () => {
  let refuse
  const refusal = new Promise((resolve) => (refuse = () => resolve({ error: 'no' })))
  const rules = [{ mutationBefore: (path) => (path[0] === 'slow' ? refusal : undefined) }]
  const { client, server, settled, why } = recorded('reference', 1000, { rules })
  await settled()
  const refused = client.mutate({ merge: { ...nest(N, 5), slow: { n: 1 } } }).catch(() => {})
  await server.write({ merge: nest(N, 5) })
  await expect.poll(() => why(N).standing).toBe('confirmed')
  expect(why(N).writes).toHaveLength(1)
  refuse()
  await refused
  expect(why(N)).toMatchObject({ writes: [], origin: { source: 'server', write: undefined } })
})

test('what a rule adds or changes is not credited to the write', async () => {
  const rules = [
    { mutationBefore: (path) => (path[1] === 'k1' ? { merge: { n: 9, stamp: 1 } } : undefined) },
  ]
  const { client, settled, why } = recorded('reference', 1000, { rules })
  await settled()
  void client.merge(['rows', 'k1'], { n: 5, title: 'mine' })
  await settled()
  const amended = ['n', 'stamp', 'title'].map((key) => why(['rows', 'k1', key]).amended)
  expect(amended).toEqual([true, true, false])
})

test('each pending write says what it does to the value, and others are left out', async () => {
  const { client, settled, why } = recorded('reference')
  await settled()
  client.connection.transport.disconnect()
  const writes = [
    client.remove(['rows', 'k1']),
    client.merge(['rows', 'k2', 'n'], 1),
    client.set(['rows', 'k1'], { n: 2 }),
    pipeline(client, (p) => p.increment(N, 3)),
  ]
  for (const write of writes) write.catch(() => {})
  const effects = (path) => why(path).writes.map(({ effect }) => effect)
  expect(effects(N)).toEqual([
    { kind: 'add', by: 3 },
    { kind: 'set', value: 2 },
    { kind: 'delete' },
  ])
  expect(effects(['rows', 'k2'])).toEqual([{ kind: 'inside' }])
  expect(effects(['rows', 'k3'])).toEqual([])
})

test('data from a cache is not called confirmed, until the server has sent it too', async () => {
  const { client, settled, why } = recorded('reference')
  client.port.seed([{ path: ['locked'], node: { n: 0 } }], () => false)
  expect(why(['locked', 'n'])).toMatchObject({ standing: 'cached', origin: { source: 'cache' } })
  expect(why(['locked']).standing).toBe('unknown')
  await settled()
  expect(why(['locked', 'n'])).toMatchObject({ standing: 'confirmed', origin: { source: 'cache' } })
})

test('nothing is named from beyond a clearing, or a gap in the entries', async () => {
  const { client, settled, why, timeline } = recorded('reference')
  await settled()
  for (const value of [1, 2]) void client.local.merge(['a'], value)
  void client.local.merge(['b'], 1)
  const entries = timeline.entries.toArray()
  const [second, last] = entries.slice(-2)
  expect(lastEntry(entries, last, ['a'])).toBe(second)
  const gapped = entries.filter((entry) => entry !== second)
  expect(lastEntry(gapped, last, ['a'])).toBeUndefined()
  timeline.clear()
  expect(why(N)).toMatchObject({ standing: 'confirmed', origin: undefined })
})
