// The client as a browser's bundle has it. test/hosts/download.spec.ts fails real downloads.
import { Connection, createClient, RiptideError, Store } from 'riptide-react/core'
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { ElixirDialect } from '../../src/sync/dialects/elixir/dialect.js'
import { loadElixir } from '../../src/sync/dialects/load-elixir.js'
import { createBackend } from '../support/backends.js'

vi.mock('../../src/sync/dialects/load-elixir.js', () => ({ loadElixir: vi.fn() }))

const FAILURE = new RiptideError('network', 'Could not download', { cause: new Error('offline') })

/** The downloads so far. Each waits for the test to end it. */
let downloads: { succeed(): void; fail(): void }[]

beforeEach(() => {
  downloads = []
  vi.mocked(loadElixir).mockImplementation(
    () =>
      new Promise((resolve, reject) =>
        downloads.push({ succeed: () => resolve(ElixirDialect), fail: () => reject(FAILURE) }),
      ),
  )
})

const download = (at: number) => vi.waitUntil(() => downloads[at], { interval: 2, timeout: 20_000 })

function setUp(backend, options = {}) {
  const server = createBackend(backend, { data: { todos: { a: 1 } } })
  const errors = []
  const settings = {
    transport: server.transport(),
    reconnect: { initialDelay: 1 },
    onError: (error) => errors.push(error),
    ...options,
  }
  return { server, errors, settings }
}

function connect(settings) {
  const client = createClient(settings)
  onTestFinished(client.close)
  return client
}

test('a client of our own server downloads nothing', async () => {
  const client = connect(setUp('reference').settings)
  expect(await client.fetch(['todos'])).toEqual({ a: 1 })
  expect(downloads).toEqual([])
})

test('writes, reads and calls wait for the download, and keep their order', async () => {
  const { settings, errors } = setUp('elixir-memory')
  const client = connect(settings)
  const written = client.set(['todos', 'b'], 2)
  const { succeed } = await download(0)
  expect(client.connection.transport.state.status).toBe('connecting')
  const fetched = client.fetch(['todos'])
  succeed()
  expect(await fetched).toEqual({ a: 1, b: 2 })
  await written
  expect(errors).toEqual([])
})

test('a failed download is reported and tried again, and the write stays queued', async () => {
  const { server, settings, errors } = setUp('elixir-memory')
  const client = connect(settings)
  const written = client.set(['todos', 'b'], 2)
  ;(await download(0)).fail()
  const { succeed } = await download(1)
  expect(errors).toEqual([FAILURE])
  expect(client.get(['todos', 'b'])).toBe(2)
  succeed()
  await written
  await vi.waitFor(() => expect(server.read(['todos'])).toEqual({ a: 1, b: 2 }))
})

test('a download that outlasts its channel starts nothing', async () => {
  const { settings, errors } = setUp('elixir-memory')
  const client = connect(settings)
  const fetched = client.fetch(['todos'])
  const { succeed } = await download(0)
  client.connection.transport.disconnect()
  succeed()
  await new Promise(setImmediate)
  expect(client.port.features).toBeUndefined()
  expect(client.connection.transport.state.status).toBe('disconnected')
  client.connect()
  ;(await download(1)).succeed()
  expect(await fetched).toEqual({ a: 1 })
  expect(errors).toEqual([])
})

test('a store that joins an open connection tries a failed download again', async () => {
  const { settings, errors } = setUp('elixir-memory')
  const connection = Connection.create(settings)
  onTestFinished(() => connection.close())
  await connection.call('riptide.ping')
  const read = new Store.Remote(connection).query_path(['todos'])
  ;(await download(0)).fail()
  ;(await download(1)).succeed()
  expect(await read).toEqual({ a: 1 })
  expect(errors).toEqual([FAILURE])
})
