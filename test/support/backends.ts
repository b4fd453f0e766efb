// Runs one test on each server, through the testing kit.
import { createServer } from 'riptide-react/server'
import { createTestKit } from 'riptide-react/testing'
import { onTestFinished } from 'vitest'
import { recordedRules } from './elixir-rules.js'
import { createElixirServer, type ElixirOptions } from './elixir-server.js'

export const BACKENDS = ['reference', 'elixir-memory'] as const
export type Backend = (typeof BACKENDS)[number] | 'elixir-postgres'

/** A server of any kind, with one way to read and write it. It has the recordings' rules. */
export function createBackend(backend: Backend, options: ElixirOptions = {}) {
  options = { storeDelay: 0, ...options }
  const { data = {}, rules = recordedRules, handlers = {} } = options
  if (backend === 'elixir-memory') return createElixirServer({ ...options, store: 'memory' })
  if (backend === 'elixir-postgres') return createElixirServer({ ...options, store: 'postgres' })
  if (backend !== 'reference') throw new Error(`There is no backend named ${backend}.`)
  const server = createServer({ data, interceptors: rules as never, handlers })
  return {
    ...server,
    read: (path = []) => server.get(path),
    write: (mutation) => server.mutation(mutation),
  }
}

/** A kit that closes with the test, and collects what its first client reports in `errors`. */
export function kitOn(backend: Backend, { client = {}, ...options } = {}) {
  const errors = []
  const kit = createTestKit({
    server: createBackend(backend, options),
    client: { onError: (error) => errors.push(error), ...client },
  })
  onTestFinished(() => kit.close())
  return { ...kit, errors }
}

/** Watches a path, and lists each value that it shows. */
export function record(client, path, range?) {
  const seen = []
  client.watch(path, () => seen.push(client.get(path, range)), range)
  return seen
}

/** The bodies of the calls of one action that a client has sent. */
export const sent = (network, action) =>
  network.frames
    .filter(({ direction, message }) => direction === 'out' && message.action === action)
    .map(({ message }) => message.body)

/** The queries that ask for data. On the Elixir server, a subscription goes ahead and asks for none. */
export const reads = (network) =>
  sent(network, 'riptide.query').filter((query) => !JSON.stringify(query).includes('"limit":0,'))
