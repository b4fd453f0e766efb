import type { AddressInfo } from 'node:net'
import { WebSocketServer } from 'ws'
import type { Transport } from '../../src/protocol/transport.js'

/** Serves a stand-in on a loopback WebSocket, at a free port unless one is given. */
export async function listenElixir(server: { transport(): Transport }, { port = 0 } = {}) {
  const sockets = new WebSocketServer({ host: '127.0.0.1', port, path: '/socket' })
  sockets.on('connection', (socket) => {
    const channel = server.transport().open({
      open() {},
      message: (frame) => socket.send(frame),
      close: (reason) => (reason?.code === 1011 ? socket.close(1011) : socket.terminate()),
    })
    socket.on('message', (data: Buffer, binary) => channel.send(binary ? data : String(data)))
    socket.on('close', () => channel.close())
    socket.on('error', () => socket.terminate())
  })
  await new Promise((resolve, reject) => sockets.once('listening', resolve).once('error', reject))
  return {
    url: `ws://127.0.0.1:${(sockets.address() as AddressInfo).port}/socket`,
    close: () =>
      new Promise<void>((resolve) => {
        for (const socket of sockets.clients) socket.terminate()
        sockets.close(() => resolve())
      }),
  }
}
