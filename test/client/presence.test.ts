import { createClient, onDisconnect, presence, undoHistory } from 'riptide-react/core'
import { listen } from 'riptide-react/node'
import { createServer } from 'riptide-react/server'
import { describe, expect, it, onTestFinished } from 'vitest'
import WebSocket from 'ws'
import { kitOn, record, sent } from '../support/backends.js'
import { STORE } from '../support/stores.js'

describe('onDisconnect', () => {
  it('writes when the connection ends, and again when the next one does', async () => {
    const { client, server, network, settled } = kitOn('reference')
    await onDisconnect(client, { merge: { left: true } }).ready
    for (let round = 0; round < 2; round++) {
      expect(server.read(['left'])).toBeUndefined()
      network.drop()
      await settled()
      expect(server.read(['left'])).toBe(true)
      await server.write({ delete: { left: 1 } })
    }
  })

  it('can be cancelled, before or after the server has it', async () => {
    const { client, server, network, errors, settled } = kitOn('reference')
    const early = onDisconnect(client, { merge: { a: 1 } })
    const late = onDisconnect(client, { merge: { b: 1 } })
    onDisconnect(client, { merge: { c: 1 } })
    early.cancel()
    await expect(early.ready).rejects.toMatchObject({ code: 'aborted' })
    await late.ready
    late.cancel()
    await settled()
    network.drop()
    await settled()
    expect([server.read(), errors]).toEqual([{ c: 1 }, []])
  })

  it('passes the rules', async () => {
    const { client, errors } = kitOn('reference')
    const { ready } = onDisconnect(client, { merge: { locked: { a: 1 } } })
    await expect(ready).rejects.toMatchObject({ code: 'refused', body: 'not_allowed' })
    expect(errors).toHaveLength(1)
  })

  it('rejects when the client is closed first', async () => {
    const { client } = kitOn('reference')
    const { ready } = onDisconnect(client, { merge: { a: 1 } })
    client.close()
    await expect(ready).rejects.toMatchObject({ code: 'closed' })
  })
})

