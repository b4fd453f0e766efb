import { createClient } from 'riptide-react/core'
import { createServer } from 'riptide-react/server'
import { expect, onTestFinished, test } from 'vitest'
import { STORE } from '../support/stores.js'
import { connect, drain, start } from './wire.js'

test('the limits on the tree, connections and rate are on by default only with a store', async () => {
  const { reply } = await connect((await start()).server).call('riptide.hello', {})
  const { treeBytes, connections, requestsPerSecond } = reply.limits
  expect([treeBytes, connections, requestsPerSecond]).toEqual(
    STORE === 'memory' ? Array(3).fill(undefined) : [256 * 1024 * 1024, 20_000, 20_000],
  )
  expect((await start({ limits: { treeBytes: Infinity } })).server.limits.treeBytes).toBe(Infinity)
})

test('a full tree refuses the writes that would grow it, and takes the others', async () => {
  const { server, logged } = await start({
    limits: { treeBytes: 100 },
    data: { a: 'x'.repeat(200) },
  })
  const wire = connect(server)
  const full = { error: ['limit_exceeded', 'treeBytes', 100] }
  const writes = [{ b: 1 }, { a: 'x'.repeat(150) }, { a: 1 }, { b: 'x'.repeat(86) }, { c: 1 }]
  const ok = { reply: 'ok' }
  expect(await Promise.all(writes.map((merge) => wire.write(merge)))).toEqual([
    full,
    ok,
    ok,
    ok,
    full,
  ])
  expect(server.status()).toMatchObject({ treeBytes: 100, writes: 3, refusedWrites: 2 })
  expect(logged).toEqual([expect.stringMatching(/^tree_full: .*limits.treeBytes/)])
})

test('a connection past the limit is closed with the reason, until another has ended', async () => {
  const { server, logged } = await start({ limits: { connections: 1 } })
  const [first, second] = [connect(server), connect(server)]
  await drain()
  expect(second.closed).toEqual({ code: 1013, reason: 'Over the limit of 1 connections.' })
  first.close()
  await drain()
  expect(await connect(server).write({ a: 1 })).toEqual({ reply: 'ok' })
  expect(server.status()).toMatchObject({ connections: 1, refusedConnections: 1 })
  expect(logged).toEqual([expect.stringMatching(/^too_many_connections/)])
})

test('a connection past its rate gets its answers so far, and is closed', async () => {
  const { server, logged } = await start({ limits: { requestsPerSecond: 1 } })
  const wire = connect(server)
  for (let n = 1; n <= 100; n++) void wire.write({ n })
  await expect.poll(() => wire.closed, { timeout: 20_000 }).toMatchObject({ code: 1013 })
  expect([wire.frames.length, server.get(['n'])]).toEqual([10, 10])
  expect(logged).toEqual([expect.stringMatching(/^too_many_requests: .* 1 requests a second/)])
})

test('so a client whose queue is over the limit loses no write', async () => {
  const { server } = await start({ limits: { requestsPerSecond: 1 } })
  const client = createClient({ transport: server.transport(), reconnect: () => 1, onError() {} })
  onTestFinished(() => client.close())
  await Promise.all(Array.from({ length: 40 }, (_, n) => client.set(['rows', n], n)))
  expect(Object.keys(server.get(['rows']))).toHaveLength(40)
})

test('createServer refuses a store, which it would not use', () => {
  expect(() => createServer({ store: 'sqlite:data.db' })).toThrow(/Use openServer/)
})
