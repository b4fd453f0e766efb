// One seeded run: three clients, random writes, subscriptions and faults, under fake timers.
import { isDeepStrictEqual } from 'node:util'
import { vi } from 'vitest'
import { createBackend, createKit, storeOf } from '../../support/backends.js'
import { createRandom } from '../../support/random.js'
import { followHistory, tagOf } from './history.js'
import { pass } from './time.js'
import { createWitness } from './witness.js'
import { expected, randomQuery, randomWrite } from './world.js'

const STEPS = 80
/** The longest time between a cast and its store, of which a run has one. All are within the grace. */
const STORE_DELAYS = [0, 5, 40, 300]

/** Throws, naming the seed, if a check fails. Resolves to counts of what happened. */
export async function simulate(seed, backend) {
  const random = createRandom(seed)
  const { int, pick, chance } = random
  const trace = []
  const failures = []
  const fail = (message) => void (failures.push(message), trace.push(`!! ${message}`))
  const forbidden = new Set()
  const rules = [
    {
      mutationBefore(path, layer, mutation) {
        if (!path.length && forbidden.has(tagOf(mutation))) return { error: 'not_allowed' }
        if (path.length === 2 && layer.merge.a) return { merge: { s: -layer.merge.a } }
      },
    },
  ]
  const data = { t0: { a: { a: 0.1 }, ab: { a: 0.2 }, b_1: { b: 0.3 } }, t1: { a_b: { a: 0.4 } } }
  const store = storeOf(backend)
  const server = createBackend(backend, { data, rules, seed, storeDelay: pick(STORE_DELAYS) })
  if (server.drain) await server.drain()
  const history = followHistory(server, (line) => trace.push(`   ${line}`))

  const options = {
    reconnect: { random: random.next, initialDelay: 20, maxDelay: 200 },
    heartbeat: { interval: 500, timeout: 900 },
    releaseAfter: pick([0, 100, 1000]),
    evictAfter: pick([100, 60_000]),
    onError: (error) =>
      error.code === 'refused' ||
      /keeps dropping/.test(error.message) ||
      fail(`reported: ${error.cause?.stack ?? error}`),
  }
  const kit = createKit({ server, client: options })
  const users = [kit, kit.addClient(options), kit.addClient(options)].map((member, at) => ({
    ...member,
    name: 'ABC'[at],
    witness: createWitness('ABC'[at], member.client, { history, fail }),
    releases: [],
  }))
  const outcomes = new Map()

  const write = ({ witness }) => {
    const tag = outcomes.size + 1
    const mutation = randomWrite(random, tag, store)
    if (chance(0.1)) forbidden.add(tag)
    outcomes.set(tag, 'open')
    witness.write(mutation).then(
      () => outcomes.set(tag, 'accepted'),
      () => outcomes.set(tag, 'refused'),
    )
    return mutation
  }
  const watch = ({ witness }) => {
    const query = randomQuery(random)
    witness.watch(query)
    return query
  }
  const fetch = ({ client }) => {
    const { path, range } = randomQuery(random)
    client.fetch(path, { ...range, timeout: Infinity }).catch(fail)
    return [path, range]
  }
  const latency = ({ network }) => {
    const most = pick([0, 10, 80])
    network.setLatency(() => int(most + 1))
    return most
  }
  const actions = [
    [36, 'write', write],
    [14, 'watch', watch],
    [7, 'unwatch', ({ witness }) => pick([...witness.watches])?.stop()],
    [4, 'fetch', fetch],
    [5, 'latency', latency],
    [2, 'offline', ({ network }) => network.setOffline(true)],
    [5, 'online', ({ network }) => network.setOffline(false)],
    [3, 'drop', ({ network }) => network.drop()],
    [1, 'silence', ({ network }) => network.silence()],
    [1, 'refuse connects', ({ network }) => network.refuseConnects(1 + int(3))],
    [2, 'refuse write', ({ network }) => network.refuseNextWrite()],
    [3, 'lose reply', ({ network }) => network.loseNextReply()],
    [2, 'hold casts', ({ network, releases }) => void releases.push(network.holdCasts())],
    [5, 'release casts', ({ releases }) => releases.pop()?.()],
  ].flatMap(([weight, ...action]) => Array(weight).fill(action))

  for (const user of users) [latency, watch].forEach((action) => action(user))
  for (let step = 0; step < STEPS && !failures.length; step++) {
    const [user, [label, action]] = [pick(users), pick(actions)]
    const at = trace.push('') - 1
    trace[at] = `${user.name} ${label} ${JSON.stringify(action(user)) ?? ''}`
    if (chance(0.6)) await pass(pick([0, 4, 20, 60, 400]), server)
    for (const { witness } of users) witness.checkAll()
  }

  trace.push('the network heals')
  for (const { network, releases } of users) {
    releases.forEach((release) => release())
    network.setOffline(false)
    network.setLatency(0)
  }
  // `settled` moves no clock, so the store must not wait for one.
  await pass(400, server)
  server.setStoreDelay?.(0)
  await pass(400, server)
  await kit.settled()
  // The heartbeat must find the silent sockets, and the released subscriptions must go.
  for (let second = 0; second < 20; second++) {
    await pass(1000, server)
    await kit.settled()
    if (users.every(({ network }) => network.flowing)) break
  }
  // All must be right 3 s after the last write.
  for (let slice = 0; slice < 6; slice++) {
    await pass(500, server)
    await kit.settled()
  }

  for (const { name, client, witness } of users) {
    witness.checkAll()
    for (const query of witness.watches) {
      const shown = client.get(query.path, query.range)
      const truth = expected(history.tables(), query)
      if (!isDeepStrictEqual(shown, truth)) {
        fail(`${name} did not converge: ${JSON.stringify({ ...query, shown, truth })}`)
      }
    }
  }
  for (const [tag, outcome] of outcomes) {
    const times = history.timesStored(tag)
    if (outcome === 'open') fail(`write ${tag} was never answered`)
    if (outcome === 'accepted' && !times) fail(`write ${tag} was lost`)
    if (backend === 'reference' && times > 1) fail(`write ${tag} was applied ${times} times`)
  }
  const connects = users.reduce((sum, { network }) => sum + network.connects, 0)
  await kit.close()
  await server.close?.()
  if (vi.getTimerCount()) fail('a timer outlived close()')
  vi.clearAllTimers()

  if (failures.length) {
    const details = process.env.SEED ? `\n${trace.join('\n')}` : ` Run again with SEED=${seed}.`
    throw new Error(`Seed ${seed} on ${backend}: ${failures[0]}.${details}`)
  }
  const refused = [...outcomes.values()].filter((outcome) => outcome === 'refused').length
  return {
    writes: outcomes.size,
    refused,
    connects,
    overtaken: history.overtaken(),
    trace: trace.join('\n'),
  }
}
