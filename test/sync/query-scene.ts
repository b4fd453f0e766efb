// A reference server whose reads can be refused or stalled, and readers that list what they showed.
import { act } from '@testing-library/react'
import { listSubscriptions, useQuery } from 'riptide-react'
import { createTestKit } from 'riptide-react/testing'
import { beforeEach, onTestFinished, vi } from 'vitest'
import { mount } from '../react/harness.js'

beforeEach(() => void vi.useFakeTimers())

export const pass = (ms = 0) => act(() => vi.advanceTimersByTimeAsync(ms))

const stateOf = ({ status, isStale, error }) =>
  [status, isStale && 'stale', error?.code].filter(Boolean).join(' ')

/** The paths that a query tree asks for. A subscription is marked with a `+`. */
function pathsOf(tree, path = []) {
  const branches = Object.entries(tree).filter(([, value]) => typeof value === 'object')
  if (!branches.length) return [`${tree.subscribe ? '+' : ''}${path.join('/')}`]
  return branches.flatMap(([key, value]) => pathsOf(value, [...path, key]))
}

export function scene(options = {}) {
  const account = { user: 'ann' }
  /** By path, the error with which a read of just that path is refused. */
  const refusals = {}
  const errors = []
  const kit = createTestKit({
    data: { todos: { a: { n: 1 }, b: { n: 2 }, c: { n: 3 } }, title: 'Plan' },
    handlers: { login: (user, { state }) => void (state.user = user) },
    interceptors: [
      {
        queryBefore(path, { within }, { user }) {
          const name = path.join('/')
          const error = refusals[name] ?? refusals[`${user}:${name}`]
          if (error && !within) return { error }
        },
      },
    ],
    client: {
      async auth({ call }) {
        const { user } = account
        await call('login', user)
        return { user }
      },
      heartbeat: false,
      reconnect: { jitter: 0 },
      onError: (error) => errors.push(error.code),
      ...options,
    },
  })
  onTestFinished(kit.close)

  return {
    ...kit,
    account,
    refusals,
    errors,
    /** Mounts `useQuery`. `states()` gives the states that it has gone through since the last call. */
    read(path, queryOptions?) {
      const { result, seen, unmount } = mount(kit, () => useQuery(path, queryOptions))
      let told = 0
      return {
        unmount,
        data: () => result.current.data,
        error: () => result.current.error,
        refetch: () => act(() => void result.current.refetch()),
        states() {
          const all = seen.map(stateOf).filter((state, at, list) => state !== list[at - 1])
          return all.slice(told, (told = all.length))
        },
      }
    },
    /** The queries and unsubscribes sent since the last call. */
    wire: () =>
      kit.network.frames.splice(0).flatMap(({ direction, message: { action, body } }) => {
        if (direction === 'in') return []
        if (action === 'riptide.query') return pathsOf(body)
        if (action !== 'riptide.unsubscribe') return []
        return pathsOf(body).map((path) => path.replace(/^\+?/, '-'))
      }),
    subscriptions: () =>
      Object.fromEntries(
        listSubscriptions(kit.client).map(({ path, status }) => [path.join('/'), status]),
      ),
    offline: (offline) => act(() => kit.network.setOffline(offline)),
    recheck: () => act(() => kit.server.recheck()),
    async logIn(user) {
      account.user = user
      void kit.client.reauthenticate()
      await pass()
    },
  }
}
