// The setup that users of @ironbay/riptide write, one line more at a time, over a real socket.
import * as Riptide from 'riptide-react'
import { listen } from 'riptide-react/node'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { BACKENDS, createBackend } from '../support/backends.js'
import { listenElixir } from '../support/elixir-socket.js'

const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 })

describe.each(BACKENDS)('on the %s server', (backend) => {
  async function connect() {
    const server = createBackend(backend, { data: { books: { b1: { title: 'Emma' } } } })
    const { url, close } = await (backend === 'reference' ? listen : listenElixir)(server, {
      port: 0,
    })
    const connection = Riptide.Connection.create()
    connection.transport.connect(url)
    onTestFinished(() => (connection.close(), close()))
    return { server, connection, url }
  }

  async function setUp() {
    const { connection, ...rest } = await connect()
    const remote = new Riptide.Store.Remote(connection)
    const local = new Riptide.Store.Memory()
    return { ...rest, connection, remote, local, sync: local.sync(remote) }
  }

  it('a connection alone takes calls at once', async () => {
    const { connection } = await connect()
    expect(await connection.call('riptide.ping', null)).toBeTypeOf('number')
  })

  it('a remote store alone reads, writes and hears changes', async () => {
    const { connection, server } = await connect()
    const remote = new Riptide.Store.Remote(connection)
    const heard = []
    remote.onChange.add((mutation) => heard.push(mutation.merge))
    expect(await remote.query({ books: { subscribe: true } })).toEqual(server.read())
    await remote.merge(['books', 'b2'], { title: 'Kim' })
    await remote.delete(['books', 'b1'])
    expect(server.read()).toEqual({ books: { b2: { title: 'Kim' } } })
    expect(heard).toContainEqual({ books: { b2: { title: 'Kim' } } })
  })

  it('a remote store can be made after the connection is ready', async () => {
    const { connection } = await connect()
    await connection.call('riptide.ping')
    const remote = new Riptide.Store.Remote(connection)
    await remote.merge(['books', 'b1', 'read'], true)
    expect(await remote.query_path(['books', 'b1'])).toEqual({ title: 'Emma', read: true })
  })

  it('a local store that is not synced stays apart', async () => {
    const { connection, server } = await connect()
    const remote = new Riptide.Store.Remote(connection)
    const local = new Riptide.Store.Memory()
    local.merge(['shelf'], 1)
    await remote.query(['books'])
    expect([local.query_path([]), server.read(['shelf'])]).toEqual([{ shelf: 1 }, undefined])
  })

  it('a change listener sees each mutation, and the tree that it made', async () => {
    const { local, remote } = await setUp()
    const log = []
    local.onChange.add((mutation) => log.push([mutation, local.query_path([])]))
    await remote.query(['books'])
    const books = { b1: { title: 'Emma' } }
    expect(log).toEqual([[{ merge: { books }, delete: {} }, { books }]])
  })

  it('the status, kept in the local store, starts a subscription on each connection', async () => {
    const { connection, remote, local, sync, server, url } = await setUp()
    const refreshes = []
    connection.transport.onStatus.add((status) => void local.merge(['link', 'state'], status))
    local.interceptor.before_mutation(['link'], async (layer) => {
      if (layer.merge.state !== 'ready') return
      refreshes.push(await remote.query({ books: { subscribe: true } }))
    })
    const mirrors = (state) =>
      until(() => expect(local.query_path([])).toEqual({ link: { state }, ...server.read() }))
    await mirrors('ready')
    await server.write({ merge: { books: { b2: { title: 'Kim' } } } })
    await sync.merge(['books', 'b1', 'read'], true)
    await mirrors('ready')

    connection.transport.disconnect()
    await mirrors('disconnected')
    await server.write({ delete: { books: { b2: 1 } } })
    await connection.transport.connect(url)
    await mirrors('ready')
    expect(refreshes.map(({ books }) => Object.keys(books))).toEqual([['b1'], ['b1']])
  })
})
