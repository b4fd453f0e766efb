import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { WebSocket } from 'ws'

/** Opens a WebSocket that ends with the test. `call` makes one call at a time. */
export async function dial(url, options?, protocol?) {
  const socket = new WebSocket(url, protocol, options)
  onTestFinished(() => socket.terminate())
  const messages = []
  socket.on('message', (data) => messages.push(JSON.parse(String(data))))
  const closed = new Promise((resolve) =>
    socket.on('close', (code, reason) => resolve([code, String(reason)])),
  )
  await once(socket, 'open')
  socket.on('error', () => {})
  async function call(action, body = null) {
    socket.send(JSON.stringify({ type: 'call', key: 1, action, body }))
    await once(socket, 'message')
    return messages.at(-1).body
  }
  return { socket, messages, closed, call }
}
