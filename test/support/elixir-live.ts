// A running Elixir server, behind as much of the stand-in's interface as can be had from outside.
import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads'
import { decode, getIn, toMutation, type Branch, type ElixirMutation } from './elixir-maps.js'
import { mapHalves, openLine, withoutPrefix, withPrefix, type Line } from './elixir-proxy.js'
import { recordedRules } from './elixir-rules.js'
import type { ElixirOptions } from './elixir-server.js'

const PATIENCE = 20_000
/** With a `max`, neither store reads beyond the path. */
const WHOLE = { max: '\u{10ffff}' }

/**
 * A connection whose calls block this thread, so that a test reads and writes the running server as
 * it does the others. With `busy`, its thread also runs the clients that keep the server busy.
 */
export function connectLive(url: string, { busy = false } = {}) {
  const answered = new Int32Array(new SharedArrayBuffer(4))
  const { port1, port2 } = new MessageChannel()
  const worker = new Worker(join(import.meta.dirname, 'elixir-live-worker.js'), {
    workerData: { url, busy, answered, port: port2 },
    transferList: [port2],
    execArgv: [],
  })
  worker.unref()
  function call(action: string, body: unknown) {
    Atomics.store(answered, 0, 0)
    port1.postMessage({ action, body: JSON.stringify(body) })
    Atomics.wait(answered, 0, 0, PATIENCE)
    const text = receiveMessageOnPort(port1)?.message
    const answer = text && (decode(text) as Branch)
    if (answer?.type === 'reply') return answer.body
    throw new Error(`${action} failed on the Elixir server at ${url}: ${text ?? 'no answer'}`)
  }
  return {
    url,
    call,
    async close() {
      if (busy) call('rest', null)
      await worker.terminate()
    },
  }
}

/** A tree of the test's own on the running server. `close` deletes it. */
export function createLiveServer(
  { url, call }: ReturnType<typeof connectLive>,
  { data = {}, rules = recordedRules, handlers = {} }: ElixirOptions = {},
) {
  const prefix = `test-${randomBytes(6).toString('hex')}-`
  const lines = new Set<Line>()
  const listeners: ((mutation: ElixirMutation) => void)[] = []
  /** The top-level keys that were written. PostgreSQL cannot read the root. */
  const written = new Set<string>()
  let frames = 0

  const onFrame = () => void frames++
  const onWrite = ({ merge }: ElixirMutation) =>
    Object.keys(merge).forEach((key) => written.add(key))
  const onCommit = (mutation: ElixirMutation) => listeners.forEach((listener) => listener(mutation))
  const barrier = () => Promise.all([...lines].map((line) => line.barrier()))

  function write(input: Partial<ElixirMutation>) {
    const mutation = toMutation(input)
    onWrite(mutation)
    call(
      'riptide.mutation',
      mapHalves(mutation, (half) => withPrefix(prefix, half)),
    )
    onCommit(mutation)
  }

  write({ merge: data })
  return {
    /** What a client that connects to `url` itself must put before a top-level key. */
    prefix,
    url,
    transport: () => ({
      open(events) {
        const options = { url, prefix, rules, handlers, onFrame, onWrite, onCommit }
        const line = openLine(options, events)
        lines.add(line)
        return line
      },
    }),
    read(path: readonly string[] = []) {
      const keys = path.length ? path.slice(0, 1) : [...written]
      const query = Object.fromEntries(keys.map((key) => [prefix + key, WHOLE]))
      const { merge } = call('riptide.query', query) as ElixirMutation
      if (!Object.keys(merge).length) return undefined
      const tree = decode(JSON.stringify(withoutPrefix(prefix, merge)))
      const text = JSON.stringify(getIn(tree, path))
      return text && JSON.parse(text)
    },
    write,
    onCommit: (listener: (typeof listeners)[number]) => void listeners.push(listener),
    dropConnections: () => lines.forEach((line) => line.drop()),
    /** Waits for the frames that are on their way. Resolves to whether there were any. */
    async drain() {
      const before = frames
      // The second is for the casts that one line's writes have sent to another.
      await barrier()
      await barrier()
      return frames !== before
    },
    async close() {
      await barrier()
      lines.forEach((line) => line.close())
      // Each store's delete reaches all keys that start alike: memory's as it is, PostgreSQL's by %.
      call('riptide.mutation', { merge: {}, delete: { [prefix]: 1, [`${prefix}%`]: 1 } })
    },
  }
}
