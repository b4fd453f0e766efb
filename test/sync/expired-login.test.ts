// A login can run out before its renewal, as when the device's clock is slow.
import { pipeline, presence } from 'riptide-react/core'
import { describe, expect, it } from 'vitest'
import { outcomeOf, pass, withFakeTimers } from '../connection/support.js'
import { kitOn, record, sent, STAND_INS } from '../support/backends.js'

withFakeTimers()

/** After `expire()`, the server takes only writes that touch `open`, until the next login. */
async function app(backend, { word = 'token_expired', data = { doc: { n: 0 } } } = {}) {
  const account = { user: 'ann', delay: 0, logins: 0, valid: 0 }
  const applied = []
  const expired = (state) => state.login <= account.valid
  const auth = async ({ call }) => {
    if (account.delay) await new Promise((resolve) => setTimeout(resolve, account.delay))
    return call('login', account.user)
  }
  const kit = kitOn(backend, {
    data,
    handlers: { login: (user, { state }) => ((state.login = ++account.logins), { user }) },
    rules: [
      {
        queryBefore: (_path, _options, state) => (expired(state) ? { error: word } : undefined),
        mutationBefore(path, { merge }, _mutation, state) {
          if (path.length) return undefined
          if (merge.secret) return { error: 'not_authorized' }
          if (expired(state) && !merge.open) return { error: word }
          applied.push(structuredClone(merge))
        },
      },
    ],
    client: { auth },
  })
  const seen = record(kit.client, ['doc'])
  await pass(5000)
  seen.length = 0
  return { ...kit, account, applied, seen, expire: () => (account.valid = account.logins) }
}

const set = (client, n) => client.merge(['doc', 'n'], n)

describe.each(['reference', ...STAND_INS])('on the %s server', (backend) => {
  it.each(['token_expired', 'unauthorized'])('repeats what %s refused, in order', async (word) => {
    const { client, account, applied, seen, errors, expire } = await app(backend, { word })
    expire()
    account.delay = 100
    const writes = [set(client, 1), set(client, 2)]
    await pass(50)
    writes.push(set(client, 3))
    const read = client.fetch(['doc', 'n'])
    await pass(3000)
    await Promise.all(writes)
    expect(applied.map(({ doc }) => doc.n)).toEqual([1, 2, 3])
    expect([await read, seen, errors]).toEqual([3, [{ n: 1 }, { n: 2 }, { n: 3 }], []])
  })

  it('keeps the order of a long queue', async () => {
    const { client, applied, expire, settled } = await app(backend)
    const numbers = Array.from({ length: 300 }, (_, n) => n)
    const release = client.connection.hold()
    for (const n of numbers) set(client, n)
    expire()
    release()
    await settled()
    expect(applied.map(({ doc }) => doc.n)).toEqual(numbers)
  })

  it('refuses a real denial after one more try, and any other at once', async () => {
    const { client, network } = await app(backend)
    const denied = outcomeOf(client.merge(['secret'], 1))
    await pass(100_000)
    expect(denied.error).toMatchObject({ code: 'refused', body: 'not_authorized' })
    expect(denied.error.message).toMatch(/was taken back/)
    network.refuseNextWrite('no')
    await expect(set(client, 1)).rejects.toMatchObject({ body: 'no' })
    expect(sent(network, 'riptide.mutation')).toHaveLength(3)
  })

  it('lets no repeated write undo a later one that was accepted meanwhile', async () => {
    const { client, server, seen, expire } = await app(backend)
    expire()
    const first = client.merge(['doc'], { n: 1, first: true })
    client.mutate({ merge: { open: true, doc: { n: 2 } } })
    await pass(3000)
    await first
    expect(server.read(['doc'])).toEqual({ n: 2, first: true })
    expect(seen).toEqual([1, 2].map((n) => ({ n, first: true })))
  })

  it('nor one whose acceptance was lost with the socket', async () => {
    const { client, server, network, expire } = await app(backend)
    expire()
    const first = set(client, 1)
    client.mutate({ merge: { open: true, doc: { n: 2 } } })
    // The refusal is heard, and nothing behind it.
    let heard = false
    client.connection.tap = (direction, message, passOn) => {
      if (!heard) passOn(message)
      heard ||= message.type === 'error'
    }
    await pass(10)
    client.connection.tap = undefined
    network.drop()
    await pass(5000)
    await first
    expect([server.read(['doc']), client.get(['doc'])]).toEqual([{ n: 2 }, { n: 2 }])
  })

  it('repeats a write whose refusal was lost with the socket', async () => {
    const { client, server, network, expire } = await app(backend)
    expire()
    network.loseNextReply()
    const write = set(client, 1)
    await pass(5000)
    await write
    expect(server.read(['doc'])).toEqual({ n: 1 })
  })

  it('sends nothing again as another user', async () => {
    const { client, account, applied, expire } = await app(backend)
    expire()
    account.user = 'bob'
    const write = outcomeOf(set(client, 1))
    await pass(5000)
    expect([write.code, applied]).toEqual(['user_changed', []])
    await set(client, 2)
  })

  it('answers a fetch, and loads a subscription with no error', async () => {
    const data = { doc: { n: 0 }, a: { n: 1 }, b: { n: 2 } }
    const { client, server, errors, expire } = await app(backend, { data })
    expire()
    client.watch(['a'], () => {})
    const read = outcomeOf(client.fetch(['b']))
    await pass(100)
    expect([read.value, client.get(['a']), errors]).toEqual([{ n: 2 }, { n: 1 }, []])
    await server.write({ merge: { a: { n: 3 } } })
    await pass(100)
    expect(client.get(['a'])).toEqual({ n: 3 })
  })
})

describe('on the reference server alone', () => {
  const count = (client) => pipeline(client, (pipe) => pipe.increment(['doc', 'n']))

  it('a repeated increment counts once, also if a later page sends it again', async () => {
    const { client, server, addClient, expire } = await app('reference')
    expire()
    const result = count(client)
    const [{ client: name, id, mutation, steps, needs }] = client.port.writes
    await pass(100)
    expect(await result).toEqual([1])
    const errors = []
    const later = addClient({ auth: ({ call }) => call('login'), onError: (e) => errors.push(e) })
    later.client.port.restore([{ client: name, id, mutation, steps, needs, tried: true }])
    later.client.connect()
    await pass(100)
    expect([server.read(['doc', 'n']), later.client.port.writes.size, errors]).toEqual([1, 0, []])
  })

  it('an increment that a later write has overtaken stays refused', async () => {
    const { client, server, expire } = await app('reference')
    expire()
    const first = outcomeOf(count(client))
    client.mutate({ merge: { open: true, doc: { n: 10 } } })
    await pass(100)
    expect([first.code, server.read(['doc', 'n']), client.get(['doc', 'n'])]).toEqual([
      'refused',
      10,
      10,
    ])
  })

  it('a presence is registered and updated after the renewal', async () => {
    const { client, server, errors, expire } = await app('reference')
    expire()
    const here = presence(client, ['online', 'ann'], 1)
    await pass(5000)
    await here.ready
    expire()
    here.update(2)
    await pass(5000)
    expect([server.read(['online']), errors]).toEqual([{ ann: 2 }, []])
  })
})
