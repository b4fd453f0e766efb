import { hearPort, type Envelope, type Port } from '../protocol/port.js'
import type { CloseReason } from '../protocol/transport.js'
import type { AcceptOptions, Server } from './api.js'
import type { Accepted } from './in-process.js'

/**
 * Serves the clients that use `portTransport` on the other end of `port`. Returns the function that
 * ends their connections and stops listening; the port itself stays open.
 */
export function servePort<State>(
  server: Server<State>,
  port: Port,
  options?: AcceptOptions<State>,
): () => void {
  const connections = new Map<string, Accepted | undefined>()
  const post = (envelope: Envelope): void => port.postMessage(envelope)

  function end(connection: string, reason?: CloseReason): void {
    const accepted = connections.get(connection)
    if (!connections.delete(connection)) return
    post({ riptide: 'close', connection, reason })
    accepted?.close(reason)
  }

  function open(connection: string): void {
    // A server that has stopped ends the connection before `accept` returns.
    connections.set(connection, undefined)
    const accepted = server.accept(
      {
        send: (frame) => post({ riptide: 'frame', connection, frame }),
        close: (reason) => end(connection, reason),
      },
      options,
    )
    if (!connections.has(connection)) return
    connections.set(connection, accepted)
    post({ riptide: 'opened', connection })
  }

  function receive(envelope: Envelope): void {
    const { connection } = envelope
    if (envelope.riptide === 'frame') connections.get(connection)?.message(envelope.frame)
    else if (envelope.riptide === 'close') end(connection, envelope.reason)
    else if (envelope.riptide === 'open' && !connections.has(connection)) open(connection)
  }

  function stop(): void {
    deafen()
    for (const connection of connections.keys()) end(connection, { code: 1001 })
  }

  const deafen = hearPort(port, receive, stop)
  return stop
}
