import { createClient, preload } from 'riptide-react/core'
import { listen } from 'riptide-react/node'
import { createServer } from 'riptide-react/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import WebSocket from 'ws'

/** A client whose connection has been refused. */
async function refused(options = {}) {
  const { port, close } = await listen(createServer(), { port: 0 })
  await close()
  const url = `ws://127.0.0.1:${port}/socket`
  const client = createClient({ url, WebSocket, timeout: 20, ...options })
  onTestFinished(client.close)
  client.connect()
  await new Promise((resolve) =>
    client.connection.transport.onStatus.add((status) => status === 'disconnected' && resolve()),
  )
  return client
}

const NAMED = {
  code: 'timeout',
  message: expect.stringMatching(/got no answer within 20 ms\. .*ECONNREFUSED/),
  cause: expect.objectContaining({ code: 'network' }),
}

test('a fetch, a call and a preload that time out name the refused connection', async () => {
  const onError = vi.fn()
  const client = await refused({ onError })
  await expect(client.fetch(['a'])).rejects.toMatchObject(NAMED)
  await expect(client.call('a')).rejects.toMatchObject(NAMED)
  await preload(client, ['a'])
  expect(onError.mock.calls).toMatchObject([[NAMED]])
})

test('so they do for a host with several addresses', async () => {
  const addresses = ['127.0.0.1', '::1'].map((address, at) => ({ address, family: 4 + 2 * at }))
  const lookup = (_host, _options, done) => setImmediate(done, null, addresses)
  class Socket extends WebSocket {
    constructor(url) {
      super(url.replace('127.0.0.1', 'localhost'), { lookup })
    }
  }
  const client = await refused({ WebSocket: Socket })
  await expect(client.fetch(['a'])).rejects.toMatchObject(NAMED)
})
