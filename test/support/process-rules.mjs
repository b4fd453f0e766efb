// The config of the servers that run as real processes.
import { randomUUID } from 'node:crypto'

let server

function mutationBefore(path, { merge }, _mutation, state) {
  const [table] = path
  if (table === 'rows' && path.length === 2) return { merge: { stamp: `stamp-${randomUUID()}` } }
  if (path.length !== 1) return undefined
  const [key] = Object.keys(merge)
  if (table === 'names') return server.get(['names', key]) !== undefined && { error: 'taken' }
  if (table !== 'online') return undefined
  if (state.user !== key) return { error: 'not_yours' }
  const left = { [key]: (server.get(['left', key]) ?? 0) + 1 }
  return merge[key] === false && { combine: { merge: { left } } }
}

export default {
  interceptors: [{ mutationBefore }],
  handlers: {
    login: (user, { state }) => void (state.user = user),
    slow: () => new Promise((resolve) => globalThis.setTimeout(resolve, 300, 'done')),
  },
  setup: (started) => void (server = started),
}
