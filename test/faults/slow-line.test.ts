// A slow line is no dead one. The heartbeat is scaled down with the sizes, to keep the tests short.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { listen, listenTcp, tcpTransport } from 'riptide-react/node'
import { describe, expect, test } from 'vitest'
import { WebSocket } from 'ws'
import { createServer as createRiptide } from 'riptide-react/server'

/** Forwards `rate` bytes a second each way. Unless `buffers`, it reads no faster than it forwards. */
async function slowLine(port, rate, buffers, onTestFinished) {
  const forward = (from, to) => {
    let sent = Promise.resolve()
    const later = (step) => (sent = sent.then(step))
    from.on('error', () => {})
    from.on('close', () => later(() => void to.end()))
    from.on('data', (chunk) => {
      if (!buffers) from.pause()
      later(async () => {
        await sleep((1000 * chunk.length) / rate)
        to.write(chunk)
        from.resume()
      })
    })
  }
  const line = createServer((near) => {
    const far = connect(port, '127.0.0.1')
    forward(near, far)
    forward(far, near)
  })
  await once(line.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void line.close())
  return line.address().port
}

const call = (action, body) => JSON.stringify({ type: 'call', key: 1, action, body })
const text = 'é'.repeat(350_000)
const handlers = {
  farewell(size, peer) {
    peer.cast('last', 'x'.repeat(size))
    peer.close()
  },
}

describe.concurrent.for([true, false])(
  'on 200 kB/s, through a proxy that buffers: %s',
  (buffers) => {
    async function open(onTestFinished, data?) {
      const server = createRiptide({ data, handlers })
      const { port, close } = await listen(server, { port: 0, heartbeat: 1200 })
      const near = await slowLine(port, 200_000, buffers, onTestFinished)
      const socket = new WebSocket(`ws://127.0.0.1:${near}/socket`)
      onTestFinished(() => (socket.terminate(), close()))
      await once(socket, 'open')
      const closed = once(socket, 'close').then(() => 'closed')
      const next = () =>
        Promise.race([closed, once(socket, 'message').then(([frame]) => JSON.parse(frame).body)])
      const ask = (action, body = null) => (socket.send(call(action, body)), next())
      return { server, ask, next }
    }

    test('a long upload lands', async ({ onTestFinished }) => {
      const { ask } = await open(onTestFinished)
      expect(await ask('riptide.mutation', { merge: { text } })).toBe('ok')
    })

    test('a long download arrives, and the connection lives on', async ({ onTestFinished }) => {
      const { ask } = await open(onTestFinished, { text })
      expect((await ask('riptide.query', {})).merge?.text === text).toBe(true)
      expect(await ask('riptide.ping')).toBeTypeOf('number')
    })

    test('so does a long run of small casts', async ({ onTestFinished }) => {
      const { server, ask, next } = await open(onTestFinished)
      for (let n = 0; n < 700; n++) server.broadcast('news', 'x'.repeat(1000))
      let body = await ask('riptide.ping')
      while (body?.length === 1000) body = await Promise.race([next(), sleep(2000, 0)])
      expect(body).toBeTypeOf('number')
      expect(await ask('riptide.ping')).toBeTypeOf('number')
    })
  },
)

// More than the kernel's buffers hold, or they would deliver it whatever the server does.
describe.concurrent('a close waits behind what is still moving', () => {
  const SIZE = 16_000_000

  test('on a WebSocket', async ({ onTestFinished }) => {
    const { port, close } = await listen(createRiptide({ handlers }), { port: 0 })
    onTestFinished(close)
    const socket = new WebSocket(
      `ws://127.0.0.1:${await slowLine(port, 6e6, false, onTestFinished)}/socket`,
    )
    const sizes = []
    socket.on('message', (frame) => sizes.push(JSON.parse(frame).body?.length))
    socket.on('open', () => socket.send(call('farewell', SIZE)))
    expect([(await once(socket, 'close'))[0], sizes]).toEqual([1000, [SIZE]])
  })

  test('on TCP', async ({ onTestFinished }) => {
    const { port, close } = await listenTcp(createRiptide({ handlers }), { port: 0 })
    onTestFinished(close)
    const transport = tcpTransport({ port: await slowLine(port, 6e6, false, onTestFinished) })
    const sizes = []
    await new Promise((close) => {
      const channel = transport.open({
        open: () => channel.send(call('farewell', SIZE)),
        message: (frame) => sizes.push(JSON.parse(frame).body?.length),
        close,
      })
    })
    expect(sizes).toEqual([SIZE])
  })
})
