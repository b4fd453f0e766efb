// A bare connection to the stand-in, for the tests of the stand-in itself.
import { setImmediate as settle } from 'node:timers/promises'
import { vi } from 'vitest'
import type { ElixirServer } from './elixir-server.js'

interface Received {
  type: string
  body: unknown
}

export function connect(server: ElixirServer, onFrame?: (frame: Received) => void) {
  const frames: Received[] = []
  const closed = vi.fn()
  const channel = server.transport().open({
    open() {},
    message(text) {
      frames.push(JSON.parse(text as string))
      onFrame?.(frames.at(-1)!)
    },
    close: closed,
  })
  let key = 0
  const call = (action: string, body: unknown = null) =>
    channel.send(JSON.stringify({ type: 'call', key: ++key, action, body }))
  const take = async () => (await settle(), frames.splice(0))
  const bodies = async () => (await take()).map(({ body }) => body)
  const ask = async (action: string, body?: unknown) => (call(action, body), (await bodies())[0])
  return { channel, closed, call, take, bodies, ask }
}

export const QUERY = 'riptide.query'
export const MUTATION = 'riptide.mutation'
export const PING = 'riptide.ping'
