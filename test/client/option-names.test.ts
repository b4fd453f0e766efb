import { Connection, createClient } from 'riptide-react/core'
import { afterEach, beforeEach, expect, it, vi } from 'vitest'
import { kitOn } from '../support/backends.js'

const url = 'ws://127.0.0.1/socket'
let warnings

beforeEach(() => {
  warnings = []
  vi.spyOn(console, 'warn').mockImplementation((text) => warnings.push(text))
})

afterEach(() => {
  vi.restoreAllMocks()
  vi.unstubAllEnvs()
})

it.each([
  ['timout', 'timeout', (bad) => Connection.create(bad)],
  ['websocket', 'WebSocket', (bad) => new Connection.Transport.WS(bad)],
  ['maxdelai', 'maxDelay', (reconnect) => createClient({ url, reconnect })],
  ['intreval', 'interval', (heartbeat) => createClient({ url, heartbeat })],
  ['failure', 'failures', (bad) => createClient({ url, reconnect: { circuitBreaker: bad } })],
  [
    'singal',
    'signal',
    (bad) =>
      kitOn('reference')
        .client.call('a', 1, bad)
        .catch(() => {}),
  ],
])('warns once of %s, and names %s', async (wrong, right, use) => {
  await use({ [wrong]: 5 })
  await use({ [wrong]: 5 })
  expect(warnings).toEqual([expect.stringMatching(`no option "${wrong}".* mean "${right}"\\?$`)])
})

it('lists the options where none is near', () => {
  createClient({ url, heartbeat: { constructor: 1 } })
  expect(warnings).toEqual([
    'riptide-react: heartbeat has no option "constructor", and ignores it. Its options are interval, timeout.',
  ])
})

it('says nothing in production', () => {
  vi.stubEnv('NODE_ENV', 'production')
  Connection.create({ other: 1, heartbeat: { other: 1 } })
  expect(warnings).toEqual([])
})
