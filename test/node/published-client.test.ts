import * as Riptide from '@ironbay/riptide'
import { listen } from 'riptide-react/node'
import { rule } from 'riptide-react/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { start } from '../server/wire.js'

async function join(url) {
  const connection = Riptide.Connection.create()
  const ready = new Promise((resolve) => connection.transport.onStatus.add(resolve))
  await connection.transport.connect(url)
  await ready
  onTestFinished(() => connection.transport.disconnect())
  const remote = new Riptide.Store.Remote(connection)
  const local = new Riptide.Store.Memory()
  return { connection, remote, local, sync: local.sync(remote) }
}

test('the published @ironbay/riptide client works unchanged', async () => {
  const { server, errors } = await start({
    data: { todos: { a: { text: 'one' } } },
    handlers: { login: (user, { state }) => (state.user = user) },
    interceptors: [
      rule('todos/:id', {
        mutationBefore: ({ state }) =>
          state.user ? { merge: { by: state.user } } : { error: 'no' },
      }),
    ],
  })
  const { url, close } = await listen(server, { port: 0 })
  onTestFinished(close)
  const [ann, bob] = [await join(url), await join(url)]
  for (const { remote } of [ann, bob]) await remote.query({ todos: { subscribe: true } })

  await expect(bob.remote.merge(['todos', 'b'], { text: 'two' })).rejects.toBe('no')
  expect(await ann.connection.call('login', 'ann')).toBe('ann')
  await ann.sync.merge(['todos', 'b'], { text: 'two' })
  expect(await bob.remote.query_keys(['todos'], { min: 'b' })).toEqual(['b'])
  await ann.sync.delete(['todos', 'a'])
  for (const { local } of [ann, bob]) {
    await vi.waitFor(() =>
      expect(local.query_path(['todos'])).toEqual({ b: { text: 'two', by: 'ann' } }),
    )
  }

  await bob.local.merge(['stale', 'x'], 1)
  await bob.remote.query({ stale: {} })
  await vi.waitFor(() => expect(bob.local.query_path(['stale'])).toBeUndefined())
  expect(errors).toEqual([])
})
