import { openServer } from 'riptide-react/node'
import { onTestFinished } from 'vitest'
import { idle, scratchStore, STORE } from '../support/stores.js'

const running = new Set()

/** A server on the store under test that is closed with the test, and what it reports and logs. */
export async function start(options = {}) {
  const errors = []
  const logged = []
  const server = await openServer({
    store: 'store' in options ? options.store : await scratchStore(STORE),
    onError: (error) => errors.push(error),
    onLog: (event, message) => logged.push(`${event}: ${message}`),
    ...options,
  })
  running.add(server)
  onTestFinished(() => (running.delete(server), server.close()))
  return { server, errors, logged }
}

/** Lets all run that needs no timer, also under fake timers. */
export const drain = () => idle([...running])

/** A promise to hold a rule or a handler at, and the function that lets it go. */
export function gate() {
  let open
  const passed = new Promise((resolve) => (open = resolve))
  return { passed, open }
}

/** A client that speaks raw frames, and keeps all that it receives. */
export function connect(server, options?) {
  const waiting = new Map()
  let key = 0
  const wire = {
    frames: [],
    closed: undefined,
    send: (frame) => channel.send(typeof frame === 'string' ? frame : JSON.stringify(frame)),
    close: () => channel.close(),
    /** Resolves to `{ reply }` or `{ error }`. */
    call: (action, body = null) =>
      new Promise((resolve) => {
        waiting.set(++key, resolve)
        wire.send({ type: 'call', key, action, body })
      }),
    write: (merge, remove = {}, id = {}) =>
      wire.call('riptide.mutation', { merge, delete: remove, ...id }),
    query: (query) => wire.call('riptide.query', query),
    pipeline: (steps, id = {}) => wire.call('riptide.pipeline', { steps, ...id }),
    casts: (action = 'riptide.mutation') =>
      wire.frames.filter((f) => f.type === 'cast' && f.action === action).map((f) => f.body),
    /** Resolves once all that the server has sent so far is here. */
    sync: () => wire.call('riptide.ping'),
  }
  const channel = server.transport(options).open({
    open() {},
    close: (reason) => (wire.closed = reason ?? {}),
    message(text) {
      const frame = JSON.parse(text)
      wire.frames.push(frame)
      if (frame.type === 'reply' || frame.type === 'error') {
        waiting.get(frame.key)?.({ [frame.type]: frame.body })
      }
    },
  })
  return wire
}
