import type { Frame } from '../protocol/format.js'
import type { Channel } from '../protocol/transport.js'

/** The system takes this much off a socket's hands at once, also when the peer is dead. */
const SMALL_BACKLOG = 16_384
/** A WebSocket's own ping is no longer than this, and is no part of any frame of ours. */
const CONTROL_BYTES = 127

/** Sees large frames move on one channel, as far as its platform shows that. */
export class Gauge {
  private unsent = 0
  private read = 0

  constructor(
    private readonly channel: Channel,
    private readonly moved: () => void,
  ) {}

  send(frame: Frame): void {
    this.look()
    this.channel.send(frame)
    this.unsent = this.channel.backlog?.() ?? 0
  }

  /** A frame is whole. Small ones that keep coming say nothing of an answer that is missing. */
  received(): void {
    this.read = this.channel.bytesRead?.() ?? 0
  }

  /** Calls `moved` if part of a frame has left or come since the last look. */
  look(): void {
    const unsent = this.channel.backlog?.() ?? 0
    const read = this.channel.bytesRead?.() ?? 0
    if (this.unsent > SMALL_BACKLOG && unsent !== this.unsent) this.moved()
    this.unsent = unsent
    if (read - this.read <= CONTROL_BYTES) return
    this.read = read
    this.moved()
  }
}
