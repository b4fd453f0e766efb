// Runs one test on each server, through the testing kit.
// Under STORE=sqlite or postgres, `reference` is our server on that store, and the only backend.
//
// With ELIXIR_URL=ws://… and ELIXIR_STORE=memory|postgres, the tests also run on that Elixir server,
// as `elixir-live`. Each has keys of its own there, and deletes them. REPEAT=n runs them n times,
// and ELIXIR_BUSY=1 adds clients that write and read meanwhile.
import { act } from 'react'
import { createServer } from 'riptide-react/server'
import { createTestKit } from 'riptide-react/testing'
import { afterAll, onTestFinished, TestRunner, vi } from 'vitest'
import { connectLive, createLiveServer } from './elixir-live.js'
import { recordedRules } from './elixir-rules.js'
import { createElixirServer, type ElixirOptions } from './elixir-server.js'
import type { StoreName } from './elixir-store.js'
import { createStoredServer } from './stored-server.js'
import { STORE } from './stores.js'

export type Backend = 'reference' | 'elixir-memory' | 'elixir-postgres' | 'elixir-live'

const { ELIXIR_URL, ELIXIR_STORE, ELIXIR_BUSY, REPEAT = '1' } = process.env
if (ELIXIR_URL && ELIXIR_STORE !== 'memory' && ELIXIR_STORE !== 'postgres') {
  throw new Error('With ELIXIR_URL, set ELIXIR_STORE to memory or postgres.')
}
if (!/^[1-9]\d*$/.test(REPEAT))
  throw new Error(`REPEAT must be a whole number from 1, not ${REPEAT}.`)

/** The connection to the running Elixir server, if there is one. */
export const live = ELIXIR_URL ? connectLive(ELIXIR_URL, { busy: ELIXIR_BUSY === '1' }) : undefined
if (live) {
  afterAll(live.close, 60_000)
  // The seeded tests make thousands of round trips.
  vi.setConfig({ testTimeout: 180_000 })
}

export const STAND_INS: Backend[] = ['elixir-memory', 'elixir-postgres']
export const ELIXIR_BACKENDS: Backend[] = [
  ...STAND_INS,
  ...Array(live ? Number(REPEAT) : 0).fill('elixir-live'),
]
export const BACKENDS: Backend[] = ['reference', ...(STORE === 'memory' ? ELIXIR_BACKENDS : [])]

/** The store of an Elixir backend. */
export const storeOf = (backend: Backend) =>
  ({ 'elixir-memory': 'memory', 'elixir-postgres': 'postgres', 'elixir-live': ELIXIR_STORE })[
    backend
  ] as StoreName | undefined

/** Skips the current test on the running server, and says what it needs instead. */
export function skipIfLive(backend: Backend, needs: string) {
  TestRunner.getCurrentTest()!.context.skip(backend === 'elixir-live', `needs ${needs}`)
}

function createLiveBackend(options: ElixirOptions) {
  if (vi.isFakeTimers()) skipIfLive('elixir-live', 'a server that follows a fake clock')
  if (options.afterRead) skipIfLive('elixir-live', "the stand-in's insides")
  const server = createLiveServer(live!, options)
  onTestFinished(server.close)
  return server
}

/** A server of any kind, with one way to read and write it. It has the recordings' rules. */
export function createBackend(
  backend: Backend,
  { indexes, ...options }: ElixirOptions & { indexes? } = {},
) {
  if (backend === 'elixir-live') return createLiveBackend(options)
  const store = storeOf(backend)
  if (store) return createElixirServer({ ...options, store })
  if (backend !== 'reference') throw new Error(`There is no backend named ${backend}.`)
  const { data = {}, rules = recordedRules, handlers = {} } = options
  if (STORE !== 'memory')
    return createStoredServer({ data, interceptors: rules, handlers, indexes })
  const server = createServer({ data, interceptors: rules as never, handlers, indexes })
  return {
    ...server,
    read: (path = []) => server.get(path),
    write: (mutation) => server.mutation(mutation),
  }
}

/** A kit on a backend. On the running server, `settled` also waits for what is on the sockets. */
export function createKit(options: Parameters<typeof createTestKit>[0] & { server }) {
  const kit = createTestKit(options)
  const { drain } = options.server
  if (!drain) return kit
  const inAct = globalThis.IS_REACT_ACT_ENVIRONMENT ? act : (work) => work()
  return {
    ...kit,
    async settled() {
      do await kit.settled()
      while (await inAct(drain))
    },
  }
}

/** A kit that closes with the test, and collects what its first client reports in `errors`. */
export function kitOn(backend: Backend, { client = {}, ...options } = {}) {
  const errors = []
  const kit = createKit({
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
