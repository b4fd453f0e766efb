import ReconnectingWebSocket from 'reconnecting-websocket'
import type { Channel, ChannelEvents, Transport } from '../protocol/transport.js'
import { RiptideError } from '../tree/error.js'
import { loadWs, withSocket, type NodeSocket } from './node-socket.js'
import { checkUrl, type ConnectionOptions } from './options.js'

type RawSocket = Pick<EventTarget, 'addEventListener' | 'removeEventListener'> & {
  bufferedAmount?: number
  terminate?(): void
  close(): void
}

/** How long a peer has to answer the closing handshake, in Node. A dead one never does. */
const CLOSE_GRACE = 1000

/**
 * WebSockets, through reconnecting-websocket. The library runs the loop with no delay of its own:
 * its URL provider waits until the connection's policy calls `open` again.
 */
export class WebSocketTransport implements Transport {
  private loop: ReconnectingWebSocket | undefined
  private events: ChannelEvents | undefined
  private raw: RawSocket | undefined
  private tcp: NodeSocket | undefined
  private nextUrl!: Promise<string>
  private giveUrl!: (url: string) => void

  constructor(private readonly options: Pick<ConnectionOptions, 'WebSocket' | 'protocols'> = {}) {}

  open(events: ChannelEvents, url?: string): Channel {
    let address = checkUrl(url)
    if (address[0] === '/') {
      const page = globalThis.location?.href
      if (!/^http/.test(page)) {
        throw new RiptideError('invalid_option', 'Outside a web page, the url must start with ws.')
      }
      address = new URL(address, page).href.replace('http', 'ws')
    }
    const loop = (this.loop ??= this.createLoop())
    this.events = events
    this.giveUrl(address)
    return {
      send: (frame) => loop.send(frame),
      close: (fault) => {
        // What a failed socket has not sent yet must not arrive after what the next one sends.
        if (fault) {
          this.raw?.terminate?.()
          this.tcp?.destroy()
        }
        this.dispose()
      },
      // In Node `bufferedAmount` falls only when a whole frame has left.
      backlog: () => (this.raw?.bufferedAmount ?? 0) + (this.tcp?._handle?.writeQueueSize ?? 0),
      bytesRead: () => this.tcp?.bytesRead ?? 0,
    }
  }

  /** The library stalls for good after `close()`, so the next `open` makes a new instance. */
  dispose(): void {
    const { loop, tcp } = this
    this.loop = this.events = this.raw = this.tcp = undefined
    loop?.close()
    // The socket would keep the process alive. This timer does not.
    if (tcp && !tcp.destroyed) setTimeout(() => tcp.destroy(), CLOSE_GRACE).unref?.()
  }

  private awaitUrl(): void {
    this.nextUrl = new Promise((resolve) => (this.giveUrl = resolve))
  }

  private createLoop(): ReconnectingWebSocket {
    let Socket = this.options.WebSocket ?? globalThis.WebSocket
    let fault: string | undefined
    const events = (): ChannelEvents | undefined => (this.loop === loop ? this.events : undefined)

    // A throw from the provider or the constructor would stall the library, so neither throws.
    const provideUrl = async (): Promise<string> => {
      Socket ??= (await loadWs()) as never
      return this.loop === loop ? this.nextUrl : ''
    }
    const create = (url: string): RawSocket => {
      fault = undefined
      try {
        const raw = withSocket(
          () => new Socket(url, this.options.protocols) as RawSocket,
          (tcp) => (this.raw === raw ? (this.tcp = tcp) : tcp.destroy()),
        )
        this.raw = raw
      } catch (error) {
        queueMicrotask(() => {
          const listener = events()
          this.dispose()
          listener?.close({ reason: String(error) })
        })
        return { addEventListener() {}, removeEventListener() {}, close() {} }
      }
      // Also keeps `ws` from throwing the errors that come after the library stopped listening.
      this.raw.addEventListener('error', (event) => {
        // When Node has tried several addresses, as for localhost, its error has only a code.
        const { message, error } = event as ErrorEvent
        fault = message || (error?.code ?? '')
      })
      return this.raw
    }
    function WebSocket(url: string): RawSocket {
      return create(url)
    }

    this.awaitUrl()
    const loop = new ReconnectingWebSocket(provideUrl, undefined, {
      WebSocket: Object.assign(WebSocket, { CLOSING: 2 }),
      minReconnectionDelay: 0,
      maxReconnectionDelay: 0,
      maxEnqueuedMessages: 0,
      connectionTimeout: 2 ** 31 - 1,
    })
    loop.binaryType = 'arraybuffer'
    loop.onopen = () => events()?.open()
    loop.onmessage = ({ data }) =>
      events()?.message(typeof data === 'string' ? data : new Uint8Array(data))
    loop.onclose = ({ code, reason }) => {
      const listener = events()
      if (!listener) return
      this.events = this.raw = this.tcp = undefined
      this.awaitUrl()
      // The library shows a failed attempt as a clean close.
      listener.close(fault === undefined ? { code, reason } : { code: 1006, reason: fault })
    }
    return loop
  }
}
