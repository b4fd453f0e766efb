// In Node, the TCP socket under a WebSocket shows bytes move, and can be cut. No WebSocket does.
// The `browser` field of package.json has a bundler take node-socket.browser.ts in place of this.

/** The part of a `net.Socket` that is used. `_handle` is not documented, so it may be missing. */
export interface NodeSocket {
  readonly bytesRead: number
  readonly destroyed: boolean
  readonly _handle?: { writeQueueSize?: number } | null
  destroy(): void
}

interface Notice {
  request: unknown
  socket: NodeSocket
}

interface Made {
  addEventListener(type: string, listener: () => void): void
  /** Only the `ws` package has these. */
  terminate?(): void
  once?(type: 'upgrade', listener: (response: Notice) => void): void
}

/** The `ws` package's class, for a Node that has no WebSocket of its own. */
export const loadWs = async (): Promise<unknown> =>
  (await import('ws').catch(() => undefined))?.default

/** Makes a WebSocket, and hands over its TCP socket once there is one, if that can be had. */
export function withSocket<Socket extends Made>(
  make: () => Socket,
  found: (socket: NodeSocket) => void,
): Socket {
  // Node's own WebSocket is undici's, which tells of its requests here. No bundler sees this import.
  const channels = globalThis.process?.getBuiltinModule?.('node:diagnostics_channel')
  const listen = (name: string, listener: (notice: Notice) => void): (() => void) => {
    channels?.subscribe(name, listener as never)
    return () => channels?.unsubscribe(name, listener as never)
  }
  let ours: unknown
  let made: Socket
  const stop = listen('undici:request:create', ({ request }) => (ours = request))
  try {
    made = make()
  } finally {
    stop()
  }
  if (made.terminate) made.once?.('upgrade', ({ socket }) => found(socket))
  else if (ours) {
    const done = listen('undici:client:sendHeaders', ({ request, socket }) => {
      if (request === ours) found(socket)
    })
    for (const type of ['open', 'error', 'close']) made.addEventListener(type, done)
  }
  return made
}
