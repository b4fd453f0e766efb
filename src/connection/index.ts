import { JsonFormat, type Format, type Frame } from '../protocol/format.js'
import type { Transport } from '../protocol/transport.js'
import { Client } from './client.js'
import { Dispatcher } from './dispatcher.js'
import type { Link } from './link.js'
import type { ConnectionOptions } from './options.js'
import { WebSocketTransport } from './websocket.js'

/** A transport that is always open and looks after itself, as in `@ironbay/riptide`. */
abstract class Base {
  /** Trigger it with each incoming frame. */
  protected readonly dispatcher_data = new Dispatcher<Frame>()

  abstract write(frame: Frame): unknown

  handle_data(listener: (frame: Frame) => void): void {
    this.dispatcher_data.add(listener)
  }
}

type OpenTransport = Pick<Base, 'write' | 'handle_data'>
type OrClass<Instance> = Instance | (new () => Instance)

const instance = <Instance>(given: OrClass<Instance>): Instance =>
  typeof given === 'function' ? new (given as new () => Instance)() : given

function adapt(open: OpenTransport): Transport {
  let receive: ((frame: Frame) => void) | undefined
  open.handle_data((frame) => receive?.(frame))
  return {
    open(events) {
      receive = events.message
      queueMicrotask(events.open)
      return { send: (frame) => open.write(frame), close: () => (receive = undefined) }
    },
  }
}

/** A connection made of a transport and a format, each given as a class or an instance. */
class PluggableClient extends Client {
  constructor(
    transport: OrClass<Transport | OpenTransport>,
    format: OrClass<Format> = JsonFormat,
    options?: ConnectionOptions,
  ) {
    const given = instance(transport)
    const selfManaged = 'handle_data' in given
    super({
      ...(selfManaged && { heartbeat: false }),
      ...options,
      format: instance(format),
      transport: selfManaged ? adapt(given) : given,
    })
    if (!selfManaged) return
    this.transport = given as unknown as Link
    this.link.connect()
  }

  /** @internal A WebSocket class has no URL until `transport.connect(url)`. */
  override start(): void {
    if (this.options.url || !(this.options.transport instanceof WebSocketTransport)) super.start()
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
  create: (options: ConnectionOptions = {}): Connection =>
    new PluggableClient(
      options.transport ?? new WebSocketTransport(options),
      options.format,
      options,
    ),
  Client: PluggableClient,
  Transport: { Base, WS: WebSocketTransport },
  Format: { Json: JsonFormat },
}
