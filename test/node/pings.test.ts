import { createClient } from 'riptide-react/core'
import { createServer, rule } from 'riptide-react/server'
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { connect } from '../server/wire.js'

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms, 'done'))
const slowRule = rule('slow', { mutationBefore: () => sleep(15_000).then(() => {}) })
const start = () => createServer({ handlers: { sleep }, interceptors: [slowRule] })
const answered = (wire) => wire.frames.flatMap((frame) => frame.key ?? [])

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

test('a ping passes a handler that has held it up for a second, and is answered once', async () => {
  const wire = connect(start())
  void wire.call('sleep', 15_000)
  void wire.sync()
  await vi.advanceTimersByTimeAsync(1000)
  expect(answered(wire)).toEqual([2])
  await vi.advanceTimersByTimeAsync(14_000)
  expect([answered(wire), vi.getTimerCount()]).toEqual([[2, 1], 0])
})

test('a ping stays behind quick handlers, however many', async () => {
  const wire = connect(start())
  for (let n = 0; n < 5; n++) void wire.call('sleep', 700)
  void wire.sync()
  await vi.advanceTimersByTimeAsync(3500)
  expect(answered(wire)).toEqual([1, 2, 3, 4, 5, 6])
})

test('a ping stays behind a write, while a cast shows that the server lives', async () => {
  const wire = connect(start())
  void wire.call('sleep', 3500)
  void wire.write({ a: 1 })
  void wire.sync()
  await vi.advanceTimersByTimeAsync(3500)
  expect([answered(wire), wire.casts('riptide.busy').length]).toEqual([[1, 2, 3], 3])
})

test('a connection that ends leaves no timer for its ping', async () => {
  const server = createServer({ handlers: { hang: () => new Promise(() => {}) } })
  const wire = connect(server)
  void wire.call('hang')
  void wire.sync()
  wire.close()
  await vi.advanceTimersByTimeAsync(0)
  expect(vi.getTimerCount()).toBe(0)
})

test.each([
  ['a handler', (client) => client.call('sleep', 15_000)],
  [
    'a handler with a write behind it',
    (c) => Promise.all([c.call('sleep', 15_000), c.set(['a'], 1)]),
  ],
  ['a rule', (client) => client.set(['slow'], 1)],
])('a client keeps its connection through %s of 15 s', async (_, work) => {
  const transport = start().transport()
  const open = vi.spyOn(transport, 'open')
  const onError = vi.fn()
  const client = createClient({ transport, onError })
  onTestFinished(() => client.close())
  const done = work(client)
  await vi.advanceTimersByTimeAsync(16_000)
  await done
  expect([open.mock.calls.length, onError.mock.calls]).toEqual([1, []])
})
