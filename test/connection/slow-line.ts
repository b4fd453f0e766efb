import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

/** A TCP proxy to a local port that passes `rate` bytes a second each way, and reads no faster. */
export async function slowLine(port: number, rate: number) {
  const sockets = new Set()
  async function forward(from, to) {
    sockets.add(from.on('error', () => {}))
    try {
      for await (const chunk of from) {
        for (let at = 0; at < chunk.length && !to.destroyed; at += rate / 50) {
          const piece = chunk.subarray(at, at + rate / 50)
          to.write(piece)
          await sleep((1000 * piece.length) / rate)
        }
      }
    } catch {
      // A reset ends the other side too.
    }
    to.destroy()
  }
  const line = { port: 0, connects: 0, close }
  const proxy = createServer((near) => {
    const far = connect(port, '127.0.0.1')
    line.connects++
    void forward(near, far)
    void forward(far, near)
  })
  function close() {
    for (const socket of sockets) socket.destroy()
    proxy.close()
  }
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  line.port = proxy.address().port
  return line
}
