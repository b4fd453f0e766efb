// One seeded run of lists, with or without indexes: two devices, their writes, other queries on the same
// branch, reloads and faults, under fake timers.
import { isDeepStrictEqual } from 'node:util'
import { createPersistence, persistenceOf } from 'riptide-react/persistence'
import { vi } from 'vitest'
import { createBackend, createKit } from '../../support/backends.js'
import { memoryStorage } from '../../support/memory-storage.js'
import { createRandom } from '../../support/random.js'
import { watchListed } from './list-witness.js'
import { pass } from './time.js'

const STEPS = 70
const KEYS = Array.from({ length: 12 }, (_, at) => `r${at + 10}`)
const INDEXES = [
  { path: ['+'], where: ['open'], orderBy: 'n' },
  { path: ['t'], orderBy: 'n' },
  { path: ['t'], where: ['open'] },
]

const randomList = ({ pick, int, chance }) => ({
  ...pick([
    { where: { open: true }, orderBy: 'n' },
    { where: { open: true }, orderBy: 'n' },
    { where: { open: chance(0.5), n: { gte: int(4) } }, orderBy: ['n', 'desc'] },
    { where: { open: { in: [true, false] } }, orderBy: 'n', reverse: true },
    { where: { n: { lt: 3 + int(5) } }, orderBy: 'n' },
    { where: { open: true }, reverse: chance(0.5) },
  ]),
  limit: pick([1, 2, 3, 5, undefined]),
})

/** A row's `title` names the write that made it whole, and no edit touches that. */
function randomWrite({ pick, int, chance }, tag) {
  const key = pick(KEYS)
  const whole = { open: chance(0.7), n: int(8), title: tag }
  const at = (value) => ({ t: { [key]: value } })
  if (chance(0.02)) return { merge: at(whole), delete: { t: 1 } }
  return pick([
    { merge: at({ n: int(8) }) },
    { merge: at({ open: chance(0.5) }) },
    { merge: at({ open: true, n: int(8) }) },
    { merge: { t: { [key]: { n: int(8) }, [pick(KEYS)]: { open: chance(0.5) } } } },
    { merge: at(whole) },
    { merge: at(whole), delete: at(1) },
    { delete: at(1) },
  ])
}

