// The client without the globals that Hermes lacks, or that React Native adds only in part.
import { createClient, UUID } from 'riptide-react/core'
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from 'vitest'
import { kitOn } from '../support/backends.js'
import { outcomeOf, pass, scripted, stateOf, withFakeTimers } from './support.js'

const MISSING = ['crypto', 'TextEncoder', 'TextDecoder', 'EventTarget', 'structuredClone']

withFakeTimers()
beforeEach(() => MISSING.forEach((name) => vi.stubGlobal(name, undefined)))
afterEach(() => void vi.unstubAllGlobals())

it('makes ids that differ', () => {
  const ids = Array.from({ length: 1000 }, (_, ms) => UUID.ascending_from(ms).slice(8))
  expect(new Set(ids).size).toBe(1000)
  expect(ids.join('')).toMatch(/^[0-9A-Za-z]{12000}$/)
})

it('syncs, and keeps the writes of two clients apart', async () => {
  const { client, addClient, settled } = kitOn('reference')
  client.watch(['doc'], () => {})
  await client.merge(['doc', 'a'], 1)
  await addClient().client.merge(['doc', 'b'], 2)
  await settled()
  expect(client.get(['doc'])).toEqual({ a: 1, b: 2 })
})

it.each(['x', 'é', '€', '🌊'])('measures a write of %s in bytes', async (letter) => {
  const { client } = kitOn('elixir-memory', { client: { limits: { frameBytes: 10_000 } } })
  const write = (bytes) => client.set(['a'], letter.repeat(bytes / Buffer.byteLength(letter)))
  const outcomes = [write(9600), write(10_200)].map(outcomeOf)
  await pass(5000)
  expect(outcomes).toMatchObject([{ done: true }, { code: 'too_large' }])
})

it('reads JSON in a binary frame', async () => {
  const { transport, channels } = scripted()
  const client = createClient({ transport })
  const heard = []
  onTestFinished(client.close)
  client.connection.on('news', (body) => void heard.push(body))
  client.connect()
  await pass()
  channels[0].message(Buffer.from('\t{"type":"cast","action":"news","body":"100% é🌊"}'))
  await pass()
  expect(heard).toEqual(['100% é🌊'])
})

it('says why a socket cannot be made', async () => {
  function WebSocket() {
    throw new Error('not allowed')
  }
  const client = createClient({ url: 'ws://127.0.0.1/socket', WebSocket })
  onTestFinished(client.close)
  client.connect()
  await pass(10)
  expect(stateOf(client).error.message).toMatch('not allowed')
})
