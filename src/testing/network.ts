import type { Format, Frame } from '../protocol/format.js'
import { byteLength, isLarger } from '../protocol/limits.js'
import { MUTATION, PIPELINE, type Message } from '../protocol/message.js'
import type { Channel, ChannelEvents, CloseReason, Transport } from '../protocol/transport.js'
import { RiptideError, show } from '../tree/error.js'
import { Pipe } from './pipe.js'

/** A message that the client sent, or that reached it. */
export interface LoggedFrame {
  direction: 'in' | 'out'
  message: Message
}

/** The line between one client and the server, and all that can go wrong with it. */
export interface Network {
  /** Every message so far, oldest first. Empty it as you like. */
  readonly frames: LoggedFrame[]
  /** How many sockets have been opened. */
  readonly connects: number
  /** Going offline drops the socket and refuses new ones. Coming back reconnects at once. */
  setOffline(offline: boolean): void
  /** Delays each frame, each way, by a number of ms. A function is asked for each frame. */
  setLatency(ms: number | (() => number)): void
  /** Limits the line, each way. As in a browser, the client sees only an upload move. */
  setBandwidth(bytesPerSecond: number): void
  /** Closes the socket with 1009 when the client sends a larger frame, as a proxy may. */
  setFrameLimit(bytes: number): void
  /** Ends the socket; frames on their way are lost. */
  drop(): void
  /** The socket stays open and carries nothing more. The next one works. */
  silence(): void
  /** Refuses the next connects. */
  refuseConnects(count?: number): void
  /** Answers the next write with this error body; the server never sees it. */
  refuseNextWrite(body?: unknown): void
  /** The server gets the next write, but the socket drops before the client hears of it. */
  loseNextReply(): void
  /** Holds casts, and what the server sends after them, until the returned function is called. */
  holdCasts(): () => void
}

interface Socket {
  up: Pipe
  down: Pipe
  /** The keys of the calls that the server has not answered. */
  unanswered: Set<unknown>
  silent: boolean
  end(reason?: CloseReason): void
}

const DROPPED: CloseReason = { code: 1006, reason: 'The test network dropped it' }
const TOO_LARGE: CloseReason = { code: 1009, reason: "A frame is over the test network's limit" }

function positive(limit: number, name: string): number {
  if (limit > 0) return limit
  const message = `${name} needs a number above 0, or Infinity for no limit, not ${show(limit)}.`
  throw new RiptideError('invalid_option', message)
}

/** A transport that wraps another in faults. */
export class FaultyNetwork implements Network, Transport {
  readonly frames: LoggedFrame[] = []
  connects = 0
  offline = false
  private socket: Socket | undefined
  private latency: () => number = () => 0
  private bandwidth = Infinity
  private frameLimit = Infinity
  private refusedConnects = 0
  private readonly refusals: unknown[] = []
  private losing = false
  private holds = 0

  constructor(
    private readonly server: Transport,
    private readonly format: Format,
    private readonly on: { activity(): void; online(): void },
  ) {}

  /** Whether frames can get through, given time. */
  get flowing(): boolean {
    return Boolean(this.socket && !this.socket.silent && !this.socket.down.blocked)
  }

  /** Whether the server owes an answer. */
  get waiting(): boolean {
    return Boolean(this.socket?.unanswered.size)
  }

  setOffline(offline: boolean): void {
    if (offline === this.offline) return
    this.offline = offline
    if (offline) this.drop()
    else this.on.online()
  }

  setLatency(ms: number | (() => number)): void {
    this.latency = typeof ms === 'function' ? ms : () => ms
  }

  setBandwidth(bytesPerSecond: number): void {
    this.bandwidth = positive(bytesPerSecond, 'setBandwidth')
  }

  setFrameLimit(bytes: number): void {
    this.frameLimit = positive(bytes, 'setFrameLimit')
  }

  drop(): void {
    this.socket?.end(DROPPED)
  }

  silence(): void {
    if (!this.socket) return
    this.socket.silent = true
    this.socket.up.clear()
    this.socket.down.clear()
    this.on.activity()
  }

  refuseConnects(count = 1): void {
    this.refusedConnects = count
  }

  refuseNextWrite(body: unknown = 'not_allowed'): void {
    this.refusals.push(body)
  }

  loseNextReply(): void {
    this.losing = true
  }

  holdCasts(): () => void {
    let held = true
    this.holds++
    return () => {
      if (held) this.holds--
      held = false
      this.socket?.down.drain()
    }
  }

  /** Delivers the delayed frames now. */
  hurry(): void {
    this.socket?.up.hurry()
    this.socket?.down.hurry()
  }

  open(events: ChannelEvents): Channel {
    this.on.activity()
    if (this.offline || (this.refusedConnects > 0 && this.refusedConnects--)) {
      void Promise.resolve().then(() => events.close({ code: 1006, reason: 'Connection refused' }))
      return { send() {}, close() {} }
    }
    const { format } = this
    /** The key of the write whose reply is to be lost. */
    let doomed: unknown
    /** A frame was over the limit, so nothing behind it gets through. */
    let cut = false
    const bandwidth = (): number => this.bandwidth
    const socket: Socket = {
      up: new Pipe(() => false, bandwidth),
      down: new Pipe(() => this.holds > 0, bandwidth),
      unanswered: new Set(),
      silent: false,
      end: (reason) => {
        if (this.socket !== socket) return
        this.socket = undefined
        socket.up.clear()
        socket.down.clear()
        channel.close()
        this.on.activity()
        if (reason) events.close(reason)
      },
    }
    const carry = (
      pipe: Pipe,
      deliver: () => void,
      frame: Frame = '',
      holdable?: boolean,
    ): void => {
      const arrive = (): void => {
        this.on.activity()
        deliver()
      }
      this.on.activity()
      if (this.socket !== socket || socket.silent) return
      pipe.push(arrive, this.bandwidth < Infinity ? byteLength(frame) : 0, this.latency(), holdable)
    }
    const toClient = (frame: Frame): void => {
      const message = format.decode(frame) as Message
      const answer = message.type === 'reply' || message.type === 'error'
      if (answer) socket.unanswered.delete(message.key)
      if (doomed !== undefined) {
        if (answer && message.key === doomed) carry(socket.down, () => socket.end(DROPPED))
        return
      }
      const deliver = (): void => {
        this.frames.push({ direction: 'in', message })
        events.message(frame)
      }
      carry(socket.down, deliver, frame, message.type === 'cast')
    }
    const toServer = (frame: Frame, message: Message): void => {
      if (cut) return
      cut = isLarger(frame, this.frameLimit)
      if (cut) return carry(socket.down, () => socket.end(TOO_LARGE))
      if (message.type !== 'call') return channel.send(frame)
      const { key, action } = message
      const write = action === MUTATION || action === PIPELINE
      socket.unanswered.add(key)
      if (write && this.refusals.length) {
        const refusal = format.encode({ type: 'error', key, body: this.refusals.shift() })
        return void Promise.resolve().then(() => toClient(refusal))
      }
      if (write && this.losing) {
        this.losing = false
        doomed ??= key
      }
      channel.send(frame)
    }
    const channel = this.server.open({
      open: () => carry(socket.down, events.open),
      message: toClient,
      close: (reason) => carry(socket.down, () => socket.end(reason ?? {})),
    })
    this.socket = socket
    this.connects++
    return {
      send: (frame) => {
        const message = format.decode(frame) as Message
        this.frames.push({ direction: 'out', message })
        carry(socket.up, () => toServer(frame, message), frame)
      },
      close: () => socket.end(),
      backlog: () => socket.up.backlog,
    }
  }
}