/** Throws, naming the seed, if a check fails. Resolves to counts of what happened. */
export async function simulateLists(seed, mode) {
  const random = createRandom(seed)
  const { int, pick, chance } = random
  const trace = []
  const failures = []
  const fail = (message) => void (failures.push(message), trace.push(`!! ${message}`))
  const backend = mode === 'indexes' ? 'reference' : mode
  const rows = KEYS.slice(3).map((key) => [key, { open: chance(0.7), n: int(8), title: 0 }])
  // An edit of a row that is gone is refused, so every row on the reference server is whole.
  const mutationBefore = ([, key, field], { merge }) =>
    key &&
    !field &&
    Object.keys(merge).length &&
    merge.title === undefined &&
    !server.read(['t', key])
      ? { error: 'gone' }
      : undefined
  // An edit that sets `n` to 7 keeps the stored value, and so may change nothing.
  const keepsOrder = ([, key, field], { merge }) => {
    const n = key && !field && merge.n === 7 && !merge.title && server.read(['t', key, 'n'])
    return typeof n === 'number' ? { merge: { n } } : undefined
  }
  const server = createBackend(backend, {
    data: { t: Object.fromEntries(rows) },
    rules: [
      { mutationBefore },
      ...(backend === 'reference' ? [{ mutationBefore: keepsOrder }] : []),
    ],
    indexes: mode === 'indexes' ? INDEXES : undefined,
    seed,
  })
  if (server.drain) await server.drain()
  const versions = [server.read(['t'])]
  server.onCommit((mutation) => {
    trace.push(`   version ${versions.length}: ${JSON.stringify(mutation)}`)
    versions.push(server.read(['t']))
  })
  const counts = { checked: 0, windows: 0, pending: 0 }
  const world = { versions, counts, fail, exact: backend === 'reference' }
  const timing = { releaseAfter: pick([0, 100, 1000]), evictAfter: pick([100, 60_000]) }
  // A live branch serves every list on it, which would leave the indexes idle.
  const mayLoadBranch = chance(0.3)

  function open(name, storage, offline) {
    const kit = createKit({
      server,
      client: {
        ...timing,
        persistence: createPersistence({ name, storage }),
        reconnect: { random: random.next, initialDelay: 20, maxDelay: 200 },
        heartbeat: { interval: 500, timeout: 900 },
        onError: (error) =>
          error.code === 'callback' && fail(`reported: ${error.cause?.stack ?? error}`),
      },
    })
    kit.network.setOffline(offline)
    kit.client.connect()
    return { ...kit, name, storage, lists: [], watches: [], releases: [] }
  }
  async function close({ client }) {
    client.close()
    await persistenceOf(client).saved()
  }
  const users = ['A', 'B'].map((name) => open(name, memoryStorage(), false))
  const addList = (user, options) => (user.lists.push(watchListed(user, options, world)), options)
  let tag = 0

  const actions = {
    write({ client }) {
      const mutation = randomWrite(random, ++tag)
      client.mutate(mutation).catch(() => {})
      return mutation
    },
    list: (user) => addList(user, randomList(random)),
    unlist: ({ lists }) => lists.splice(int(lists.length), 1)[0]?.stop(),
    limit: ({ lists }) => pick(lists)?.ask({ limit: pick([1, 2, 4, 6, undefined]) }),
    refilter: ({ lists }) =>
      pick(lists)?.ask({ orderBy: undefined, reverse: false, ...randomList(random) }),
    refetch: ({ lists }) => void pick(lists)?.refetch(),
    watch({ client, watches }) {
      const key = pick(KEYS)
      const queries = [
        [['t', key]],
        [['t', key]],
        [['t', key, 'n']],
        [['t'], { min: key, limit: 2 }],
      ]
      const [path, range] = pick(mayLoadBranch ? [...queries, [['t']]] : queries)
      watches.push({ path, range, stop: client.watch(path, () => {}, range) })
      return [path, range]
    },
    unwatch: ({ watches }) => watches.splice(int(watches.length), 1)[0]?.stop(),
    async reload(user) {
      await close(user)
      const next = (users[users.indexOf(user)] = open(user.name, user.storage, chance(0.5)))
      for (const { options } of user.lists) addList(next, options())
    },
    latency({ network }) {
      const most = pick([0, 10, 80])
      network.setLatency(() => int(most + 1))
      return most
    },
    offline: ({ network }) => network.setOffline(true),
    online: ({ network }) => network.setOffline(false),
    drop: ({ network }) => network.drop(),
    refuse: ({ network }) => network.refuseNextWrite(),
    loseReply: ({ network }) => network.loseNextReply(),
  }
  const weights = {
    write: 30,
    list: 4,
    limit: 5,
    watch: 4,
    unwatch: 3,
    unlist: 2,
    latency: 4,
    online: 5,
  }
  const deck = Object.keys(actions).flatMap((name) => Array(weights[name] ?? 1).fill(name))

  for (const user of users) trace.push(JSON.stringify([actions.latency(user), actions.list(user)]))
  for (let step = 0; step < STEPS && !failures.length; step++) {
    const [user, name] = [pick(users), pick(deck)]
    const at = trace.push(`${user.name} ${name}`) - 1
    trace[at] += ` ${JSON.stringify(await actions[name](user)) ?? ''}`
    if (chance(0.6)) await pass(pick([0, 4, 20, 60, 400]), server)
    for (const list of users.flatMap(({ lists }) => lists)) list.checkWoken()
  }

  trace.push('the network heals')
  for (const { network } of users) {
    network.setOffline(false)
    network.setLatency(0)
  }
  for (let slice = 0; slice < 16; slice++) await pass(500, server)
  const branch = server.read(['t'])
  for (const { name, client, lists, watches } of failures.length ? [] : users) {
    for (const list of lists) list.checkSettled(branch)
    for (const { path, range } of watches) {
      if (!range && !isDeepStrictEqual(client.get(path), server.read(path))) {
        fail(`${name} did not converge at ${path}`)
      }
    }
  }
  for (const user of users) await close(user)
  await server.close?.()
  vi.clearAllTimers()

  if (failures.length) {
    const details = process.env.SEED ? `\n${trace.join('\n')}` : ` Run again with SEED=${seed}.`
    throw new Error(`Seed ${seed} on ${mode}: ${failures[0]}.${details}`)
  }
  return counts
}
