import { constants } from 'node:buffer'
import { connect, createServer as createNetServer } from 'node:net'
import type { Format } from '../protocol/format.js'
import type { Channel, Transport } from '../protocol/transport.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { bind, type Address, type Listener } from './bind.js'
import { framed } from './framing.js'
import { warnIfOpen } from './monitoring.js'
import type { Acceptor } from './web-sockets.js'

/** Serves a server on a TCP `port` (of 127.0.0.1 unless told otherwise), or a Unix socket's `path`. */
export async function listenTcp(
  server: Acceptor,
  { format, ...address }: Address & { format?: Format | undefined },
): Promise<Listener> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('listenTcp', { format, ...address }, { port: 1, host: 1, path: 1, format: 1 })
  }
  const channels = new Set<Channel>()
  const listener = createNetServer((socket) => {
    const channel = framed(socket, server.limits.frameBytes, {
      message: (frame) => accepted.message(frame),
      close(reason) {
        channels.delete(channel)
        accepted.close(reason)
      },
    })
    channels.add(channel)
    const accepted = server.accept(channel, { format })
  })
  const { authority, port } = await bind(listener, address)
  warnIfOpen(server, listener)
  return {
    url: `${'path' in address ? 'unix' : 'tcp'}://${authority}`,
    port,
    close: () =>
      new Promise((resolve) => {
        listener.close(() => resolve())
        for (const channel of channels) {
          channel.close({ code: 1001, reason: 'The server is stopping.' })
        }
      }),
  }
}

/** A transport to a server that `listenTcp` serves at the same address. */
export const tcpTransport = (address: Address): Transport => ({
  open(events) {
    if (process.env.NODE_ENV !== 'production') {
      warnOfUnknown('tcpTransport', address, { port: 1, host: 1, path: 1 })
    }
    const socket = connect(
      'path' in address
        ? { path: address.path }
        : { port: address.port, host: address.host || '127.0.0.1' },
    )
    socket.once('connect', () => events.open())
    return framed(socket, constants.MAX_STRING_LENGTH, events)
  },
})
