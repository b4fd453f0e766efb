import { rule } from 'riptide-react/server'
import { expect, test } from 'vitest'
import recording from '../fixtures/elixir-memory.json'
import { connect, drain, start } from './wire.js'

const interceptors = [
  rule('locked', { mutationBefore: () => ({ error: 'not_allowed' }) }),
  rule('stamped/:key', {
    mutationBefore: ({ layer }) => layer.merge.done === true && { merge: { stamp: 7 } },
  }),
  rule('secrets', { queryBefore: () => ({ error: 'auth_error' }) }),
  rule('virtual', { queryResolve: () => ({ a: 1 }) }),
]

const cast = (merge, remove = {}) => ({
  type: 'cast',
  action: 'riptide.mutation',
  body: { merge, delete: remove },
})
const reply = (key, body) => ({ type: 'reply', key, body })
const ok = (key) => reply(key, 'ok')
const data = (key, merge, remove) => reply(key, { merge, delete: remove })

const EMPTY_DELETES = 'its casts hold empty delete branches'
const REPLY_FIRST = 'it replies to a writer before it casts'
const SIBLINGS = 'its queries and deletes reach siblings that start with the key'

/** By scenario and step: the Elixir server's fault that makes us differ, and what we send. */
const differences = {
  'an unknown action is an error': {
    0: [
      'it lacks the extensions',
      { A: [reply(1, { features: expect.any(Array), limits: expect.any(Object) })] },
    ],
  },
  'a call with no body key is never answered': {
    0: ['it ignores a call without a body', { A: [reply(1, expect.any(Number))] }],
  },
  'the writer gets its reply before its own cast': {
    2: [
      REPLY_FIRST,
      { A: [cast({ c1: { x: { n: 1 } } }), ok(3)], B: [cast({ c1: { x: { n: 1 } } })] },
    ],
  },
  'casts ignore the range': {
    2: [EMPTY_DELETES, { A: [ok(3)], B: [cast({ c2: { z: { n: 9 } } })] }],
  },
  'overlapping subscriptions each get a cast': {
    2: ['it casts once per subscription', { A: [ok(3)], B: [cast({ c3: { a: { n: 1 } } })] }],
  },
  'a subscribed leaf hears deletes but not merges': {
    1: ['it casts no leaf merge', { A: [ok(2)], B: [cast({ c4: { x: { name: 'q' } } })] }],
  },
  'limit 0 on the parent hears a leaf without loading its siblings': {
    2: [EMPTY_DELETES, { A: [ok(3)], B: [cast({ c5: { x: { name: 'q' } } })] }],
  },
  'deleting an ancestor is not cast to a descendant': {
    1: [EMPTY_DELETES, { A: [ok(2)], B: [cast({ c6: { x: { n: 1 } } })] }],
    2: ['it casts no ancestor delete', { A: [ok(3)], B: [cast({}, { c6: { x: 1 } })] }],
  },
  'a leaf merged over a branch does not replace it': {
    2: ['it keeps a branch under a leaf', { A: [data(3, { v3: { a: 5 } }, { v3: 1 })] }],
  },
  'queries and deletes also reach siblings that start with the key': {
    1: [SIBLINGS, { A: [data(2, { p1: { ab: { n: 1 } } }, { p1: { ab: 1 } })] }],
    3: [SIBLINGS, { A: [data(4, { p1: { abc: { n: 2 }, ac: { n: 3 } } }, { p1: 1 })] }],
  },
  'options beside child paths are an error': {
    0: [
      'it answers with the text of an Elixir exception',
      { A: [{ type: 'error', key: 1, body: ['invalid', expect.stringMatching(/not both/)] }] },
    ],
  },
  'what an interceptor adds arrives only in the cast': {
    1: [REPLY_FIRST, { A: [cast({ stamped: { k: { done: true, stamp: 7 } } }), ok(2)] }],
  },
  'the empty query answers with a bare delete and no data': {
    0: ['it cannot read the root with the empty query', { A: [data(1, { seed: 1 }, {})] }],
  },
}

// The later scenarios are about the Elixir server's stores.
test.each(recording.slice(0, 23))('replays: $title', async ({ title, steps }) => {
  const { server } = await start({ interceptors, data: { seed: 1 } })
  const wires = { A: connect(server), B: connect(server) }
  for (const [at, { from, sent, received }] of steps.entries()) {
    wires[from].send(sent)
    await drain()
    const got = Object.fromEntries(
      Object.entries(wires)
        .map(([name, wire]) => [name, wire.frames.splice(0)])
        .filter(([, frames]) => frames.length),
    )
    const [fault, instead] = differences[title]?.[at] ?? []
    expect(got, `step ${at}`).toEqual(instead ?? received)
    if (fault) expect(got, `the Elixir server differs because ${fault}`).not.toEqual(received)
  }
})
