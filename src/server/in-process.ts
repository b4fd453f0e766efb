import type { Transport, ChannelEvents, CloseReason } from '../protocol/transport.js'
import type { ServerChannel } from './session.js'

/** What the owner of a channel tells the server: each frame that arrives, and the end. */
export type Accepted = Pick<ChannelEvents, 'message' | 'close'>

// Microtasks keep their order, and run under fake timers.
const soon = (deliver: () => void): void => void Promise.resolve().then(deliver)

/** A transport whose every `open` is a new connection to `accept`. */
export const inProcess = (accept: (channel: ServerChannel) => Accepted): Transport => ({
  open(events) {
    let open = true
    let listening = true
    const end = (reason?: CloseReason): void => {
      if (!open) return
      open = false
      soon(() => server.close(reason))
      soon(() => events.close(reason))
    }
    const server = accept({
      send: (frame) => void (open && soon(() => listening && events.message(frame))),
      close: end,
    })
    soon(() => open && events.open())
    return {
      send: (frame) => void (open && soon(() => server.message(frame))),
      close(reason) {
        listening = false
        end(reason)
      },
    }
  },
})
