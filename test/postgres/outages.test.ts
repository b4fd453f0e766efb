// Real processes on one database, while one of them, or the database, or the link, fails.
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { PASSWORD, startCluster } from '../support/cluster.js'
import { dial, present, serve, startTraffic, until } from '../support/processes.js'
import { scratchStore, sql } from '../support/stores.js'
import { lineTo } from './line.js'

const HOLDERS = `SELECT application_name AS name FROM pg_locks JOIN pg_stat_activity USING (pid)
  WHERE locktype = 'advisory' AND granted AND objid = 'riptide_meta'::regclass::oid`

/** Prints how long something took. The times that the manual states come from here. */
async function timed(what, promise) {
  const started = performance.now()
  await promise
  console.log(`${what}: ${((performance.now() - started) / 1000).toFixed(1)} s`)
}

describe.concurrent('two processes', () => {
  async function pair(finished, through = async (store) => store) {
    const store = await scratchStore('postgres', finished)
    const [a, b] = await Promise.all([
      serve(await through(store), finished),
      serve(store, finished),
    ])
    return { store, a, b, traffic: startTraffic(() => [a.url, b.url], finished) }
  }

  test('when one stays dead, the other makes its disconnect writes once', async ({
    onTestFinished,
  }) => {
    const { store, a, b, traffic } = await pair(onTestFinished)
    const third = await serve(store, onTestFinished)
    await Promise.all([
      present(a.url, 'ann', onTestFinished),
      present(b.url, 'bob', onTestFinished),
    ])
    await traffic.progress()
    const wire = await dial(third.url, onTestFinished)
    await a.stop('SIGKILL')
    await Promise.all([
      timed('A write after a kill', wire.call('riptide.mutation', { merge: { x: 1 } })),
      timed(
        'Disconnect writes after a kill',
        until(() => wire.get('left')),
      ),
    ])
    await traffic.progress()
    const { left, online } = await traffic.verify(store)
    expect({ left, online }).toEqual({ left: { ann: 1 }, online: { ann: false, bob: true } })
  })

  test('when one freezes with the lock and comes back, nothing is lost or made twice', async ({
    onTestFinished,
  }) => {
    const named = async (store) => `${store}&application_name=frozen`
    const { store, a, b, traffic } = await pair(onTestFinished, named)
    const ann = await present(a.url, 'ann', onTestFinished)
    const wire = await dial(b.url, onTestFinished)
    await traffic.progress()
    await until(async () => {
      a.child.kill('SIGSTOP')
      await sleep(50)
      if ((await sql(store, HOLDERS))[0]?.name === 'frozen') return true
      a.child.kill('SIGCONT')
    })
    await Promise.all([
      timed('A write after a freeze', wire.call('riptide.mutation', { merge: { x: 1 } })),
      timed(
        'Disconnect writes after a freeze',
        until(() => wire.get('left')),
      ),
    ])
    await traffic.progress()
    a.child.kill('SIGCONT')
    await ann.closed
    await until(async () => (await a.health()) === 200)
    const back = await dial(a.url, onTestFinished)
    expect(await back.call('riptide.mutation', { merge: { y: 1 } })).toEqual({ reply: 'ok' })
    await traffic.progress()
    await a.stop('SIGTERM')
    expect(await traffic.verify(store)).toMatchObject({ left: { ann: 1 }, x: 1, y: 1 })
  })

  test('when links drop around commits, each write applies once', async ({ onTestFinished }) => {
    let line
    const through = async (store) => (line = await lineTo(store, onTestFinished)).store
    const { store, traffic } = await pair(onTestFinished, through)
    let commits = 0
    line.onCommit = () => [undefined, 'before', undefined, 'after'][commits++ % 4]
    const keeper = setInterval(() => traffic.rebalance(), 300)
    onTestFinished(() => clearInterval(keeper))
    await until(() => commits > 60, 150_000)
    clearInterval(keeper)
    line.onCommit = () => undefined
    await traffic.verify(store)
  })

  test('one that stays cut off fails its health check and lets its clients go', async ({
    onTestFinished,
  }) => {
    let line
    const through = async (store) => (line = await lineTo(store, onTestFinished)).store
    const { store, a, b, traffic } = await pair(onTestFinished, through)
    const ann = await present(a.url, 'ann', onTestFinished)
    await traffic.progress()
    line.silent = true
    await timed('Letting clients go', expect(ann.closed).resolves.toBe(1012))
    expect([await a.health(), await b.health()]).toEqual([503, 200])
    expect(await (await dial(a.url, onTestFinished)).closed).toBe(1012)
    await traffic.progress()

    line.silent = false
    line.cut()
    await until(async () => (await a.health()) === 200)
    await traffic.progress()
    expect((await traffic.verify(store)).left).toEqual({ ann: 1 })
    expect(a.stderr).toMatch(/cut_off: [^]*store_recovered: /)
    expect(a.stderr + a.stdout).not.toContain(PASSWORD)
  })

  test('when PostgreSQL restarts or crashes, writes wait and apply once', async ({
    onTestFinished,
  }) => {
    const cluster = await startCluster()
    onTestFinished(cluster.remove)
    const servers = await Promise.all([0, 1].map(() => serve(cluster.address, onTestFinished)))
    const traffic = startTraffic(() => servers.map(({ url }) => url), onTestFinished)
    for (const mode of ['fast', 'immediate', 'immediate']) {
      await traffic.progress()
      await cluster.stop(mode)
      await cluster.start()
    }
    await traffic.progress()
    await traffic.verify(cluster.address)
    for (const { stderr } of servers) expect(stderr).toMatch(/store_failing: [^]*store_recovered: /)
  })

  test('of two that race for one name under a synchronous rule, one wins', async ({
    onTestFinished,
  }) => {
    const { store, a, b, traffic } = await pair(onTestFinished)
    const wires = await Promise.all([a, b, a, b].map(({ url }) => dial(url, onTestFinished)))
    const winners = {}
    for (let name = 0; name < 100; name++) {
      const claim = (wire, at) =>
        wire.call('riptide.mutation', { merge: { names: { [name]: at } } })
      const answers = await Promise.all(wires.map(claim))
      expect(answers.filter(({ error }) => error === 'taken')).toHaveLength(3)
      winners[name] = answers.findIndex(({ reply }) => reply === 'ok')
    }
    expect((await traffic.verify(store)).names).toEqual(winners)
  })
})
