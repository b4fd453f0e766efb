// What holds on each store when real processes are killed, stopped, or run out of disk.
import { chownSync, mkdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { listen, openServer } from 'riptide-react/node'
import { rule } from 'riptide-react/server'
import { describe, expect, test } from 'vitest'
import { unprivileged } from '../support/cluster.js'
import { cli, dial, exported, present, serve, startTraffic, until } from '../support/processes.js'
import { smallDisk } from '../support/small-disk.js'
import { scratchFolder, scratchStore, sql, STORE } from '../support/stores.js'

const KILLS = Number(process.env.KILLS ?? 6)

async function fleet(finished, store?) {
  store ??= await scratchStore(STORE, finished)
  const count = STORE === 'postgres' ? 2 : 1
  const servers = await Promise.all(Array.from({ length: count }, () => serve(store, finished)))
  const traffic = startTraffic(() => servers.map(({ url }) => url), finished)
  const restart = async (at) => (servers[at] = await serve(store, finished))
  await traffic.progress()
  return { store, servers, traffic, restart }
}

describe.concurrent(`on ${STORE}`, () => {
  test(
    'kills lose no acknowledged write, and show no uncommitted one',
    { timeout: 0 },
    async ({ onTestFinished }) => {
      const { store, servers, traffic, restart } = await fleet(onTestFinished)
      for (let kill = 0; kill < KILLS; kill++) {
        const at = kill % servers.length
        // Right after an acknowledgement the server is idle more often than at other times.
        await sleep((kill * 7) % 23)
        await servers[at].stop('SIGKILL')
        await restart(at)
        await traffic.progress()
      }
      await traffic.verify(store)
    },
  )

  test('a kill in the middle of a checkpoint loses nothing', async ({ onTestFinished }) => {
    const store = await scratchStore(STORE, onTestFinished)
    const acknowledged = []
    for (let round = 0; round < 3; round++) {
      const server = await serve(store, onTestFinished)
      const wire = await dial(server.url, onTestFinished)
      // A checkpoint starts with the batch after the log has reached 4 MB.
      for (const size of [2e6, 2e6, 1e6, 1]) {
        const key = `k${acknowledged.length}`
        const pieces = Array.from({ length: 100 }, (_, at) => [at, 'x'.repeat(size / 100)])
        const merge = { [key]: Object.fromEntries(pieces) }
        expect(await wire.call('riptide.mutation', { merge })).toEqual({ reply: 'ok' })
        acknowledged.push(merge)
      }
      await sleep(round * 15)
      await server.stop('SIGKILL')
    }
    expect(await exported(store, onTestFinished)).toEqual(Object.assign({}, ...acknowledged))
  })

  test("a dead process's disconnect writes and expiries are made once, in their owners' names", async ({
    onTestFinished,
  }) => {
    const store = await scratchStore(STORE, onTestFinished)
    const first = await serve(store, onTestFinished)
    const ann = await present(first.url, 'ann', onTestFinished)
    const steps = [
      { op: 'set', path: ['code'], value: 1 },
      { op: 'expire', path: ['code'], ms: 2000 },
    ]
    await ann.call('riptide.pipeline', { steps })
    await first.stop('SIGKILL')
    const second = await serve(store, onTestFinished)
    const wire = await dial(second.url, onTestFinished)
    await until(async () => (await wire.get('left')) && !(await wire.get('code')))
    expect(second.stderr).toMatch(/^\S+ process_lost: .* connections: 1\.\n$/)
    await second.stop('SIGKILL')
    await (await serve(store, onTestFinished)).stop('SIGTERM')
    expect(await exported(store, onTestFinished)).toEqual({
      left: { ann: 1 },
      online: { ann: false },
    })
  })

  test('a stop waits for disconnect writes for as long as they keep finishing', async ({
    onTestFinished,
  }) => {
    const store = await scratchStore(STORE, onTestFinished)
    const logged = []
    let stopping = false
    const server = await openServer({
      store,
      onLog: (event) => logged.push(event),
      interceptors: [rule('left/:ms', { mutationBefore: ({ value }) => stopping && sleep(value) })],
    })
    const { url, close } = await listen(server, { port: 0 })
    onTestFinished(close)
    const left = { 1: 1, 3000: 3000 }
    for (const [key, ms] of Object.entries(left)) {
      const mutation = { merge: { left: { [key]: ms } } }
      await (await dial(url, onTestFinished)).call('riptide.on_disconnect', { key, mutation })
    }
    stopping = true
    await server.close()
    expect([await exported(store, onTestFinished), logged]).toEqual([{ left }, []])
  })

  test('SIGTERM answers what it has taken, makes the disconnect writes, and hands over', async ({
    onTestFinished,
  }) => {
    const store = await scratchStore(STORE, onTestFinished)
    const server = await serve(store, onTestFinished)
    const ann = await present(server.url, 'ann', onTestFinished)
    const other = await dial(server.url, onTestFinished)
    const answers = Promise.all([
      ann.call('slow'),
      ann.call('riptide.mutation', { merge: { a: 1 } }),
    ])
    await other.call('riptide.ping')
    await other.call('riptide.ping')
    expect(await server.stop('SIGTERM')).toMatchObject({ code: 0, stderr: '' })
    expect([await answers, await ann.closed]).toEqual([[{ reply: 'done' }, { reply: 'ok' }], 1001])
    const tree = await exported(store, onTestFinished)
    expect(tree).toEqual({ a: 1, left: { ann: 1 }, online: { ann: false } })
  })

  test('a rolling restart loses nothing', async ({ onTestFinished }) => {
    const { store, servers, traffic, restart } = await fleet(onTestFinished)
    for (const at of [...servers.keys(), 0]) {
      expect(await servers[at].stop('SIGTERM')).toMatchObject({ code: 0, stderr: '' })
      await restart(at)
      await traffic.progress()
    }
    await traffic.verify(store)
  })

  test('a full disk acknowledges nothing, says so, and corrupts nothing', async ({
    onTestFinished,
    skip,
  }) => {
    const disk = smallDisk(onTestFinished)
    if (!disk) return skip('Only root can mount a small disk.')
    let store = `sqlite:${join(disk.folder, 'data.db')}`
    if (STORE === 'postgres') {
      const [space, { uid, gid }] = [join(disk.folder, 'space'), unprivileged()]
      mkdirSync(space)
      chownSync(space, uid, gid)
      await sql(process.env.TEST_POSTGRES, `CREATE TABLESPACE small LOCATION '${space}'`)
      await sql(process.env.TEST_POSTGRES, 'CREATE DATABASE small TABLESPACE small')
      onTestFinished(async () => {
        await sql(process.env.TEST_POSTGRES, 'DROP DATABASE small WITH (FORCE)')
        await sql(process.env.TEST_POSTGRES, 'DROP TABLESPACE small')
      })
      store = process.env.TEST_POSTGRES.replace(/postgres$/, 'small')
    }
    const { servers, traffic, restart } = await fleet(onTestFinished, store)
    const wire = await dial(servers[0].url, onTestFinished)
    await wire.call('riptide.query', { big: { subscribe: true } })
    disk.fill()
    let answer
    void wire
      .call('riptide.mutation', { merge: { big: 'x'.repeat(5e6) } })
      .then((a) => (answer = a))
    await until(() => /store_failing: .*(disk is full|No space left)/.test(servers[0].stderr))
    await until(async () => (await servers[0].health()) === 503)
    expect([answer?.reply, wire.casts.filter(Boolean)]).toEqual([undefined, []])

    disk.free()
    await until(() => /store_recovered/.test(servers[0].stderr))
    await traffic.progress()
    expect(await servers[0].health()).toBe(200)
    // And a process that is killed while the disk is full leaves a store that opens.
    disk.fill()
    const again = await dial(servers[0].url, onTestFinished)
    const logged = servers[0].stderr.length
    void again.call('riptide.mutation', { merge: { bigger: 'x'.repeat(8e6) } })
    await until(() => /store_failing/.test(servers[0].stderr.slice(logged)))
    await servers[0].stop('SIGKILL')
    disk.free()
    await restart(0)
    await traffic.progress()
    expect((await traffic.verify(store)).bigger).toBeUndefined()
  })

  test('an import that is killed leaves the old data whole', async ({ onTestFinished }) => {
    const store = await scratchStore(STORE, onTestFinished)
    const file = join(scratchFolder(onTestFinished), 'data.json')
    const run = (...flags) =>
      cli(['import', file, '--store', store, ...flags], { finished: onTestFinished })
    writeFileSync(file, '{"old": true}')
    await run().exited
    const rows = Array.from({ length: 40_000 }, (_, at) => [`r${at}`, String(at).repeat(200)])
    writeFileSync(file, JSON.stringify({ rows: Object.fromEntries(rows) }))
    const second = run('--overwrite')
    const writing = "SELECT pg_total_relation_size('riptide_parts') AS size"
    await until(async () =>
      STORE === 'postgres'
        ? (await sql(store, writing))[0].size > 1e5
        : statSync(`${store.slice(7)}-wal`, { throwIfNoEntry: false })?.size > 1e6 || second.stdout,
    )
    second.child.kill('SIGKILL')
    const [{ stdout }, tree] = [await second.exited, await exported(store, onTestFinished)]
    // On a quick disk it may have got to its commit.
    if (tree.rows || stdout)
      expect([Object.keys(tree), Object.keys(tree.rows).length]).toEqual([['rows'], rows.length])
    else expect(tree).toEqual({ old: true })
  })
})
