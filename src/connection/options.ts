import type { Format } from '../protocol/format.js'
import type { Message } from '../protocol/message.js'
import type { Transport } from '../protocol/transport.js'
import { RiptideError, show } from '../tree/error.js'
import { warnOfUnknown, type OptionNames } from '../tree/option-names.js'
import { below, ownKeys, type Tree } from '../tree/record.js'
import type { Auth } from './auth.js'
import { GROWTH, type ReconnectOptions, type ReconnectPolicy } from './policy.js'

/** A `ws://` or `wss://` URL, a path on the page's host, or a function that gives one each time. */
export type Url = string | (() => string | URL | Promise<string | URL>)

/** How a silent socket is found. It takes at most `interval + timeout` ms. */
export interface HeartbeatOptions {
  /** Milliseconds from one ping's answer to the next ping. Default: 5,000. */
  interval?: number
  /** Milliseconds without any frame after a ping. Default: 9,000. */
  timeout?: number
}

/** How to reach a server and stay connected to it. */
export interface ConnectionOptions {
  url?: Url | undefined
  /** Replaces the WebSocket: `server.transport()`, for example. */
  transport?: Transport | undefined
  /** Default: the global one, or the `ws` package where there is none. */
  WebSocket?: (new (url: string, protocols?: string | string[]) => unknown) | undefined
  /** WebSocket subprotocols. */
  protocols?: string | string[] | undefined
  /** Default: Riptide's JSON. */
  format?: Format | undefined
  /** Logs in, on each connection, before anything else is sent. */
  auth?: Auth | undefined
  reconnect?: ReconnectPolicy | undefined
  heartbeat?: HeartbeatOptions | false | undefined
  /** Milliseconds to connect and log in. Default: 10,000. */
  connectTimeout?: number | undefined
  /** Milliseconds to wait for the answer to a call, a query or a write. Default: 30,000. */
  timeout?: number | undefined
  /** Sees each outgoing message, and may return another to send in its place. */
  onSend?: ((message: Message) => Message | void) | undefined
  /** Hears of refused writes, failed queries, bad frames and giving up. Default: `console.error`. */
  onError?: ((error: RiptideError) => void) | undefined
}

/** @internal */
export const CONNECTION_OPTIONS: OptionNames<ConnectionOptions> = {
  url: 1,
  transport: 1,
  WebSocket: 1,
  protocols: 1,
  format: 1,
  auth: 1,
  reconnect: 1,
  heartbeat: 1,
  connectTimeout: 1,
  timeout: 1,
  onSend: 1,
  onError: 1,
}

/** Warns of unknown names inside the options. The top level is for whoever may add to it. */
function warnInside(options: ConnectionOptions): void {
  const reconnect = options.reconnect as ReconnectOptions | undefined
  warnOfUnknown('heartbeat', options.heartbeat as HeartbeatOptions, { interval: 1, timeout: 1 })
  warnOfUnknown('circuitBreaker', reconnect?.circuitBreaker, { failures: 1, cooldown: 1 })
  warnOfUnknown('reconnect', reconnect, {
    backoff: 1,
    initialDelay: 1,
    maxDelay: 1,
    jitter: 1,
    maxAttempts: 1,
    circuitBreaker: 1,
    stableAfter: 1,
    classify: 1,
    random: 1,
  })
}

/** Checks a URL. The message leaves out the query string, which may hold a token. */
export function checkUrl(url: unknown): string {
  if (url instanceof URL) url = url.href
  if (typeof url === 'string' && /^(wss?:\/)?\/[^#]*$/i.test(url)) {
    try {
      new URL(url, url[0] === '/' ? 'ws://host' : undefined)
      return url
    } catch {
      // Refused below.
    }
  }
  let message = `${show(url).replace(/\?.*/s, '…"')} is not a WebSocket URL.`
  if (process.env.NODE_ENV !== 'production') {
    message += ' Give a url such as "ws://localhost:12000/socket", or a transport.'
  }
  throw new RiptideError('invalid_option', message)
}

/** Refuses the options of one object that are not of the right kind. */
function checkKinds(options: unknown): void {
  for (const name of ownKeys(options)) {
    const value = (options as Tree)[name]
    const callable = /^(auth|onSend|onError|WebSocket|classify|random)$/.test(name)
    const valid = callable
      ? typeof value === 'function'
      : name === 'backoff'
        ? Object.keys(GROWTH).includes(value as string)
        : typeof value !== 'number' || (value >= 0 && (name !== 'jitter' || value <= 1))
    if (!valid && value != null) {
      // What stands in place of a function is left out: for `auth` it is likely a token.
      const fault = callable ? 'must be a function' : `cannot be ${show(value)}`
      throw new RiptideError('invalid_option', `The option ${name} ${fault}.`)
    }
  }
}

/** Refuses options that could only fail later, and less clearly. */
export function checkOptions(options: ConnectionOptions): void {
  const { url, reconnect, heartbeat } = options
  if (process.env.NODE_ENV !== 'production') warnInside(options)
  if (url !== undefined && typeof url !== 'function') checkUrl(url)
  ;[options, reconnect, heartbeat, below(reconnect, 'circuitBreaker')].forEach(checkKinds)
}
