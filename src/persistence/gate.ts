import type { Port } from '../sync/port.js'
import type { Queue } from './queue.js'

/** Holds each new connection until the stored writes are claimed, so that nothing overtakes them. */
export class Gate {
  /** There is a connection, and it is ready. */
  connected = false
  private release: (() => void) | undefined

  constructor(
    private readonly connection: Port['connection'],
    private readonly queue: Pick<Queue, 'sending'>,
    /** The write log has gone out on the present connection already. */
    isOpen: boolean,
  ) {
    if (isOpen) this.open()
    else this.shut()
  }

  /** Takes note of a connection that has become ready. Returns whether there was one. */
  noteConnection(): boolean {
    if (this.connected || this.connection.link.state.status !== 'ready') return false
    return (this.connected = true)
  }

  /** Lets the write log go out on this connection. */
  open(): void {
    this.queue.sending = true
    this.letGo()
  }

  /** The connection has ended. */
  shut(): void {
    this.connected = this.queue.sending = false
    this.release ??= this.connection.hold()
  }

  /** Stops holding the connection. */
  letGo(): void {
    const { release } = this
    this.release = undefined
    release?.()
  }
}
