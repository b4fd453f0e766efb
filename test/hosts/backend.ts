import { test as base } from '@playwright/test'
import { listen } from '../../src/node/index.js'
import { createServer, rule } from '../../src/server/index.js'

const USERS = { 'token-of-ada': 'ada', 'token-of-bo': 'bo' }

/** A server on a real socket, where each user has a private list. It can go down and come back. */
export async function startBackend() {
  const ownerOnly = ({ params, state }) => params.user !== state.user && { error: 'not_yours' }
  const server = createServer<{ user: string }>({
    data: { todos: { ada: { a: { text: 'Buy milk' } }, bo: { b: { text: 'Walk the dog' } } } },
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

export const test = base.extend<{ backend: Awaited<ReturnType<typeof startBackend>> }>({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads the pattern
  backend: async ({}, provide) => {
    const backend = await startBackend()
    await provide(backend)
    await backend.close()
  },
})
