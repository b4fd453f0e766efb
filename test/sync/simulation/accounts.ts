// A server with two users, whose logins run out and whose right to read their pay can be revoked.
import { createBackend } from '../../support/backends.js'

/** The client does not renew a login that runs out within a second of the last renewal. */
const SHORTEST_LOGIN = 2000

export const USERS = ['ann', 'bob']
/** What only a user may read, and what they may read only while it is allowed. */
export const homeOf = (user) => `home of ${user}`
export const payOf = (user) => `pay of ${user}`

/** A write adds its tag to its author's log, and makes that the `last` one there. */
export const tagOf = ({ merge }) => Number(Object.keys(Object.values(merge.log)[0])[0])

export function createAccounts(backend, fail) {
  const denied = new Set()
  /** The tags of the stored writes, in order. */
  const stored = []
  /** The tags of the writes whose author the device cannot know. */
  const nameless = new Set()
  let expiries = 0
  let lastLogin = -Infinity
  const expired = ({ since }) => (since < expiries ? { error: 'token_expired' } : undefined)

  const rule = {
    mutationBefore([, author, tag], _, __, state) {
      if (!Number(tag) || expired(state)) return expired(state)
      if (author !== state.user && !nameless.has(Number(tag)))
        fail(`${author}'s write ${tag} was sent as ${state.user}`)
    },
    queryBefore([, owner, part = 'pay'], _, state) {
      const allowed = owner === state.user && !(part === 'pay' && denied.has(owner))
      return expired(state) ?? (allowed ? undefined : { error: 'not_allowed' })
    },
  }
  const home = (user) => ({
    notes: { text: homeOf(user), padding: 'n'.repeat(3000) },
    pay: { text: payOf(user) },
  })
  const server = createBackend(backend, {
    data: { home: Object.fromEntries(USERS.map((user) => [user, home(user)])) },
    rules: [rule],
    handlers: {
      login(user, { state }) {
        lastLogin = Date.now()
        Object.assign(state, { user, since: expiries })
      },
    },
  })
  server.onCommit((mutation) => stored.push(tagOf(mutation)))

  return {
    server,
    denied,
    stored,
    nameless,
    /** How often all logins have run out. */
    expiries: () => expiries,
    expire() {
      if (Date.now() - lastLogin > SHORTEST_LOGIN) expiries++
    },
    revoke(user) {
      denied.add(user)
      void server.recheck?.()
    },
  }
}
