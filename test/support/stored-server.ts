// Our server on a store, for tests that are written for one that is there at once.
import { openServer } from 'riptide-react/node'
import { createServer } from 'riptide-react/server'
import { onTestFinished } from 'vitest'
import { idle, scratchStore } from './stores.js'

/** What is asked of it before its store is open waits, or is read from its first data. */
export function createStoredServer(options) {
  let server = createServer({ data: options.data })
  let frames = 0
  let drained = 0
  const ready = scratchStore()
    .then((store) => openServer({ ...options, store }))
    .then((opened) => (server = opened))
  const close = () => ready.then(() => server.close())
  onTestFinished(close)

  const transport = (given) => ({
    open(events) {
      const message = (frame) => (frames++, events.message(frame))
      const channel = ready.then(() => server.transport(given).open({ ...events, message }))
      return {
        send: (frame) => void (frames++, channel.then((open) => open.send(frame))),
        close: (reason) => void channel.then((open) => open.close(reason)),
      }
    },
  })
  const later =
    (name) =>
    (...args) =>
      ready.then(() => server[name](...args))
  const now =
    (name) =>
    (...args) =>
      server[name](...args)
  return {
    ...Object.fromEntries(
      ['mutation', 'merge', 'delete', 'query', 'recheck'].map((name) => [name, later(name)]),
    ),
    ...Object.fromEntries(['get', 'stream', 'broadcast'].map((name) => [name, now(name)])),
    onCommit(listener) {
      const stop = ready.then(() => server.onCommit(listener))
      return () => void stop.then((remove) => remove())
    },
    read: (path = []) => server.get(path),
    write: later('mutation'),
    transport,
    close,
    /** Waits for the store. Resolves to whether any frame has moved since the last call. */
    async drain() {
      await idle([await ready])
      return drained !== (drained = frames)
    },
  }
}
