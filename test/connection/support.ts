import { RiptideError } from 'riptide-react/core'
import { afterEach, beforeEach, vi } from 'vitest'

/** Runs each test of the file under fake timers. */
export function withFakeTimers() {
  beforeEach(() => void vi.useFakeTimers())
  afterEach(() => void vi.useRealTimers())
}

export const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms)

/** What `useConnectionStatus` would show. */
export const stateOf = (client) => client.connection.link.state

/** The statuses that a client announces from now on. */
export function statusesOf(client) {
  const seen = []
  client.connection.transport.onStatus.add((status) => seen.push(status))
  return seen
}

/** The actions that a client has sent, less its pings. */
export const actions = (network) =>
  network.frames
    .filter(({ direction, message }) => direction === 'out' && message.action)
    .map(({ message }) => message.action)
    .filter((action) => action !== 'riptide.ping')

/** Shows a promise's state without awaiting it. */
export function outcomeOf(promise) {
  const outcome = {}
  promise.then(
    (value) => Object.assign(outcome, { done: true, value }),
    (error) => Object.assign(outcome, { code: error.code, error }),
  )
  return outcome
}

/** What a handler of either server throws to refuse. */
export const refusal = (body) => new RiptideError('refused', 'Refused.', { body })

/** A transport whose far end the test plays. It greets as the Elixir server does, and answers pings. */
export function scripted() {
  const channels = []
  const transport = {
    open(events) {
      const channel = {
        ...events,
        sent: [],
        answersPings: true,
        say: (message) => events.message(JSON.stringify(message)),
      }
      channels.push(channel)
      void Promise.resolve().then(events.open)
      const answer = ({ action, key }) => {
        if (action === 'riptide.hello') channel.say({ type: 'error', key, body: 'unknown' })
        if (action === 'riptide.ping' && channel.answersPings) {
          channel.say({ type: 'reply', key, body: 0 })
        }
      }
      return {
        send(frame) {
          channel.sent.push(JSON.parse(frame))
          void Promise.resolve(JSON.parse(frame)).then(answer)
        },
        close() {},
      }
    },
  }
  return { transport, channels }
}

/** Stands in for a page. test/browser/connection.spec.ts has the real one. */
export function openPage() {
  const window = new EventTarget()
  const document = Object.assign(new EventTarget(), { visibilityState: 'visible' })
  vi.stubGlobal('document', document)
  vi.stubGlobal('addEventListener', window.addEventListener.bind(window))
  vi.stubGlobal('removeEventListener', window.removeEventListener.bind(window))
  return {
    online: () => window.dispatchEvent(new Event('online')),
    become(visibilityState) {
      Object.assign(document, { visibilityState }).dispatchEvent(new Event('visibilitychange'))
    },
  }
}
