import { createClient, onDisconnect, presence } from 'riptide-react'
import { listen } from 'riptide-react/node'
import { createServer } from 'riptide-react/server'
import { expect, onTestFinished, test, vi } from 'vitest'

const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 })

/** Over a real socket, to a server on which only its owner may write a row of `online`. */
async function setUp() {
  const mutationBefore = (path, { merge, delete: remove }, _, { user, token }) => {
    if (path.join() !== 'online') return
    const mine = Object.keys({ ...merge, ...remove }).every((name) => name === user)
    return mine ? { combine: { merge: { token } } } : { error: 'not yours' }
  }
  const server = createServer({
    handlers: { login: (given, { state }) => void Object.assign(state, given) },
    interceptors: [{ mutationBefore }],
  })
  const { url, close } = await listen(server, { port: 0 })
  const login = { user: 'ann', token: 1 }
  const auth = ({ call }) => call('login', login).then(() => ({ user: login.user ?? undefined }))
  const client = createClient({ url, auth, onError() {} })
  onTestFinished(() => (client.close(), close()))
  await presence(client, ['online', 'ann'], true).ready
  return { server, client, login }
}

test.each([
  ['another user logs in', 'bob', (client) => client.reauthenticate()],
  ['she logs out', null, (client) => client.reauthenticate()],
  ['a timed renewal brings another user', 'bob', (client) => client.connection.login.renew()],
])('a disconnect write runs as the user who left it when %s', async (_, user, logIn) => {
  const { server, client, login } = await setUp()
  await onDisconnect(client, { merge: { online: { ann: 'gone' } } }).ready
  Object.assign(login, { user, token: 2 })
  await logIn(client)
  await eventually(() => expect(server.get([])).toEqual({ online: { ann: 'gone' }, token: 1 }))
})

test('a renewal for the same user keeps the presence, which then ends under the new login', async () => {
  const { server, client, login } = await setUp()
  login.token = 2
  await client.reauthenticate()
  expect(await client.fetch([])).toEqual({ online: { ann: true }, token: 1 })
  client.close()
  await eventually(() => expect(server.get([])).toEqual({ token: 2 }))
})
