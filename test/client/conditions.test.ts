import { pipeline, undoHistory, validateWrites } from 'riptide-react/core'
import { rule } from 'riptide-react/server'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { BACKENDS, ELIXIR_BACKENDS, kitOn, reads, record, sent } from '../support/backends.js'

const A = { title: 'milk', done: false }
const B = { title: 'tea', done: false }
const data = { t: { a: A, b: B } }
const ifExists = { ifExists: true }

const EDITS = [
  ['a merge', (c) => c.merge(['t', 'a'], { done: true }, ifExists)],
  ['a merge of one leaf', (c) => c.merge(['t', 'a', 'done'], true, ifExists)],
  ['an update', (c) => c.update(['t', 'a'], (row) => void (row.done = true), ifExists)],
] as const

describe.each(BACKENDS)('ifExists on %s', (backend) => {
  it.each(EDITS)('shows %s at once, and stores it', async (_, edit) => {
    const { client, server, settled } = kitOn(backend, { data })
    const seen = record(client, ['t', 'a'])
    await settled()
    const written = edit(client)
    expect(client.get(['t', 'a', 'done'])).toBe(true)
    await written
    await settled()
    expect(seen).toEqual([A, { ...A, done: true }])
    expect(server.read(['t', 'a'])).toEqual({ ...A, done: true })
  })

  it.each(EDITS)('undoes and redoes %s, but never into a ghost', async (_, edit) => {
    const { client, server, network, settled } = kitOn(backend, { data })
    client.watch(['t'], () => {})
    const history = undoHistory(client)
    await settled()
    await history.group(() => {
      void client.merge(['t', 'b'], { done: true }, ifExists)
      return edit(client)
    })
    expect([await history.undo(), server.read(['t'])]).toEqual([true, data.t])
    await settled()
    network.setOffline(true)
    await server.write({ delete: { t: { a: 1 } } })
    const redone = history.redo()
    network.setOffline(false)
    await expect(redone).rejects.toMatchObject({ code: 'conflict' })
    await settled()
    expect([client.get(['t']), server.read(['t'])]).toEqual([{ b: B }, { b: B }])
  })

  it.each(['a', 'b'])('refuses the undo of two edits if the row %s has gone', async (key) => {
    const { client, server, network, settled } = kitOn(backend, { data })
    client.watch(['t'], () => {})
    const history = undoHistory(client)
    await settled()
    history.group(() => {
      for (const row of ['a', 'b']) void client.merge(['t', row], { done: true }, ifExists)
    })
    await settled()
    network.setOffline(true)
    await server.write({ delete: { t: { [key]: 1 } } })
    const undone = history.undo()
    network.setOffline(false)
    await expect(undone).rejects.toMatchObject({ code: 'conflict', path: ['t', key] })
    expect(server.read(['t', key])).toBeUndefined()
  })

  it.each(EDITS)('leaves no ghost of %s made offline, not for a moment', async (_, edit) => {
    const { client, server, network, errors, settled } = kitOn(backend, { data })
    const seen = record(client, ['t'])
    await settled()
    network.setOffline(true)
    const written = edit(client)
    const next = client.merge(['t', 'b'], { done: true }, ifExists)
    await server.write({ delete: { t: { a: 1 } } })
    seen.length = 0
    network.setOffline(false)
    await expect(written).rejects.toMatchObject({
      code: 'conflict',
      path: expect.arrayContaining(['t', 'a']),
      message: expect.stringMatching(/was taken back\. .*"a".* was not as it required/),
    })
    await next
    await settled()
    const rest = { b: { ...B, done: true } }
    expect([seen, server.read(['t']), errors.length]).toEqual([[rest], rest, 1])
  })

  it('asks the server about a row that is not loaded', async () => {
    const { client, server } = kitOn(backend, { data })
    const present = client.merge(['t', 'a'], { done: true }, ifExists)
    const absent = client.merge(['t', 'c'], { done: true }, ifExists)
    expect(client.get(['t'])).toBeUndefined()
    await present
    await expect(absent).rejects.toMatchObject({ code: 'conflict', path: ['t', 'c'] })
    expect(server.read(['t'])).toEqual({ a: { ...A, done: true }, b: B })
  })

  it('counts the writes ahead of it, and keeps its place among them', async () => {
    const { client, server, network, settled } = kitOn(backend, { data })
    const seen = record(client, ['t'])
    await settled()
    network.setOffline(true)
    const outcomes = [
      client.merge(['t', 'a'], { title: 'oats' }),
      client.set(['t', 'c'], B),
      client.merge(['t', 'c'], { done: true }, ifExists),
      client.remove(['t', 'a']),
      client.merge(['t', 'a'], { title: 'rye' }, ifExists),
      client.merge(['t', 'c'], { done: 'last' }),
    ].map((write) => write.catch(({ code }) => code))
    const final = { b: B, c: { ...B, done: 'last' } }
    expect(client.get(['t'])).toEqual(final)
    seen.length = 0
    network.setOffline(false)
    expect((await Promise.all(outcomes)).indexOf('conflict')).toBe(4)
    await settled()
    expect([seen, server.read(['t'])]).toEqual([[], final])
  })

  it('goes with the row whose creation is refused', async () => {
    const { client, server, settled } = kitOn(backend, { data })
    const seen = record(client, ['t', 'c'])
    await settled()
    void client.mutate({ merge: { t: { c: B }, locked: { x: 1 } } })
    const edit = client.merge(['t', 'c'], { done: true }, ifExists)
    await expect(edit).rejects.toMatchObject({ code: 'conflict' })
    expect(seen).toEqual([B, { ...B, done: true }, undefined])
    expect(server.read(['t', 'c'])).toBeUndefined()
  })

  it('tells nothing of a path that may not be read', async () => {
    const { client } = kitOn(backend, { data: { secrets: { a: 1 } } })
    for (const key of ['a', 'b']) {
      await expect(client.merge(['secrets', key], 2, ifExists)).rejects.toMatchObject({
        code: 'refused',
        body: 'auth_error',
      })
    }
  })

  it('is a conflict, and no fault of shape, under validateWrites', async () => {
    const { client, settled } = kitOn(backend, { data })
    validateWrites(client, ['t', '+'], z.object({ title: z.string(), done: z.boolean() }))
    record(client, ['t'])
    await settled()
    const edit = (key, done) => client.merge(['t', key], { done }, ifExists)
    await expect(edit('c', true)).rejects.toMatchObject({ code: 'conflict' })
    await expect(edit('a', 'yes')).rejects.toMatchObject({ code: 'invalid_value' })
  })

  it('can be undone', async () => {
    const { client, server, settled } = kitOn(backend, { data })
    const history = undoHistory(client)
    record(client, ['t'])
    await settled()
    await client.merge(['t', 'a'], { done: true }, ifExists)
    expect(await history.undo()).toBe(true)
    expect(server.read(['t', 'a'])).toEqual(A)
  })
})

