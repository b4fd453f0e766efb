import { test as base } from '@playwright/test'
import { listen } from '../../src/node/index.js'
import { createServer, rule } from '../../src/server/index.js'
import { createElixirServer } from '../support/elixir-server.js'
import { listenElixir } from '../support/elixir-socket.js'

const DATA = { todos: { ada: { a: { text: 'Buy milk' } }, bo: { b: { text: 'Walk the dog' } } } }
const USERS = { 'token-of-ada': 'ada', 'token-of-bo': 'bo' }

/** A server on a real socket, where each user has a private list. It can go down and come back. */
export async function startBackend() {
  const ownerOnly = ({ params, state }) => params.user !== state.user && { error: 'not_yours' }
  const server = createServer<{ user: string }>({
    data: DATA,
    handlers: { login: (token, { state }) => (state.user = USERS[token]) ?? null },
    interceptors: [rule('todos/:user', { queryBefore: ownerOnly, mutationBefore: ownerOnly })],
  })
  let listener = await listen(server, { port: 0 })
  const { url, port } = listener
  return {
    url,
    write: (user, id, text) => server.merge(['todos', user, id], { text }, { user }),
    texts: (user) => Object.values(server.get(['todos', user]) ?? {}).map(({ text }) => text),
    stop: () => listener.close(),
    start: async () => void (listener = await listen(server, { port })),
    close: () => listener.close().then(() => server.close()),
  }
}

/** The same on the Elixir server's stand-in, without rules. */
async function startElixirBackend() {
  const handlers = { login: (token) => USERS[token] ?? null }
  const server = createElixirServer({ data: DATA, rules: [], handlers })
  let listener = await listenElixir(server)
  const { url } = listener
  return {
    url,
    write: async (user, id, text) =>
      server.write({ merge: { todos: { [user]: { [id]: { text } } } } }),
    texts: (user) => Object.values(server.read(['todos', user]) ?? {}).map(({ text }) => text),
    stop: () => listener.close(),
    start: async () => void (listener = await listenElixir(server, { port: +new URL(url).port })),
    close: () => listener.close(),
  }
}

export const test = base.extend<{
  server: 'reference' | 'elixir'
  backend: Awaited<ReturnType<typeof startBackend>>
}>({
  server: ['reference', { option: true }],
  backend: async ({ server }, provide) => {
    const backend = await (server === 'elixir' ? startElixirBackend() : startBackend())
    await provide(backend)
    await backend.close()
  },
})
