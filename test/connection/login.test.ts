import { listSubscriptions } from 'riptide-react/core'
import { describe, expect, it, vi } from 'vitest'
import { BACKENDS, kitOn, record, sent } from '../support/backends.js'
import {
  actions,
  outcomeOf,
  pass,
  refusal,
  stateOf,
  statusesOf,
  withFakeTimers,
} from './support.js'

withFakeTimers()

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

describe.each(BACKENDS)('on the %s server', (backend) => {
  /** Each user may read only their own inbox. `account` is what the `auth` function goes by. */
  function app({ lifetime = Infinity, ...options } = {}) {
    const account = { token: 'ann', getToken: async () => account.token }
    const served = []
    const expired = (state) => Date.now() >= state.expiresAt
    const auth = vi.fn(async ({ call }) => {
      const token = await account.getToken()
      if (token) return call('login', token)
    })
    const kit = kitOn(backend, {
      data: { inbox: { ann: { m: 'for ann' }, bob: { m: 'for bob' } }, open: { n: 1 } },
      handlers: {
        login(user, { state }) {
          if (user === 'wrong') throw refusal('bad_token')
          return { ...Object.assign(state, { user, expiresAt: Date.now() + lifetime }) }
        },
        pay(body, { state }) {
          served.push([state.user, body])
          if (body.refusal ?? expired(state)) throw refusal(body.refusal ?? 'token_expired')
          return 'paid'
        },
        note: (body, { state }) => void served.push([state.user, body]),
      },
      rules: [
        {
          queryBefore([first, owner], _options, state) {
            if (expired(state)) return { error: 'token_expired' }
            if (first === 'inbox' && owner !== state.user) return { error: 'denied' }
          },
          mutationBefore(path, layer, _mutation, state) {
            if (!path.length) served.push([state.user, layer.merge])
          },
        },
      ],
      client: { auth, ...options },
    })
    return { ...kit, account, auth, served }
  }

  it('logs in first on each connection, then subscribes, then writes', async () => {
    const { client, network, account } = app()
    account.getToken = () => sleep(500).then(() => 'ann')
    const queries = Array(backend !== 'reference' ? 2 : 1).fill('riptide.query')
    const order = ['login', 'riptide.hello', ...queries, 'riptide.mutation', 'note']
    for (const round of [1, 2]) {
      client.cast('note')
      client.merge(['open', 'n'], round)
      client.watch(['open'], () => {})
      await pass(499)
      expect([network.frames, stateOf(client).status]).toEqual([[], 'connecting'])
      await pass(500)
      expect(actions(network)).toEqual(order)
      network.drop()
      network.frames.length = 0
    }
  })

  it('connects after the token function has rejected twice', async () => {
    const { client, account, auth, errors } = app()
    account.getToken = async () => {
      if (auth.mock.calls.length < 3) throw new Error('no token')
      return 'ann'
    }
    const inbox = outcomeOf(client.fetch(['inbox', 'ann']))
    await pass(750)
    expect([stateOf(client).status, inbox.value]).toEqual(['ready', { m: 'for ann' }])
    const error = { code: 'callback', message: 'The auth function threw: no token' }
    expect(errors).toMatchObject([error, error])
  })

  it('retries a login that hangs, and keeps its late call off the next socket', async () => {
    const { client, network, account } = app()
    account.getToken = () => sleep(15_000).then(() => 'late')
    client.connect()
    await pass(1)
    account.getToken = async () => 'ann'
    await pass(20_000)
    expect([stateOf(client).status, sent(network, 'login')]).toEqual(['ready', ['ann']])
  })

  it('fails on bad credentials, with the reason, and keeps the queue', async () => {
    const { client, network, account, errors, served } = app()
    account.token = 'wrong'
    const write = outcomeOf(client.merge(['draft'], 1))
    await pass(600_000)
    const error = { code: 'refused', body: 'bad_token' }
    expect(stateOf(client)).toMatchObject({ status: 'failed', error })
    expect(errors).toMatchObject([error])
    expect([actions(network), write, client.get(['draft'])]).toEqual([['login'], {}, 1])
    await expect(client.reauthenticate()).rejects.toMatchObject(error)

    account.token = 'ann'
    await client.reauthenticate()
    await pass()
    expect([write.done, served]).toEqual([true, [['ann', { draft: 1 }]]])
  })

  it('fails for good when the auth function itself throws a refusal', async () => {
    const { client, account } = app()
    account.getToken = () => Promise.reject(refusal('signed_out'))
    client.connect()
    await pass()
    expect(stateOf(client)).toMatchObject({ status: 'failed', error: { body: 'signed_out' } })
  })

  describe('renewal', () => {
    it.each([
      [3_600_000, 3_540_000],
      [10_000, 8000],
    ])('of a login of %i ms comes after %i, on the same socket', async (lifetime, after) => {
      const { client, network, auth, errors } = app({ lifetime })
      client.watch(['open'], () => {})
      await pass(after - 1)
      expect(auth).toHaveBeenCalledTimes(1)
      await pass(1)
      expect(auth).toHaveBeenCalledTimes(2)
      await pass(after)
      expect([auth.mock.calls.length, network.connects, errors]).toEqual([3, 1, []])
    })

    it('does not spin on an expiry that lies in the past', async () => {
      const auth = vi.fn(() => ({ expiresAt: Date.now() / 1000 }))
      app({ auth }).client.connect()
      await pass(60_000)
      expect(auth).toHaveBeenCalledTimes(3)
    })

    it('on demand keeps the socket and the data, and holds writes until it is done', async () => {
      const { client, network, account } = app()
      const seen = record(client, ['inbox', 'ann'])
      await pass()
      network.frames.length = 0
      account.getToken = () => sleep(100).then(() => 'ann')
      const done = [client.reauthenticate(), client.merge(['draft'], 1)].map(outcomeOf)
      await pass(100)
      expect(done).toMatchObject([{ done: true }, { done: true }])
      expect(actions(network)).toEqual(['login', 'riptide.mutation'])
      expect([network.connects, seen]).toEqual([1, [{ m: 'for ann' }]])
    })

    it('makes one login when an auth error arrives just as it starts', async () => {
      // It does not pass the expiry on, so the login runs out.
      const auth = async ({ call }) => void (await call('login', await account.getToken()))
      const { client, network, account } = app({ lifetime: 1000, auth })
      client.connect()
      await pass(1000)
      const statuses = statusesOf(client)
      network.setLatency(50)
      account.getToken = () => sleep(200).then(() => 'ann')
      const seen = record(client, ['inbox', 'ann'])
      await pass(99)
      const renewed = outcomeOf(client.reauthenticate())
      await pass(900)
      expect(sent(network, 'login')).toHaveLength(2)
      expect([renewed.done, statuses, seen]).toEqual([true, [], [{ m: 'for ann' }]])
    })

    it('follows an auth error, but not each of a run of them', async () => {
      const { client, network, auth } = app()
      client.connect()
      await pass()
      for (const body of ['not_allowed', 'auth_error', 'auth_error']) {
        expect(auth).toHaveBeenCalledTimes(sent(network, 'riptide.mutation').length < 2 ? 1 : 2)
        network.refuseNextWrite(body)
        client.merge(['n'], 1)
        await pass()
      }
      expect([auth.mock.calls.length, network.connects]).toEqual([2, 1])
    })

    it('that is refused fails the connection, and keeps the queue', async () => {
      const { client, account, served } = app()
      await client.reauthenticate()
      account.token = 'wrong'
      const [renewal, write] = [client.reauthenticate(), client.merge(['n'], 1)].map(outcomeOf)
      await pass()
      expect([renewal.code, stateOf(client).status]).toEqual(['refused', 'failed'])
      expect([write, served, client.get(['n'])]).toEqual([{}, [], 1])
    })

    it('that waits for another does not reopen a client closed meanwhile', async () => {
      const { client } = app()
      await client.reauthenticate()
      const renewals = [client.reauthenticate(), client.reauthenticate()].map(outcomeOf)
      client.close()
      await pass()
      expect(renewals).toMatchObject([{ code: 'closed' }, { code: 'closed' }])
      expect(stateOf(client).status).toBe('closed')
    })
  })

  describe('a call that meets a login that has run out', () => {
    /** The device's clock is two minutes slow, so it plans its renewal too late. */
    async function expired(lifetime = 600_000) {
      const auth = async ({ call }) => {
        const { user, expiresAt } = await call('login', await kit.account.getToken())
        return { user, expiresAt: expiresAt + 120_000 }
      }
      const kit = app({ lifetime, auth })
      kit.client.connect()
      await pass(lifetime + 1)
      kit.network.frames.length = 0
      return kit
    }

    it('is sent again after the renewal, as it was and ahead of later calls', async () => {
      const { client, network, account, errors } = await expired()
      account.getToken = () => sleep(100).then(() => 'ann')
      const body = { n: 1 }
      const calls = [client.call('pay', body)]
      body.n = 2
      await pass()
      calls.push(client.call('pay', body))
      const outcomes = calls.map(outcomeOf)
      await pass(100)
      expect([outcomes.map(({ value }) => value), errors]).toEqual([['paid', 'paid'], []])
      expect(actions(network)).toEqual(['pay', 'login', 'pay', 'pay'])
      expect(sent(network, 'pay')).toEqual([{ n: 1 }, { n: 1 }, { n: 2 }])
    })

    it('shares one renewal with the calls that were on their way', async () => {
      const { client, network } = await expired()
      network.setLatency(10)
      const calls = [1, 2, 3].map((n) => outcomeOf(client.call('pay', { n })))
      await pass(100)
      expect(calls.map(({ value }) => value)).toEqual(['paid', 'paid', 'paid'])
      expect(sent(network, 'pay').map(({ n }) => n)).toEqual([1, 2, 3, 1, 2, 3])
      expect(sent(network, 'login')).toHaveLength(1)
    })

    it('is saved each time, however short the logins', async () => {
      const { client } = await expired(5000)
      for (let round = 0; round < 3; round++) {
        const call = outcomeOf(client.call('pay', {}))
        await pass(5001)
        expect(call.value).toBe('paid')
      }
    })

    it.each([
      ['token_expired', 2],
      [{ code: 'session-expired' }, 2],
      ['coupon_expired', 1],
      ['card_not_authorized', 1],
      [{ token_expired: false }, 1],
    ])('and is always refused with %j is sent %i times', async (body, times) => {
      const { client, network } = await expired()
      const call = outcomeOf(client.call('pay', { refusal: body }))
      await pass(1000)
      expect([call.error.body, sent(network, 'pay').length]).toEqual([body, times])
    })

    it.each([
      ['bob', 'user_changed'],
      ['wrong', 'refused'],
    ])('is not sent again if the renewal is as %s', async (token, code) => {
      const { client, network, account } = await expired()
      account.token = token
      const call = outcomeOf(client.call('pay', {}))
      await pass(1000)
      expect([call.code, sent(network, 'pay').length]).toEqual([code, 1])
    })

    it('is not sent again once it is aborted', async () => {
      const { client, network, account } = await expired()
      account.getToken = () => sleep(100).then(() => 'ann')
      const abort = new AbortController()
      const call = outcomeOf(client.call('pay', {}, { signal: abort.signal }))
      await pass(50).then(() => abort.abort())
      await pass(1000)
      expect([call.code, sent(network, 'pay').length]).toEqual(['aborted', 1])
    })
  })

  describe('a change of user', () => {
    const ways = {
      'on an open connection': async () => {},
      'while offline': async ({ network }) => network.drop(),
      'after a failed login': async ({ client, account }) => {
        account.token = 'wrong'
        await client.reauthenticate().catch(() => {})
      },
    }

    it.each(Object.keys(ways))('%s shows and sends nothing of the first', async (way) => {
      const kit = app()
      const { client, account, served } = kit
      const stop = client.watch(['inbox', 'ann'], () => {})
      client.watch(['inbox', 'bob'], () => {})
      await client.fetch(['open'])
      await client.merge(['sent'], 1)
      await pass()
      const statuses = () => listSubscriptions(client).map(({ status }) => status)
      expect(statuses()).toEqual(['active', 'failed'])
      served.length = 0

      await ways[way](kit)
      account.getToken = () => sleep(100).then(() => 'bob')
      const login = outcomeOf(client.reauthenticate())
      const first = [
        client.merge(['draft'], 1),
        client.call('note', 1),
        client.connection.cast('note', 2),
      ]
      const outcomes = first.map(outcomeOf)
      await pass(1000)
      expect(login.done).toBe(true)
      expect(outcomes.map(({ code }) => code)).toEqual(Array(3).fill('user_changed'))
      expect(statuses()).toEqual(['failed', 'active'])
      expect(client.get([])).toEqual({ inbox: { bob: { m: 'for bob' } } })
      stop()

      await client.merge(['draft'], 2)
      expect(served).toEqual([['bob', { draft: 2 }]])
    })

    it('does not resend a write whose reply was lost', async () => {
      const { client, network, account, served } = app()
      await client.reauthenticate()
      network.loseNextReply()
      const write = outcomeOf(client.merge(['n'], 1))
      account.token = 'bob'
      await pass(1000)
      expect([write.code, served]).toEqual(['user_changed', [['ann', { n: 1 }]]])
    })

    it('to nobody is a logout, on a new socket', async () => {
      const { client, account, served, server } = app()
      client.watch(['inbox', 'ann'], () => {})
      await pass()
      account.token = undefined
      await client.reauthenticate()
      await server.write({ merge: { inbox: { ann: { m: 'new' } } } })
      await client.call('note', 1)
      expect([client.get(['inbox']), served.at(-1)]).toEqual([undefined, [undefined, 1]])
    })

    it('is seen when the auth function is taken away, as a provider may do', async () => {
      const { client, network, served } = app()
      await client.fetch(['inbox', 'ann'])
      network.drop()
      const write = outcomeOf(client.merge(['n'], 1))
      client.connection.options.auth = undefined
      await pass(1000)
      expect([write.code, served, client.get(['inbox'])]).toEqual(['user_changed', [], undefined])
    })

    it('is not seen in an equal user object', async () => {
      const { client, network, account } = app()
      account.token = { id: 7 }
      await client.reauthenticate()
      network.drop()
      const write = outcomeOf(client.merge(['n'], 1))
      await pass(1000)
      expect(write.done).toBe(true)
    })

    it('is not missed by a demand made while the old login is being renewed', async () => {
      const { client, account, served } = app()
      await client.reauthenticate()
      void client.reauthenticate()
      account.token = 'bob'
      await client.reauthenticate()
      await client.call('note', 1)
      expect(served).toEqual([['bob', 1]])
    })
  })
})