describe.each(ELIXIR_BACKENDS)('on %s', (backend) => {
  it('ifExists costs no read for a row that is live', async () => {
    const { client, network, settled } = kitOn(backend, { data })
    record(client, ['t'])
    await settled()
    network.frames.length = 0
    await client.merge(['t', 'a'], { done: true }, ifExists)
    expect(reads(network).filter((query) => query.t.a)).toEqual([])
  })

  it('says that a resent ifExists may have been applied, if its row has gone', async () => {
    const { client, server, network, settled } = kitOn(backend, { data })
    record(client, ['t'])
    await settled()
    network.loseNextReply()
    const emptied = client.update(['t', 'a'], () => ({}), ifExists)
    await expect(emptied).rejects.toMatchObject({
      code: 'conflict',
      message: expect.stringContaining('may have been applied'),
    })
    expect(server.read(['t'])).toEqual({ b: B })
  })

  it('expect is refused before anything is sent', async () => {
    const { client, network } = kitOn(backend, { data })
    const written = pipeline(client, (p) => p.expect(['t', 'a'], A).remove(['t', 'a']))
    await expect(written).rejects.toMatchObject({
      code: 'unsupported',
      message: expect.stringContaining('expect step'),
    })
    expect(sent(network, 'riptide.mutation')).toEqual([])
  })
})

