// Runs one test on both servers, through the testing kit.
import { createServer } from 'riptide-react/server'
import { createTestKit } from 'riptide-react/testing'
import { onTestFinished } from 'vitest'
import { createStockServer, recordedRules } from './stock-server.js'

export const BACKENDS = ['reference', 'stock'] as const
export type Backend = (typeof BACKENDS)[number]

/** A server of either kind, with one way to read and write it. It has the recording's rules. */
export function createBackend(
  backend: Backend,
  { data = {}, rules = recordedRules, handlers = {}, unrecorded = {} } = {},
) {
  if (backend === 'stock') return createStockServer({ data, rules, handlers, unrecorded })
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

/** The queries that ask for data: on stock, a subscription goes ahead in a frame that asks for none. */
export const reads = (network) =>
  sent(network, 'riptide.query').filter((query) => !JSON.stringify(query).includes('"limit":0,'))
