import { Connection, Store } from 'riptide-react/core'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { outcomeOf, pass, withFakeTimers } from '../connection/support.js'
import { BACKENDS, createBackend, storeOf } from '../support/backends.js'

withFakeTimers()

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
const shelf = { 10: 'ten', 2: 'two', a: 'ay', b: 'bee' }

describe('a local store', () => {
  it('reads and writes at once', () => {
    const local = new Store.Memory()
    expect(local.query_path([])).toEqual({})
    local.merge(['books', 'b1'], { title: 'Emma', tags: ['old'], lent: null })
    local.mutation({ merge: { books: { b2: { title: 'Kim' } } }, delete: {} })
    expect(local.query_path(['books', 'b1'])).toEqual({ title: 'Emma', tags: ['old'], lent: null })
    local.delete(['books', 'b1'])
    expect(local.query({ books: {}, none: {} })).toEqual({ books: { b2: { title: 'Kim' } } })
    local.delete(['books', 'b2'])
    expect(local.query_path(['books'])).toBeUndefined()
  })

  it('honours ranges and key order', () => {
    const local = new Store.Memory()
    local.merge(['shelf'], shelf)
    expect(local.query_keys(['shelf'])).toEqual(['10', '2', 'a', 'b'])
    expect(local.query_values(['shelf'], { min: '2', max: 'b' })).toEqual(['two', 'ay'])
    expect(local.query_path(['shelf'], { limit: 1 })).toEqual({ 10: 'ten' })
    expect(local.query({ shelf: { min: 'b' } })).toEqual({ shelf: { b: 'bee' } })
    expect([local.query_keys(['none']), local.query_values(['none'])]).toEqual([[], []])
  })

  it('removes only the listener that is named', () => {
    const local = new Store.Memory()
    const [gone, kept] = [vi.fn(), vi.fn()]
    local.onChange.add(gone)
    local.onChange.add(kept)
    local.onChange.remove(gone)
    local.merge(['n'], 1)
    expect([gone.mock.calls, kept.mock.calls]).toEqual([[], [[{ merge: { n: 1 }, delete: {} }]]])
  })

  it('shows an interceptor each layer that fits its pattern, before or after the write', () => {
    const local = new Store.Memory()
    const log = []
    const note = (layer, path, full) => log.push([path, layer.merge, full, local.query_path(path)])
    local.interceptor.before_mutation(['books', '+'], note)
    local.interceptor.after_mutation(['+', 'b2'], note)
    const full = { merge: { books: { b1: { n: 1 }, b2: { n: 2 } }, other: 1 }, delete: {} }
    local.mutation(full)
    expect(log).toEqual([
      [['books', 'b1'], { n: 1 }, full, undefined],
      [['books', 'b2'], { n: 2 }, full, undefined],
      [['books', 'b2'], { n: 2 }, full, { n: 2 }],
    ])
  })

  it('shows an interceptor a leaf or a delete at its pattern, in the order of registration', () => {
    const local = new Store.Memory()
    const log = []
    local.interceptor.before_mutation(['books', '+'], (layer) => log.push(layer))
    local.interceptor.before_mutation(['books'], (_, path) => log.push(path))
    local.merge(['books', 'b1'], 'lost')
    local.delete(['books', 'b1'])
    expect(log).toEqual([
      { merge: 'lost', delete: {} },
      ['books'],
      { merge: {}, delete: 1 },
      ['books'],
    ])
  })

  it('holds a write for its own asynchronous interceptor, and no other write', async () => {
    const local = new Store.Memory()
    local.interceptor.before_mutation(['books'], async (layer) => {
      if (layer.merge.slow) await sleep(100)
      layer.merge.checked = true
    })
    const slow = outcomeOf(local.merge(['books', 'slow'], 1))
    local.merge(['other'], 1)
    expect(local.query_path([])).toEqual({ other: 1 })
    await local.merge(['books', 'quick'], 1)
    expect([slow, local.query_path(['books'])]).toEqual([{}, { quick: 1, checked: true }])
    await pass(100)
    expect([slow.done, local.query_path(['books', 'slow'])]).toEqual([true, 1])
  })
})