describe('expect', () => {
  it.each([
    [['t', 'a'], { done: false, title: 'milk' }, true],
    [['t', 'a'], { done: false }, false],
    [['t', 'a', 'done'], false, true],
    [['t', 'a', 'done'], 0, false],
    [['t', 'a', 'done'], undefined, false],
    [['t', 'c'], undefined, true],
    [['t', 'c'], {}, true],
    [['t', 'c'], null, false],
    [['t', 'none'], null, true],
    [['t', 'none'], undefined, false],
    [['t', 'list'], [1, { a: 2 }], true],
    [['t', 'list'], [1], false],
  ])('at %j of %j holds: %s', async (path, value, holds) => {
    const more = { t: { ...data.t, none: null, list: [1, { a: 2 }] } }
    const { client, server } = kitOn('reference', { data: more })
    const written = pipeline(client, (p) => p.set(['x'], 1).expect(path, value).increment(['n']))
    if (holds) expect(await written).toEqual([undefined, undefined, 1])
    else await expect(written).rejects.toMatchObject({ code: 'conflict', path })
    expect([server.read(['x']), client.get(['x'])]).toEqual(holds ? [1, 1] : [undefined, undefined])
  })

  it('sees the steps before it', async () => {
    const { client, server } = kitOn('reference')
    const written = pipeline(client, (p) => p.set(['a', 'x'], 1).expect(['a', 'x'], 1))
    expect(client.get(['a'])).toEqual({ x: 1 })
    await written
    expect(server.read(['a'])).toEqual({ x: 1 })
  })

  it('lets one of many take a name, also under a rule that waits', async () => {
    const slow = { mutationBefore: async () => void (await Promise.resolve()) }
    const kit = kitOn('reference', { rules: [slow] })
    const claims = [0, 1, 2, 3].map((who) =>
      pipeline(kit.addClient({ onError() {} }).client, (p) =>
        p.expect(['names', 'ann'], undefined).set(['names', 'ann'], who),
      ).then(
        () => who,
        ({ code }) => code,
      ),
    )
    const outcomes = await Promise.all(claims)
    expect(outcomes.filter((one) => one !== 'conflict')).toEqual([
      kit.server.read(['names', 'ann']),
    ])
  })

  it('holds for a resent write that was applied, though it would not hold again', async () => {
    const { client, server, network, settled } = kitOn('reference', { data: { n: 1 } })
    await client.fetch(['n'])
    network.loseNextReply()
    const written = pipeline(client, (p) => p.expect(['n'], 1).set(['n'], 2))
    await settled()
    await written
    expect([server.read(['n']), network.connects]).toEqual([2, 2])
  })

  it('leaves no ghost of the row whose field it expected', async () => {
    const { client, server, network, settled } = kitOn('reference', { data })
    const seen = record(client, ['t', 'a'])
    await settled()
    network.setOffline(true)
    void pipeline(client, (p) => p.expect(['t', 'a', 'done'], false).set(['t', 'a', 'title'], 'x'))
    await server.write({ delete: { t: { a: 1 } } })
    network.setOffline(false)
    await settled()
    expect(seen).toEqual([A, { ...A, title: 'x' }, undefined])
  })

  it('cannot be used to guess at a part that is denied', async () => {
    const rules = [rule('u/:id/pin', { queryBefore: () => ({ error: 'hidden' }) })]
    const { client } = kitOn('reference', { data: { u: { a: { pin: 7 } } }, rules })
    for (const pin of [7, 8]) {
      await expect(pipeline(client, (p) => p.expect(['u', 'a'], { pin }))).rejects.toMatchObject({
        code: 'refused',
        body: 'hidden',
      })
    }
  })
})

describe.each(BACKENDS)("a rule's reason on %s", (backend) => {
  const error = { code: 'not_yours', reason: 'Only the author can see or edit this.' }
  const deny = (path) => (path[0] === 'posts' ? { error } : undefined)

  it('reaches a write and a read, and renews no login', async () => {
    let logins = 0
    const { client } = kitOn(backend, {
      rules: [{ mutationBefore: deny, queryBefore: deny }],
      client: { auth: async () => void logins++ },
    })
    const expected = { code: 'refused', reason: error.reason, body: error }
    await expect(client.merge(['posts', 'a'], 1)).rejects.toMatchObject(expected)
    await expect(client.fetch(['posts'])).rejects.toMatchObject(expected)
    expect(logins).toBe(1)
  })

  it('is undefined where the rule gave none', async () => {
    const { client } = kitOn(backend)
    expect((await client.merge(['locked'], 1).catch((refusal) => refusal)).reason).toBeUndefined()
  })
})

it('keeps showing the field that a pending write expects and then sets anew', async () => {
  const { client, network, settled } = kitOn('reference', { data })
  client.watch(['t'], () => {})
  await settled()
  network.setOffline(true)
  void client.set(['t'], { a: B })
  const next = { title: 'oats', done: true }
  const written = pipeline(client, (p) => p.expect(['t', 'a', 'done'], false).set(['t', 'a'], next))
  const seen = record(client, ['t', 'a'])
  network.setOffline(false)
  await written
  await settled()
  expect([seen, client.get(['t', 'a'])]).toEqual([[], next])
})
