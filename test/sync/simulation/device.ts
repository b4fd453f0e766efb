// One seeded run of a device that two people share: reloads, changes of user, logins that run out,
// revoked reads, a slow line and a proxy with a frame limit, under fake timers.
import { listSubscriptions, onEvent } from 'riptide-react/core'
import { createPersistence, persistenceOf } from 'riptide-react/persistence'
import { createTestKit } from 'riptide-react/testing'
import { vi } from 'vitest'
import { memoryStorage } from '../../support/memory-storage.js'
import { createRandom } from '../../support/random.js'
import { createAccounts, homeOf, payOf, tagOf, USERS } from './accounts.js'
import { pass } from './time.js'

const STEPS = 50
const FRAME_LIMIT = 2000
/** At the slowest, a large write or a user's notes take twice as long as any timeout. */
const BANDWIDTHS = [1500, 20_000, Infinity]
const TIMEOUT = 1000

/** Throws, naming the seed, if a check fails. Resolves to counts of what happened. */
export async function simulateDevice(seed, backend) {
  const { next, pick, chance } = createRandom(seed)
  const trace = []
  const failures = []
  const fail = (message) => void (failures.push(message), trace.push(`!! ${message}`))
  const accounts = createAccounts(backend, fail)
  const storage = memoryStorage()
  const line = { bandwidth: pick(BANDWIDTHS), frameLimit: pick([FRAME_LIMIT, Infinity]) }
  const hinted = chance(0.5)
  /** By tag. */
  const writes = new Map()
  let page

  function refused(tag, { code, body }) {
    const write = writes.get(tag)
    write.refusal = code
    // One renewal is owed to every write.
    const fair =
      code === 'too_large'
        ? write.large && line.frameLimit < Infinity
        : body === 'token_expired' && accounts.expiries() > write.expiries + 1
    if (!fair) fail(`write ${tag} was refused: ${code} ${body}`)
  }

  function open(person, offline) {
    const auth = async ({ call }) => {
      const user = opened.person
      await call('login', user)
      return { user }
    }
    const kit = createTestKit({
      server: accounts.server,
      client: {
        auth,
        persistence: createPersistence({
          name: 'simulation',
          storage,
          user: hinted ? () => person : undefined,
        }),
        reconnect: { random: next, initialDelay: 20, maxDelay: 200 },
        heartbeat: { interval: 500, timeout: TIMEOUT },
        timeout: TIMEOUT,
        onError: (error) => error.code === 'callback' && fail(`reported: ${error.cause.stack}`),
      },
    })
    // `known` says that the server has answered this person's login.
    const opened = { ...kit, person, known: false, switching: false, stops: [], early: [] }
    kit.network.setOffline(offline)
    kit.network.setBandwidth(line.bandwidth)
    kit.network.setFrameLimit(line.frameLimit)
    onEvent(kit.client, ({ type, status, error, mutation }) => {
      const unanswered = error?.code === 'closed' || error?.code === 'user_changed'
      if (type === 'write' && error && !unanswered) refused(tagOf(mutation), error)
      if (type === 'status' && status === 'ready' && !opened.switching) opened.known = true
    })
    kit.client.connect()
    page = opened
  }

  async function close() {
    // A documented limit: without the `user` option, a page that no login has reached is the last user's.
    if (!hinted && !page.known) for (const tag of page.early) accounts.nameless.add(tag)
    page.client.close()
    await persistenceOf(page.client).saved()
  }

  const someHome = () => ['home', page.person, ...pick([[], ['notes'], ['pay']])]
  const actions = {
    write() {
      if (page.switching) return
      const [tag, large, by] = [writes.size + 1, chance(0.2), page.person]
      // The login may have run out already, unnoticed.
      writes.set(tag, { by, large, known: page.known, expiries: accounts.expiries() - 1 })
      if (!page.known) page.early.push(tag)
      const entry = { padding: 'w'.repeat(large ? 3000 : 0) }
      void page.client.merge(['log', by], { [tag]: entry, last: tag })
      return [tag, large]
    },
    watch() {
      const path = someHome()
      page.stops.push(page.client.watch(path, () => {}))
      return path
    },
    unwatch: () => page.stops.pop()?.(),
    fetch() {
      const path = someHome()
      page.client.fetch(path, { timeout: Infinity }).catch(() => {})
      return path
    },
    async reload() {
      await close()
      open(chance(0.3) ? pick(USERS) : page.person, chance(0.4))
      return page.person
    },
    switchUser() {
      const switched = page
      if (!page.known) return
      for (const stop of page.stops.splice(0)) stop()
      Object.assign(page, { person: pick(USERS), known: false, switching: true })
      const done = () => Object.assign(switched, { known: true, switching: false })
      page.client.reauthenticate().then(done, () => {})
      return page.person
    },
    expire: accounts.expire,
    revoke: () => accounts.revoke(page.person),
    allow: () => accounts.denied.delete(page.person),
    offline: () => page.network.setOffline(true),
    online: () => page.network.setOffline(false),
    drop: () => page.network.drop(),
    loseReply: () => page.network.loseNextReply(),
  }
  const weights = { write: 12, watch: 4, online: 5, reload: 3, fetch: 2, switchUser: 2 }
  const deck = Object.keys(actions).flatMap((name) => Array(weights[name] ?? 1).fill(name))

  function checkShown() {
    const shown = JSON.stringify(page.client.get([])) ?? ''
    for (const user of page.known ? USERS : []) {
      const shows = [homeOf(user), payOf(user)].find((one) => shown.includes(one))
      const tags = Object.keys(page.client.get(['log', user]) ?? {}).map(Number)
      const write = tags.find((tag) => tag && !accounts.nameless.has(tag))
      if (user !== page.person && (shows || write))
        fail(`${page.person} is shown ${shows ?? write}`)
    }
  }

  /** A last visit, on the same slow line and through the same proxy. */
  async function visit(user) {
    trace.push(`${user} visits`)
    await close()
    open(user, false)
    for (const part of ['notes', 'pay']) page.client.watch(['home', user, part], () => {})
    const device = persistenceOf(page.client)
    const busy = () =>
      !page.known ||
      device.getStatus().saved > 0 ||
      listSubscriptions(page.client).some(
        ({ status, error }) => status !== 'active' && error?.body !== 'not_allowed',
      )
    for (let seconds = 0; seconds < 300 && (seconds < 1 || busy()); seconds++) {
      for (let slice = 0; slice < 4; slice++) await pass(250)
    }
    if (busy()) return fail(`${user}'s queue did not drain, or their queries did not load`)
    await pass(1000)
    checkShown()
    if (page.client.get(['home', user, 'notes', 'text']) !== homeOf(user))
      fail(`${user} has no notes`)
    const readable = JSON.stringify(page.client.get([]) ?? {}).includes(payOf(user))
    if (readable === accounts.denied.has(user)) fail(`${user}'s pay is readable: ${readable}`)
    await close()
    if (!readable && storage.text().includes(payOf(user))) fail(`${user}'s pay is still stored`)
  }

  open(pick(USERS), chance(0.3))
  for (let step = 0; step < STEPS && !failures.length; step++) {
    const name = pick(deck)
    const at = trace.push(name) - 1
    trace[at] += ` ${JSON.stringify(await actions[name]()) ?? ''}`
    if (chance(0.7)) await pass(pick([0, 20, 200, 1500]))
    checkShown()
  }
  for (const user of USERS) if (!failures.length) await visit(user)
  await close()

  for (const [tag, { known, refusal }] of failures.length ? [] : writes) {
    const times = accounts.stored.filter((one) => one === tag).length
    // Before a page's first login is answered, nobody knows whose a write is.
    if (known && !refusal && !times) fail(`write ${tag} was lost`)
    if (backend === 'reference' && times > 1) fail(`write ${tag} was applied ${times} times`)
  }
  for (const user of USERS) {
    const tags = accounts.stored.filter((tag) => writes.get(tag).by === user)
    const last = accounts.server.read(['log', user, 'last'])
    if (!accounts.nameless.has(last) && tags.some((tag) => tag > last))
      fail(`${user}'s writes landed as ${tags}, and ${last} stands`)
  }
  await accounts.server.close?.()
  vi.clearAllTimers()

  if (failures.length) {
    const steps = `\n${JSON.stringify(line)}\n${trace.join('\n')}`
    const details = process.env.SEED ? steps : ` Run again with SEED=${seed}.`
    throw new Error(`Seed ${seed} on ${backend}: ${failures[0]}.${details}`)
  }
  const tooLarge = [...writes.values()].filter(({ refusal }) => refusal === 'too_large').length
  return { stored: accounts.stored.length, tooLarge, expiries: accounts.expiries() }
}
