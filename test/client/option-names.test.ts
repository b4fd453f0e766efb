import { createServer as createHttpServer } from 'node:http'
import { createElement, Suspense } from 'react'
import { renderToString } from 'react-dom/server'
import * as R from 'riptide-react'
import { RiptideDevtools } from 'riptide-react/devtools'
import { listen, listenTcp, openServer } from 'riptide-react/node'
import { indexedDbPersistence } from 'riptide-react/persistence'
import { createServer } from 'riptide-react/server'
import { createTestKit } from 'riptide-react/testing'
import { riptide } from 'riptide-react/vite'
import { afterEach, beforeEach, expect, it, vi } from 'vitest'

const { Connection, createClient, Store } = R
const url = 'ws://127.0.0.1/socket'
const path = ['a']
let warnings, kit

beforeEach(() => {
  warnings = []
  kit = createTestKit({ client: { onError() {} } })
  vi.spyOn(console, 'warn').mockImplementation((text) => warnings.push(text))
})

afterEach(async () => {
  await kit.close()
  vi.restoreAllMocks()
  vi.unstubAllEnvs()
})

function render(useHook) {
  const Child = () => (useHook(), null)
  const suspended = createElement(Suspense, null, createElement(Child))
  renderToString(createElement(kit.wrapper, null, suspended))
}

const closing = async (opening) => (await opening).close()

it.each([
  ['timout', 'timeout', (bad) => Connection.create(bad)],
  ['websocket', 'WebSocket', (bad) => new Connection.Transport.WS(bad)],
  ['persistance', 'persistence', (bad) => createClient({ url, ...bad })],
  ['maxdelai', 'maxDelay', (reconnect) => createClient({ url, reconnect })],
  ['intreval', 'interval', (heartbeat) => createClient({ url, heartbeat })],
  ['failure', 'failures', (bad) => createClient({ url, reconnect: { circuitBreaker: bad } })],
  ['framebytes', 'frameBytes', (limits) => createClient({ url, limits })],
  ['grase', 'grace', (elixir) => createClient({ url, elixir })],
  ['evictAftr', 'evictAfter', (bad) => new Store.Remote(Connection.create(), bad)],
  ['limt', 'limit', (bad) => new Store.Memory().query_keys(path, bad)],
  ['subscibe', 'subscribe', (bad) => kit.client.remote.query(path, bad)],
  ['singal', 'signal', (bad) => kit.client.call('a', 1, bad).catch(() => {})],
  ['limt', 'limit', (bad) => kit.client.get(path, bad)],
  ['limt', 'limit', (bad) => kit.client.fetch(path, bad)],
  ['limt', 'limit', (bad) => kit.client.watch(path, () => {}, bad)],
  ['limt', 'limit', (bad) => R.pipeline(kit.client, (p) => p.get(path, bad))],
  ['pagesize', 'pageSize', (bad) => R.preload(kit.client, path, bad)],
  ['ofline', 'offline', (bad) => R.presence(kit.client, path, 1, bad)],
  ['path', 'paths', (bad) => R.undoHistory(kit.client, bad)],
  ['maxsize', 'maxSize', (bad) => indexedDbPersistence({ name: 'app', ...bad })],
  [
    'onErorr',
    'onError',
    (bad) => renderToString(createElement(R.RiptideProvider, { url, ...bad })),
  ],
  ['limt', 'limit', (bad) => render(() => R.useQuery(path, bad))],
  ['limt', 'limit', (bad) => render(() => R.useKeys(path, bad))],
  ['enable', 'enabled', (bad) => render(() => R.useEntries(path, bad))],
  ['selcet', 'select', (bad) => render(() => R.useSuspenseQuery(path, bad))],
  ['mni', 'min', (bad) => render(() => R.usePaginatedQuery(path, { pageSize: 1, ...bad }))],
  ['enable', 'enabled', (bad) => render(() => R.usePresence(path, 1, bad))],
  ['limt', 'limit', (bad) => render(() => R.useUndo(bad))],
  ['them', 'theme', (bad) => render(() => RiptideDevtools(bad))],
  ['interceptor', 'interceptors', (bad) => createServer(bad).close()],
  ['attemps', 'attempts', (effects) => createServer({ effects }).close()],
  ['stor', 'store', (bad) => closing(openServer(bad))],
  ['limt', 'limit', (bad) => kit.server.get(path, bad)],
  ['limt', 'limit', (bad) => kit.server.stream(path, bad)],
  ['stat', 'state', (bad) => kit.server.accept({ send() {}, close() {} }, bad)],
  ['origin', 'origins', (bad) => closing(listen(kit.server, { port: 0, ...bad }))],
  ['hots', 'host', (bad) => closing(listenTcp(kit.server, { port: 0, ...bad }))],
  ['handler', 'handlers', (bad) => riptide(bad)],
])('%#: warns once of %s, and names %s', async (wrong, right, use) => {
  await use({ [wrong]: 5 })
  await use({ [wrong]: 5 })
  expect(warnings).toEqual([expect.stringMatching(`no option "${wrong}".* mean "${right}"\\?$`)])
})

it('says nothing of the options that one function hands to another', async () => {
  const options = { url, timeout: 1, evictAfter: 1, limits: { depth: 9 } }
  renderToString(createElement(R.RiptideProvider, options, 'text'))
  renderToString(createElement(kit.wrapper, null, 'text'))
  await createTestKit({ data: {}, client: { timeout: 1 } }).close()
  await closing(openServer({ store: undefined }))
  const httpServer = createHttpServer()
  riptide({ path: '/live', data: {} }).configureServer({ httpServer })
  httpServer.emit('close')
  expect(warnings).toEqual([])
})

it('lists the options where none is near', () => {
  createClient({ url, heartbeat: { constructor: 1 } })
  expect(warnings).toEqual([
    'riptide-react: heartbeat has no option "constructor", and ignores it. Its options are interval, timeout.',
  ])
})

it('says nothing in production', () => {
  vi.stubEnv('NODE_ENV', 'production')
  Connection.create({ other: 1, heartbeat: { other: 1 } })
  expect(warnings).toEqual([])
})
