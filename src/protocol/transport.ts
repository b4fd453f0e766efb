import type { Frame } from './format.js'

/** Why a channel ended. `code` is a WebSocket close code, where there is one. */
export interface CloseReason {
  code?: number
  reason?: string
}

/** One end of an ordered, two-way stream of frames. */
export interface Channel {
  send(frame: Frame): void
  close(reason?: CloseReason): void
  /** @internal About how many bytes wait to leave. It changes as they do. */
  backlog?(): number
  /** @internal How many bytes have come, those of a frame that is not yet whole included. */
  bytesRead?(): number
}

/** What a transport tells its user about one attempt. None is called before `open` returns. */
export interface ChannelEvents {
  open(): void
  message(frame: Frame): void
  /** The attempt failed, or the open channel ended. */
  close(reason?: CloseReason): void
}

/** A way to reach a server. The connection decides when to try, and calls `open` each time. */
export interface Transport {
  open(events: ChannelEvents, url?: string): Channel
  /** Frees what the transport keeps between attempts. `open` may follow. */
  dispose?(): void
}
