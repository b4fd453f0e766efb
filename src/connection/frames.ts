import { JsonFormat, LazyBody, type Format, type Frame } from '../protocol/format.js'
import { toMessage, type Message } from '../protocol/message.js'
import type { Dispatcher, Report } from '../tree/dispatcher.js'
import { toError, type RiptideError } from '../tree/error.js'
import { isRecord } from '../tree/record.js'
import type { Link } from './link.js'
import type { Login } from './login.js'
import type { ConnectionOptions } from './options.js'

type Direction = 'in' | 'out'

/** A message on its way. `login` marks the `auth` function's calls and their answers. */
export interface FrameEvent {
  type: 'frame'
  direction: Direction
  message: Message
  login: boolean
}

/** What a connection tells those who look on. */
export type ConnectionEvent = FrameEvent | { type: 'error'; error: RiptideError }

/** Stands between the format and the rest, to delay, drop or replace messages. */
export type Tap = (direction: Direction, message: Message, pass: (message: Message) => void) => void

/** @internal What the frames need of their connection. */
interface Host {
  readonly options: Pick<ConnectionOptions, 'onSend'>
  readonly format: Format
  readonly link: Pick<Link, 'write'>
  readonly login: Pick<Login, 'keys'>
  readonly events: Dispatcher<ConnectionEvent>
  readonly tap: Tap | undefined
  readonly epoch: number
  readonly report: Report
  receive(message: Message): void
}

function pass(
  host: Host,
  direction: Direction,
  message: Message,
  next: (message: Message) => void,
): void {
  const { events, tap, epoch } = host
  if (events.size) {
    const ours = (message.type === 'call') === (direction === 'out')
    const login = ours && 'key' in message && host.login.keys.has(message.key)
    events.trigger({ type: 'frame', direction, message, login })
  }
  if (tap) tap(direction, message, (later) => epoch === host.epoch && next(later))
  else next(message)
}

/** Whether a message would only be turned into JSON, unseen. */
const isUnseen = ({ options, events, tap, format }: Host): boolean =>
  !options.onSend && !events.size && !tap && format.encode === JsonFormat.prototype.encode

/** @internal Sends a message as a frame. Throws if it cannot be encoded. */
export function writeFrame(host: Host, message: Message): void {
  if (message.type === 'call' && message.body instanceof LazyBody) {
    const { key, action, body } = message
    if (isUnseen(host)) {
      return host.link.write(
        `{"type":"call","key":${key},"action":"${action}","body":${body.toText()}}`,
      )
    }
    message = { ...message, body: body.toJSON() }
  }
  // A hook that only looks on may return anything, as `(message) => log.push(message)` does.
  const other = host.options.onSend?.(message)
  pass(host, 'out', isRecord(other) ? other : message, (final) =>
    host.link.write(host.format.encode(final)),
  )
}

/** @internal Hands a frame's message to the connection. One that cannot be read is reported. */
export function readFrame(host: Host, frame: Frame): void {
  try {
    pass(host, 'in', toMessage(host.format.decode(frame)), (message) => host.receive(message))
  } catch (cause) {
    host.report(toError(cause, 'protocol', 'Skipped a frame that cannot be read'))
  }
}
