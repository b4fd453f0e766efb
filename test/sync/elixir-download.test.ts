// The client as a browser's bundle has it. test/hosts/download.spec.ts fails real downloads.
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { createBackend } from '../support/backends.js'

const DIALECT = '../../src/sync/dialects/elixir/dialect.js'

let riptide: typeof import('riptide-react/core')
/** The imports of the dialect so far. Each waits for the test to end it. */
let downloads: { succeed(): void; fail(error: Error): void }[]

beforeEach(async () => {
  downloads = []
  vi.resetModules()
  vi.doMock(
    '../../src/sync/dialects/load-elixir.js',
    () => import('../../src/sync/dialects/load-elixir.browser.js'),
  )
  vi.doMock(DIALECT, async () => {
    await new Promise<void>((succeed, fail) => downloads.push({ succeed, fail }))
    return vi.importActual(DIALECT)
  })
  riptide = await import('riptide-react/core')
})

afterEach(() => void vi.doUnmock(DIALECT))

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
  const client = riptide.createClient(settings)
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
  ;(await download(0)).fail(new Error('offline'))
  const { succeed } = await download(1)
  expect(errors).toMatchObject([
    { code: 'network', message: expect.stringMatching(/^Could not download .* Elixir server: /) },
  ])
  expect(client.get(['todos', 'b'])).toBe(2)
  succeed()
  await written
  await vi.waitFor(() => expect(server.read(['todos'])).toEqual({ a: 1, b: 2 }))
})

test('a download that outlasts its channel serves the next one', async () => {
  const { settings, errors } = setUp('elixir-memory')
  const client = connect(settings)
  const fetched = client.fetch(['todos'])
  const { succeed } = await download(0)
  client.connection.transport.disconnect()
  succeed()
  await import(DIALECT)
  expect(client.connection.transport.state.status).toBe('disconnected')
  client.connect()
  expect(await fetched).toEqual({ a: 1 })
  expect(errors).toEqual([])
})

test('a store that joins an open connection tries a failed download again', async () => {
  const { settings, errors } = setUp('elixir-memory')
  const connection = riptide.Connection.create(settings)
  onTestFinished(() => connection.close())
  await connection.call('riptide.ping')
  const read = new riptide.Store.Remote(connection).query_path(['todos'])
  ;(await download(0)).fail(new Error('offline'))
  ;(await download(1)).succeed()
  expect(await read).toEqual({ a: 1 })
  expect(errors).toMatchObject([{ code: 'network' }])
})
