// What code written for @ironbay/riptide relies on.
import * as Published from '@ironbay/riptide'
import * as Riptide from 'riptide-react/core'
import { listen } from 'riptide-react/node'
import { createServer } from 'riptide-react/server'
import { expect, it, onTestFinished, vi } from 'vitest'

const { Connection, Store, UUID } = Riptide
const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 })

function membersOf(object) {
  if (!object || object === Object.prototype) return []
  return [...Object.getOwnPropertyNames(object), ...membersOf(Object.getPrototypeOf(object))]
}

/** Each object, and those of its published members that are private, or the store's own workings. */
it.each([
  ['Connection', ({ Connection }) => Connection, []],
  ['Connection.Format', ({ Connection }) => Connection.Format, []],
  ['Connection.Transport', ({ Connection }) => Connection.Transport, []],
  ['Store', ({ Store }) => Store, []],
  ['UUID', ({ UUID }) => UUID, []],
  ['a connection', ({ Connection }) => Connection.create(), ['pending', 'write', 'handle_data']],
  [
    'its transport',
    ({ Connection }) => Connection.create().transport,
    ['dispatcher_data', 'cleanup'],
  ],
  ['a WS', ({ Connection }) => new Connection.Transport.WS(), ['dispatcher_data', 'cleanup']],
  ['a remote store', ({ Store, Connection }) => new Store.Remote(Connection.create()), ['conn']],
  ['a local store', ({ Store }) => new Store.Memory(), ['state']],
  ['its interceptor', ({ Store }) => new Store.Memory().interceptor, []],
  ['its onChange', ({ Store }) => new Store.Memory().onChange, ['callbacks']],
])('%s keeps the published names', (_, pick, absent) => {
  const ours = pick(Riptide)
  expect(membersOf(pick(Published)).filter((name) => !(name in ours))).toEqual(absent)
})

it.each([0, 61, 62, 1_600_000_000_000])('spells the time %i as the published ids do', (ms) => {
  for (const name of ['ascending_uniform', 'descending_uniform']) {
    expect(UUID[name](ms)).toBe(Published.UUID[name](ms))
  }
  for (const name of ['ascending_from', 'descending_from']) {
    expect(UUID[name](ms).slice(0, 8)).toBe(Published.UUID[name](ms).slice(0, 8))
  }
})

async function serve() {
  const server = createServer({ data: { doc: { n: 1 } } })
  const { url, close } = await listen(server, { port: 0 })
  onTestFinished(close)
  return { server, url }
}

class Counting extends Connection.Transport.WS {
  written = 0
  write(frame) {
    this.written++
    super.write(frame)
  }
}

it.each([
  ['our WebSocket', Connection.Transport.WS],
  ['a subclass of it', Counting],
  ['the published WebSocket', Published.Connection.Transport.WS],
])('a client made of %s syncs, and subscribes again after a reconnect', async (_, Transport) => {
  const { server, url } = await serve()
  const connection = new Connection.Client(Transport, Connection.Format.Json)
  onTestFinished(() => connection.close())
  const remote = new Store.Remote(connection)
  const local = new Store.Memory()
  const write = local.sync(remote).merge(['doc', 'mine'], true)
  await connection.transport.connect(url).then(() => remote.query({ doc: { subscribe: true } }))
  await write
  connection.transport.disconnect()
  await server.merge(['doc', 'n'], 2)
  await connection.transport.connect(url)
  await until(() => expect(local.query_path(['doc'])).toEqual({ n: 2, mine: true }))
  if (Transport === Counting) expect(connection.transport.written).toBeGreaterThan(3)
})

it('a WebSocket transport alone carries frames as they are', async () => {
  const transport = new Connection.Transport.WS()
  onTestFinished(() => transport.disconnect())
  transport.onStatus.add((status) => {
    if (status === 'ready') transport.write('{"type":"call","key":7,"action":"no","body":null}')
  })
  transport.connect((await serve()).url)
  const frame = await new Promise((resolve) => transport.handle_data(resolve))
  expect(JSON.parse(frame)).toMatchObject({ type: 'error', key: 7 })
})

it('a transport built on Base, and a format of its own, need no more than they did', async () => {
  const server = createServer({ data: { doc: { n: 1 } } })
  class Reversed {
    encode = (message) => [...JSON.stringify(message)].reverse().join('')
    decode = (frame) => JSON.parse([...frame].reverse().join(''))
  }
  class Direct extends Connection.Transport.Base {
    far = server.accept(
      { send: (frame) => this.dispatcher_data.trigger(frame), close() {} },
      { format: new Reversed() },
    )
    write(frame) {
      this.far.message(frame)
    }
  }
  const connection = new Connection.Client(Direct, Reversed)
  onTestFinished(() => connection.close())
  expect(await new Store.Remote(connection).query_path(['doc', 'n'])).toBe(1)
  expect(connection.transport).toBeInstanceOf(Direct)
  expect(connection.format).toBeInstanceOf(Reversed)
})

it('a connection is a Client, whose on_cast hears casts and nothing else', async () => {
  const { server, url } = await serve()
  const connection = Connection.create({ url })
  onTestFinished(() => connection.close())
  const heard = []
  connection.on_cast.add((message) => heard.push(message))
  server.on('echo', (body, peer) => peer.cast('echo', body))
  await connection.cast('echo', 1)
  await connection.call('riptide.ping')
  expect(connection).toBeInstanceOf(Connection.Client)
  expect(heard).toEqual([{ type: 'cast', action: 'echo', body: 1 }])
})