describe('presence', () => {
  it('comes and goes with the connection, and returns with its latest value', async () => {
    const { client, network, addClient, settled } = kitOn('reference')
    const seen = record(addClient().client, ['online'])
    await settled()
    const me = presence(client, ['online', 'a'], { tab: 1, idle: true })
    await settled()
    network.setOffline(true)
    await settled()
    me.update({ tab: 2 })
    me.update({ tab: 3 })
    network.setOffline(false)
    await settled()
    me.leave()
    await settled()
    network.drop()
    await settled()
    expect(seen).toEqual([{ a: { tab: 1, idle: true } }, undefined, { a: { tab: 3 } }, undefined])
  })

  it('leaves the offline value', async () => {
    const { client, server, settled } = kitOn('reference')
    await presence(client, ['status', 'a'], 'here', { offline: 'away' }).ready
    expect(server.read(['status', 'a'])).toBe('here')
    client.close()
    await settled()
    await expect.poll(() => server.read(['status', 'a'])).toBe('away')
  })

  it('stays when the server hears of the old connection’s end late', async () => {
    const { client, server, network, settled } = kitOn('reference')
    await presence(client, ['online', 'a'], true).ready
    network.silence()
    client.connection.transport.reconnect()
    await settled()
    expect([network.connects, server.read(['online'])]).toEqual([2, { a: true }])
  })

  it('sends only the last of a burst of updates, and none that changes nothing', async () => {
    const { client, server, network, settled } = kitOn('reference')
    const me = presence(client, ['cursor', 'a'], { x: 0 })
    await me.ready
    for (let x = 1; x <= 100; x++) me.update({ x })
    await settled()
    me.update({ x: 100 })
    await settled()
    expect(sent(network, 'riptide.mutation').map((m) => m.merge.cursor.a.x)).toEqual([0, 1, 100])
    expect(server.read(['cursor'])).toEqual({ a: { x: 100 } })
  })

  it('leaves nothing behind, wherever it is ended or cut off', async () => {
    for (let turns = 0; turns < (STORE === 'memory' ? 60 : 5); turns++) {
      for (const end of [(me) => me.leave(), (_, network) => network.setOffline(true)]) {
        const { client, server, network, errors, settled } = kitOn('reference')
        client.connect()
        await settled()
        const me = presence(client, ['online', 'a'], true)
        for (let turn = 0; turn < turns; turn++) await undefined
        end(me, network)
        await settled()
        expect([server.read(), errors], `after ${turns} turns`).toEqual([undefined, []])
      }
    }
  })

  it('writes no value if its removal would be refused', async () => {
    const rules = [
      {
        mutationBefore: (_, layer) =>
          'a' in layer.merge ? null : 'a' in layer.delete && { error: 'no' },
      },
    ]
    const { client, server, settled } = kitOn('reference', { rules })
    await expect(presence(client, ['online', 'a'], 1).ready).rejects.toMatchObject({ body: 'no' })
    await settled()
    expect(server.read()).toBeUndefined()
  })

  it('leaves during a renewal of the login', async () => {
    let finish
    let wait = Promise.resolve()
    const { client, server, settled } = kitOn('reference', { client: { auth: () => wait } })
    const me = presence(client, ['online', 'a'], true)
    await me.ready
    wait = new Promise((resolve) => (finish = resolve))
    const renewed = client.reauthenticate()
    me.leave()
    finish()
    await renewed
    await settled()
    expect(server.read()).toBeUndefined()
  })

  it('is not carried over to another user', async () => {
    let user = 'a'
    const kit = kitOn('reference', { client: { auth: () => ({ user }) } })
    await presence(kit.client, ['online', 'a'], true).ready
    user = 'b'
    await kit.client.reauthenticate()
    await kit.settled()
    expect([kit.server.read(), kit.errors]).toMatchObject([undefined, [{ code: 'user_changed' }]])
  })

  it('is no step of an undo history', async () => {
    const { client, settled } = kitOn('reference')
    const history = undoHistory(client)
    client.watch(['online'], () => {})
    await settled()
    await presence(client, ['online', 'a'], true).ready
    expect([client.get(['online']), history.canUndo]).toEqual([{ a: true }, false])
  })

  it('throws on bad input', () => {
    const { client } = kitOn('reference')
    expect(() => presence(client, ['online', undefined], 1)).toThrow(/undefined after/)
    expect(() => presence(client, [], { a: 1 })).toThrow(/root/)
    expect(() => presence(client, ['a'], 'x'.repeat(9 << 20))).toThrow(/exceeds the limit/)
    expect(() => presence(client, ['a'], 1).update(NaN)).toThrow(/NaN/)
    expect(() => onDisconnect(client, { remove: {} })).toThrow(/merge, delete/)
  })

  it('goes when a real socket is cut', async () => {
    const server = createServer()
    const { url, close } = await listen(server, { port: 0 })
    let socket
    class Kept extends WebSocket {
      constructor(address) {
        super(address)
        socket = this as never
      }
    }
    const client = createClient({ url, WebSocket: Kept })
    onTestFinished(async () => {
      client.close()
      await close()
    })
    const seen = []
    server.onCommit(() => seen.push(server.get(['online', 'a'])))
    await presence(client, ['online', 'a'], true).ready
    socket.terminate()
    await expect.poll(() => seen, { timeout: 20_000 }).toEqual([true, undefined, true])
  })
})

describe('on the Elixir server', () => {
  it.each([
    ['presence', (client) => presence(client, ['online', 'a'], true)],
    ['onDisconnect', (client) => onDisconnect(client, { delete: { online: { a: 1 } } })],
  ])('%s says once that it cannot, and writes nothing', async (_, start) => {
    const { client, server, network, errors, settled } = kitOn('elixir-memory')
    await expect(start(client).ready).rejects.toMatchObject({
      code: 'unsupported',
      path: ['online', 'a'],
      message: expect.stringContaining('cannot run writes on disconnect'),
    })
    network.drop()
    await settled()
    expect([server.read(), errors.length]).toEqual([undefined, 1])
    expect(sent(network, 'riptide.on_disconnect')).toEqual([])
  })
})
