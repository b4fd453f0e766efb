// Slow is not dead, on real sockets. Each transfer takes several times as long as the timeouts.
import { createClient } from 'riptide-react/core'
import { listen, listenTcp, tcpTransport } from 'riptide-react/node'
import { createServer } from 'riptide-react/server'
import { expect, it, vi } from 'vitest'
import { slowLine } from './slow-line.js'

// Moving the bytes takes long on a busy machine.
vi.setConfig({ testTimeout: 300_000 })

async function open(onTestFinished, rate, data?, tcp = false) {
  const server = createServer({
    data,
    handlers: { measure: (text) => text.length },
    limits: { frameBytes: 64_000_000 },
  })
  const listener = await (tcp ? listenTcp : listen)(server, { port: 0 })
  const line = await slowLine(listener.port, rate)
  const client = createClient({
    url: `ws://127.0.0.1:${line.port}/socket`,
    transport: tcp ? tcpTransport({ port: line.port }) : undefined,
    heartbeat: { interval: 50, timeout: 1500 },
    timeout: 1500,
    reconnect: { initialDelay: 5 },
    onError() {},
  })
  onTestFinished(() => (client.close(), line.close(), listener.close()))
  await client.fetch(['nothing'])
  return { client, line, server }
}

const until = (check) => vi.waitFor(check, { timeout: 280_000 })

it.concurrent.for(['WebSocket', 'TCP'])(
  'sees a download move on %s',
  async (kind, { onTestFinished }) => {
    const text = 'x'.repeat(1_000_000)
    const { client, line } = await open(onTestFinished, 200_000, { big: { text } }, kind === 'TCP')
    client.watch(['big'], () => {})
    await until(() => expect(client.get(['big', 'text'])?.length).toBe(text.length))
    expect(line.connects).toBe(1)
  },
)

it.concurrent('sees an upload move, and keeps its socket', async ({ onTestFinished }) => {
  // The system's own buffers hide the last few megabytes, so those must take little time.
  const text = 'x'.repeat(60_000_000)
  const { client, line } = await open(onTestFinished, 15_000_000)
  expect([await client.call('measure', text), line.connects]).toEqual([text.length, 1])
})