describe.each(BACKENDS)('synced with the %s server', (backend) => {
  function setUp(options?) {
    const server = createBackend(backend, { data: { shelf, books: { b1: { title: 'Emma' } } } })
    const errors = []
    const onError = (error) => errors.push(error)
    const connection = Connection.create({ transport: server.transport(), onError, ...options })
    onTestFinished(() => connection.close())
    const remote = new Store.Remote(connection)
    const local = new Store.Memory()
    return { server, errors, connection, remote, local, sync: local.sync(remote) }
  }

  it('a query takes a path or a tree, and its result reaches the local store', async () => {
    const { remote, local } = setUp()
    const books = { b1: { title: 'Emma' } }
    expect(await remote.query(['books'])).toEqual({ books })
    expect(local.query_path([])).toEqual({ books })
    const both = await remote.query({ books: { b1: {} }, shelf: { limit: 1 } })
    expect(both).toEqual({ books, shelf: { 10: 'ten' } })
  })

  it.skipIf(storeOf(backend) === 'postgres')('the root can be queried', async () => {
    const { remote, local, server } = setUp()
    expect(await remote.query([])).toEqual(server.read())
    expect(local.query_path([])).toEqual(server.read())
  })

  it('a subscription made before the connection is ready loads once', async () => {
    const { remote } = setUp()
    const heard = vi.fn()
    remote.onChange.add(heard)
    await remote.query({ books: { subscribe: true } })
    await pass()
    expect(heard).toHaveBeenCalledTimes(1)
  })

  it('remote reads honour ranges and key order', async () => {
    const { remote } = setUp()
    expect(await remote.query_keys(['shelf'])).toEqual(['10', '2', 'a', 'b'])
    expect(await remote.query_values(['shelf'], { min: '2', max: 'b' })).toEqual(['two', 'ay'])
    expect(await remote.query_path(['books', 'b1', 'title'])).toBe('Emma')
  })

  it('a sync write shows at once, and is taken back when refused', async () => {
    const { sync, local, server, errors } = setUp()
    const accepted = sync.merge(['books', 'b2'], { title: 'Kim' })
    const refused = sync.merge(['locked', 'x'], 1)
    expect(local.query_path([])).toEqual({ books: { b2: { title: 'Kim' } }, locked: { x: 1 } })
    await accepted
    await expect(refused).rejects.toMatchObject({ code: 'refused', body: 'not_allowed' })
    expect(local.query_path([])).toEqual({ books: { b2: { title: 'Kim' } } })
    expect([server.read(['books', 'b2', 'title']), errors.length]).toEqual(['Kim', 1])
  })

  it('a remote write reaches the local store once it is accepted, and only then', async () => {
    const { remote, local } = setUp()
    await remote.query(['books'])
    const write = remote.merge(['books', 'b2'], { title: 'Kim' })
    expect(local.query_keys(['books'])).toEqual(['b1'])
    await write
    await remote.delete(['books', 'b1'])
    await expect(remote.merge(['locked', 'x'], 1)).rejects.toMatchObject({ code: 'refused' })
    expect(local.query_path([])).toEqual({ books: { b2: { title: 'Kim' } } })
  })

  it('a merge without a value changes nothing', async () => {
    const { remote, sync, server } = setUp()
    const before = server.read()
    await Promise.all([remote.merge(['books', 'b1']), sync.merge(['books', 'b1'])])
    expect(server.read()).toEqual(before)
  })

  it('local values survive reconnects and snapshots of other paths, and are never sent', async () => {
    const { remote, local, connection, server } = setUp()
    local.merge(['ui', 'open'], true)
    await remote.query({ books: { subscribe: true } })
    connection.transport.reconnect()
    await server.write({ merge: { books: { b1: { title: 'Kim' } } } })
    await pass(600_000)
    expect(local.query_path(['books', 'b1', 'title'])).toBe('Kim')
    await remote.query(storeOf(backend) === 'postgres' ? ['shelf'] : [])
    expect([local.query_path(['ui']), server.read(['ui'])]).toEqual([{ open: true }, undefined])
  })

  it('a query that an interceptor awaits offline blocks no other write', async () => {
    const { remote, local, connection, sync } = setUp()
    connection.transport.disconnect()
    local.interceptor.before_mutation(['link'], () => remote.query({ books: { subscribe: true } }))
    const waiting = outcomeOf(local.merge(['link', 'state'], 'ready'))
    local.merge(['ui'], 1)
    sync.merge(['mine'], 1)
    await pass(600_000)
    expect([waiting, local.query_path([])]).toEqual([{}, { ui: 1, mine: 1 }])
    connection.transport.connect()
    await pass()
    expect([waiting.done, local.query_keys([])]).toEqual([true, ['books', 'link', 'mine', 'ui']])
  })

  it('an asynchronous interceptor holds a sync write, and may change or stop it', async () => {
    const { local, sync, server } = setUp()
    local.interceptor.before_mutation(['notes', '+'], async (layer) => {
      await sleep(100)
      if (!layer.merge.text) throw new Error('no text')
      layer.merge.checked = true
    })
    const writes = ['hi', ''].map((text, n) => outcomeOf(sync.merge(['notes', n], { text })))
    sync.merge(['other'], 1)
    expect(local.query_path([])).toEqual({ other: 1 })
    await pass(100)
    expect(writes).toMatchObject([{ done: true }, { code: 'callback' }])
    const notes = { 0: { text: 'hi', checked: true } }
    expect([local.query_path(['notes']), server.read(['notes'])]).toEqual([notes, notes])
  })

  it('a sync write that an interceptor holds is not sent as the next user', async () => {
    let user = 'ann'
    const { connection, local, sync, server } = setUp({ auth: () => ({ user }) })
    await connection.reauthenticate()
    local.interceptor.before_mutation(['draft'], () => sleep(100))
    const write = outcomeOf(sync.merge(['draft'], 1))
    user = 'bob'
    await connection.reauthenticate()
    await pass(100)
    expect([write.code, server.read(['draft'])]).toEqual(['user_changed', undefined])
  })

  it("an interceptor's edit applies to replies and casts alike", async () => {
    const { remote, local, server } = setUp()
    local.interceptor.before_mutation(['books', '+'], (layer) => void (layer.merge.seen = true))
    await remote.query({ books: { subscribe: true } })
    await server.write({ merge: { books: { b2: { title: 'Kim' } } } })
    await pass()
    expect(local.query_values(['books']).map(({ seen }) => seen)).toEqual([true, true])
  })

  it("interceptors see the server's changes too", async () => {
    const { remote, local, server } = setUp()
    await remote.query({ books: { subscribe: true } })
    const log = []
    const note = (layer, path) => log.push([layer.merge, local.query_path(path)])
    local.interceptor.before_mutation(['books', '+'], note)
    local.interceptor.after_mutation(['books', '+'], note)
    await server.write({ merge: { books: { b2: { n: 1 } } } })
    await pass()
    expect(log).toEqual([
      [{ n: 1 }, undefined],
      [{ n: 1 }, { n: 1 }],
    ])
  })
})
