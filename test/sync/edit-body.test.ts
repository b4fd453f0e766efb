// A plain write's frame is written from its path, unless something looks at the message.
import fc from 'fast-check'
import { Connection, createClient } from 'riptide-react/core'
import { createServer } from 'riptide-react/server'
import { expect, it, onTestFinished } from 'vitest'
import { effort } from '../support/effort.js'

async function connect(options) {
  const server = createServer()
  const inner = server.transport()
  const frames = []
  const open = (events) => {
    const channel = inner.open(events)
    const send = (frame) => (frames.push(frame), channel.send(frame))
    return { send, close: () => channel.close() }
  }
  const client = createClient({ transport: { open }, heartbeat: false, onError() {}, ...options })
  onTestFinished(() => (client.close(), server.close()))
  await client.fetch(['nothing'])
  frames.length = 0
  return { client, frames }
}

const key = fc.oneof(
  fc.constantFrom('', '"', '\\', '\n', '\ud800', '__proto__', 'toJSON', '0'),
  fc.string({ unit: 'binary' }),
)
const write = fc.tuple(
  fc.constantFrom('merge', 'set', 'remove'),
  fc.array(key, { minLength: 1, maxLength: 4 }),
  fc.jsonValue({ maxDepth: 2 }),
)

it('is the very frame that encoding its message gives', async () => {
  const ends = [await connect({}), await connect({ onSend() {} })]
  const property = fc.asyncProperty(write, async ([kind, path, value]) => {
    const sent = []
    for (const { client, frames } of ends) {
      await client[kind](path, ...(kind === 'remove' ? [] : [value])).catch(() => {})
      sent.push(frames.splice(0).map((frame) => frame.replace(/"client":"\w+"/, '')))
    }
    expect(sent[0]).toEqual(sent[1])
  })
  await fc.assert(property, { seed: 1, numRuns: effort(1000) })
})

it('reaches a format of the application as plain data', async () => {
  const bodies = []
  class Logging extends Connection.Format.Json {
    encode(message) {
      bodies.push(message.body)
      return super.encode(message)
    }
  }
  const { client } = await connect({ format: new Logging() })
  await client.set(['a', 'b'], 1)
  expect(bodies.at(-1)).toStrictEqual({
    merge: { a: { b: 1 } },
    delete: { a: { b: 1 } },
    client: expect.any(String),
    id: 1,
  })
})

it.each([
  ['a path as deep as the limit', ['a', 'b', 'c'], 1, undefined],
  ['a longer path', ['a', 'b', 'c', 'd'], 1, 'too_large'],
  ['a value that ends at the limit', ['a'], { b: [1] }, undefined],
  ['a value that ends past it', ['a', 'b'], { c: [1] }, 'too_large'],
  ['a long key', ['\0'.repeat(80)], 1, 'too_large'],
])('holds %s to the limits', async (_, path, value, code) => {
  const { client } = await connect({ limits: { depth: 3, frameBytes: 1000 } })
  expect(await client.set(path, value).catch((error) => error.code)).toBe(code)
})

it('takes a merge of nothing at any depth, since its frame has no path', async () => {
  const { client } = await connect({ limits: { depth: 3 } })
  await expect(client.merge(['a', 'b', 'c', 'd'], {})).resolves.toBeUndefined()
})
