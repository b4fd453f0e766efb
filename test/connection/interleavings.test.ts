// Random orders of all that can happen to a connection, with two users taking turns.
import fc from 'fast-check'
import { createTestKit } from 'riptide-react/testing'
import { expect, it, vi } from 'vitest'
import { BACKENDS, createBackend } from '../support/backends.js'
import { effort } from '../support/effort.js'
import { outcomeOf, pass, refusal, stateOf, withFakeTimers } from './support.js'

withFakeTimers()

function createWorld(backend) {
  const account = { token: 'ann', user: undefined }
  /** For each write and call that the server ran: who made it, and who was logged in. */
  const served = []
  const server = createBackend(backend, {
    data: { me: { ann: { name: 'ann' }, bob: { name: 'bob' } } },
    handlers: {
      login(user, { state }) {
        if (user === 'wrong') throw refusal('bad_token')
        state.user = user
      },
      note: (author, { state }) => void served.push([author, state.user]),
    },
    rules: [
      {
        queryBefore: ([first, owner], _options, { user }) =>
          first === 'me' && owner !== user ? { error: 'denied' } : undefined,
        mutationBefore(path, layer, _mutation, { user }) {
          if (!path.length) served.push([layer.merge.author, user])
        },
      },
    ],
  })
  async function auth({ call }) {
    const user = account.token
    await new Promise((resolve) => setTimeout(resolve, 20))
    await call('login', user)
    return { user, expiresAt: Date.now() + 20_000 }
  }
  const reconnect = { random: () => 0 }
  const { client, network } = createTestKit({ server, client: { auth, reconnect, onError() {} } })
  client.connection.login.onLogin.add(() => (account.user = client.connection.login.session.user))
  for (const user of ['ann', 'bob']) client.watch(['me', user], () => {})
  return { account, served, client, network }
}

const STEPS = {
  write: ({ client, account }) => client.merge(['author'], account.user),
  call: ({ client, account }) => client.call('note', account.user),
  cast: ({ client, account }) => client.connection.cast('note', account.user),
  fetch: ({ client }) => client.fetch(['author']),
  reauthenticate: ({ client }) => client.reauthenticate(),
  ann: ({ account }) => void (account.token = 'ann'),
  bob: ({ account }) => void (account.token = 'bob'),
  wrong: ({ account }) => void (account.token = 'wrong'),
  connect: ({ client }) => void client.connect(),
  close: ({ client }) => client.close(),
  disconnect: ({ client }) => client.connection.transport.disconnect(),
  drop: ({ network }) => network.drop(),
  silence: ({ network }) => network.silence(),
  refuse: ({ network }) => network.refuseConnects(1),
  slow: ({ network }) => network.setLatency(15),
}

const step = fc.tuple(
  fc.constantFrom(...Object.keys(STEPS)),
  fc.constantFrom(undefined, undefined, 0, 15, 25, 60, 300, 16_000),
)

it.each(BACKENDS)(
  'keeps users apart, recovers, and closes clean on the %s server',
  (backend) => {
    const property = fc.asyncProperty(
      fc.array(step, { minLength: 5, maxLength: 40, size: 'max' }),
      async (steps) => {
        vi.clearAllTimers()
        const world = createWorld(backend)
        const { client, account, served } = world
        const outcomes = []
        await pass(100)
        for (const [name, wait] of steps) {
          outcomes.push(outcomeOf(Promise.resolve(STEPS[name](world))))
          if (wait !== undefined) await pass(wait)
          expect([undefined, account.user]).toContain(
            Object.keys(client.get(['me']) ?? {}).join() || undefined,
          )
        }

        account.token = 'bob'
        await pass(60_000)
        client.connect()
        await pass(60_000)
        expect([stateOf(client).status, client.get(['me'])]).toEqual([
          'ready',
          { bob: { name: 'bob' } },
        ])
        expect(served.filter(([author, user]) => author !== user)).toEqual([])
        expect(outcomes.filter(({ done, code }) => !done && !code)).toEqual([])
        client.close()
        // The login function above may be asleep.
        await pass(20)
        expect(vi.getTimerCount()).toBe(0)
      },
    )
    return fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? effort(100)) })
  },
  300_000,
)
