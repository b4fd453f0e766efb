import { JsonFormat, type Format, type Frame } from '../protocol/format.js'
import type { Transport } from '../protocol/transport.js'
import { Client } from './client.js'
import { Dispatcher, logError } from '../tree/dispatcher.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { Link } from './link.js'
import { CONNECTION_OPTIONS, type ConnectionOptions } from './options.js'
import { WebSocketTransport } from './websocket.js'

/** A transport that opens and reopens itself, as those of `@ironbay/riptide` do. */
interface SelfManaged {
  write(frame: Frame): unknown
  handle_data(listener: (frame: Frame) => void): void
  /** Says 'ready' each time it opens. Without it, the transport counts as always open. */
  onStatus?: { add(listener: (status: string) => void): unknown }
  disconnect?(): unknown
}

/** The base of a transport that looks after itself. */
abstract class Base implements SelfManaged {
  /** Trigger it with each incoming frame. */
  protected readonly dispatcher_data = new Dispatcher<Frame>()

  abstract write(frame: Frame): unknown

  handle_data(listener: (frame: Frame) => void): void {
    this.dispatcher_data.add(listener)
  }
}

/** A WebSocket that reconnects by itself, and carries frames as they are. */
class WS extends Link {
  constructor(options: ConnectionOptions = {}) {
    if (process.env.NODE_ENV !== 'production')
      warnOfUnknown('Transport.WS', options, CONNECTION_OPTIONS)
    const report = options.onError ?? logError
    super(new WebSocketTransport(options), options, { report, opened: () => this.ready() })
  }
}

type OrClass<Instance> = Instance | (new () => Instance)

const instance = <Instance>(given: OrClass<Instance>): Instance =>
  typeof given === 'function' ? new (given as new () => Instance)() : given

function adapt(own: SelfManaged): Transport {
  let receive: ((frame: Frame) => void) | undefined
  own.handle_data((frame) => receive?.(frame))
  return {
    open(events) {
      receive = events.message
      void Promise.resolve().then(events.open)
      return { send: (frame) => own.write(frame), close: () => (receive = undefined) }
    },
  }
}

/** A connection made of a transport and a format, each given as a class or an instance. */
class PluggableClient extends Client {
  readonly #own: SelfManaged | undefined

  constructor(
    transport: OrClass<Transport | SelfManaged>,
    format: OrClass<Format> = JsonFormat,
    options?: ConnectionOptions,
  ) {
    if (process.env.NODE_ENV !== 'production')
      warnOfUnknown('Connection', options, CONNECTION_OPTIONS)
    // Our own WebSocket is better driven from here, where a heartbeat or a login can end it.
    const given = transport === WS ? undefined : instance(transport)
    const own = given && 'handle_data' in given ? given : undefined
    super({
      ...(own && { heartbeat: false }),
      ...options,
      format: instance(format),
      transport: own ? adapt(own) : (given as Transport | undefined),
    })
    if (!own) return
    const { link } = this
    const follow = (status: string): void =>
      status === 'ready' ? link.reconnect() : link.disconnect()
    this.#own = own
    this.transport = own as Link
    own.onStatus?.add(follow)
    follow(own instanceof WS ? own.state.status : own.onStatus ? 'disconnected' : 'ready')
  }

  override close(): void {
    this.#own?.disconnect?.()
    super.close()
  }
}

/** Call and cast over a transport and a format. */
export type Connection = Client

// eslint-disable-next-line @typescript-eslint/no-namespace -- makes `Connection.Client` a type too
export declare namespace Connection {
  export type Client = Connection
}

/** Makes connections. */
export const Connection = {
  /** A connection. It opens at first use if it has a `url` or a `transport`; else on `transport.connect(url)`. */
  create: (options?: ConnectionOptions): Connection =>
    new PluggableClient(options?.transport ?? WS, options?.format, options),
  Client: PluggableClient,
  Transport: { Base, WS },
  Format: { Json: JsonFormat },
}
