import { once } from 'node:events'
import type { AddressInfo, Server } from 'node:net'
import { RiptideError } from '../tree/error.js'

/** A running listener. */
export interface Listener {
  /** Where a client on this machine connects. */
  url: string
  /** The port that was bound; 0 for a Unix socket. */
  port: number
  /** Ends this listener's connections and frees its address. The server lives on. */
  close(): Promise<void>
}

/** A TCP port, or the file of a Unix socket. */
export type Address = { port: number; host?: string | undefined } | { path: string }

const REMEDIES: Record<string, string> = {
  EADDRINUSE: 'it is already in use. Stop the program that has it, or choose another',
  EACCES: 'permission was denied. Choose another',
  EADDRNOTAVAIL: 'this machine has no such address. Choose another host',
  ENOTFOUND: 'the host name is unknown. Choose another host',
}

/** Starts to listen, on loopback unless told otherwise. Gives the host and port for a URL. */
export async function bind(
  listener: Server,
  address: Address,
): Promise<{ authority: string; port: number }> {
  const target =
    'path' in address ? { path: address.path } : { ...address, host: address.host || '127.0.0.1' }
  try {
    await once(listener.listen(target), 'listening')
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException
    const where = 'port' in target ? `port ${target.port} of ${target.host}` : target.path
    const text = `Cannot listen on ${where}: ${REMEDIES[code] ?? message}.`
    throw new RiptideError('network', text, { cause })
  }
  // A failed accept, as when file handles run out, must not end the process.
  listener.on('error', (error) => console.error(error))
  if (!('port' in target)) return { authority: target.path, port: 0 }
  const { address: bound, port } = listener.address() as AddressInfo
  const host = bound === '0.0.0.0' || bound === '::' ? '127.0.0.1' : bound
  return { authority: `${host.includes(':') ? `[${host}]` : host}:${port}`, port }
}
