import * as Riptide from '@ironbay/riptide'
import { createClient, watchList } from 'riptide-react/core'
import { listen } from 'riptide-react/node'
import { createTestKit } from 'riptide-react/testing'
import { expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import { start } from '../server/wire.js'

const indexes = [{ path: ['todos'], where: ['open'], orderBy: 'due' }]
const SOONEST = { where: { open: true }, orderBy: 'due', limit: 50 }
const todo = (n) => ({ open: n % 2 === 0, due: (n * 7919) % 100_000, title: `Todo ${n}` })
const rows = (length) => Object.fromEntries(Array.from({ length }, (_, n) => [`k${n}`, todo(n)]))

async function serve(length) {
  const { server } = await start({ data: { todos: rows(length) }, indexes })
  const { url, close } = await listen(server, { port: 0 })
  onTestFinished(close)
  return { server, url }
}

/** A list on a real socket. `edit` may change each frame that comes. */
function join(url, edit = (frame) => frame) {
  const seen = { bytes: 0, list: undefined }
  class Metered extends WebSocket {
    emit(event, ...args) {
      if (event !== 'message') return super.emit(event, ...args)
      seen.bytes += args[0].length
      return super.emit(event, Buffer.from(edit(String(args[0]))), args[1])
    }
  }
  const client = createClient({ url, WebSocket: Metered })
  onTestFinished(() => client.close())
  watchList(client, ['todos'], (list) => (seen.list = list), SOONEST)
  return { client, seen }
}

const until = (check) => vi.waitFor(check, 20_000)

test('50 rows of 100,000 take under 20 kB, and stay live within that', async () => {
  const { server, url } = await serve(100_000)
  const { seen } = join(url)
  await until(() => expect(seen.list.count).toBe(50_000))
  expect(seen.list.data.map(([, { due }]) => due)).toEqual(
    Array.from({ length: 50 }, (_, n) => 2 * n),
  )
  for (let n = 1001; n < 2000; n += 2) await server.merge(['todos', `k${n}`, 'title'], 'unseen')
  await server.merge(['todos', 'k777'], { open: true, due: -1 })
  await until(() => expect(seen.list.count).toBe(50_001))
  expect(seen.list.data[0]).toEqual(['k777', { open: true, due: -1, title: 'Todo 777' }])
  expect(seen.bytes).toBeGreaterThan(2000)
  expect(seen.bytes).toBeLessThan(20_000)
})

test('a server whose hello lists no index is asked for the branch, and never for a list', async () => {
  const { server, url } = await serve(200)
  const asBefore = (frame) => frame.replace(/,"lists"|,"indexes":\[.*\]/g, '')
  const { client, seen } = join(url, asBefore)
  await until(() => expect(seen.list.count).toBe(100))
  await server.delete(['todos', 'k0'])
  await until(() => expect(seen.list.count).toBe(99))
  expect(Object.keys(client.get(['todos']))).toHaveLength(199)
})

test('a client that knows of no lists shares a branch with one that reads a window', async () => {
  const { url } = await serve(200)
  const { client, seen } = join(url)
  const connection = Riptide.Connection.create()
  const ready = new Promise((resolve) => connection.transport.onStatus.add(resolve))
  await connection.transport.connect(url)
  await ready
  onTestFinished(() => connection.transport.disconnect())
  const [remote, local] = [new Riptide.Store.Remote(connection), new Riptide.Store.Memory()]
  local.sync(remote)
  const changes = []
  await remote.query({ todos: { subscribe: true } })
  remote.onChange.add((change) => changes.push(change))

  await until(() => expect(seen.list.count).toBe(100))
  await remote.merge(['todos', 'k0', 'open'], false)
  await client.merge(['todos', 'k1', 'open'], true)
  await until(() => expect(changes).toHaveLength(2))
  expect(changes.map(Object.keys)).toEqual(Array(2).fill(['merge', 'delete']))
  expect([seen.list.count, local.query_path(['todos', 'k1', 'open'])]).toEqual([100, true])
})

test('the test kit takes indexes', async () => {
  const { client, settled, close } = createTestKit({ data: { todos: rows(200) }, indexes })
  onTestFinished(close)
  watchList(client, ['todos'], () => {}, SOONEST)
  await settled()
  expect(Object.keys(client.get(['todos']))).toHaveLength(50)
})
