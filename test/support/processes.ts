// Real server processes, and real clients that write to them throughout.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { createClient, pipeline } from 'riptide-react/core'
import { expect, onTestFinished, vi } from 'vitest'
import { WebSocket } from 'ws'

const root = resolve(import.meta.dirname, '../..')
const tsx = pathToFileURL(join(root, 'node_modules/tsx/dist/loader.mjs')).href

const { TEST_CLI } = process.env
const PROGRAM = TEST_CLI ? [TEST_CLI] : ['--import', tsx, join(root, 'src/node/cli.ts')]

const RULES = join(import.meta.dirname, 'process-rules.mjs')

/** Waits for something that a fault, or a loaded machine, may put off for a long time. */
export const until = (check, timeout = 60_000) => vi.waitUntil(check, { timeout, interval: 20 })

/** Runs the command line. The process is killed with the test. */
export function cli(args, { finished = onTestFinished, ...options } = {}) {
  const child = spawn(process.execPath, [...PROGRAM, ...args], options)
  const run = { child, stdout: '', stderr: '', exited: undefined }
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (run[name] += text))
  }
  run.exited = once(child, 'close').then(([code]) => ({
    code,
    stdout: run.stdout,
    stderr: run.stderr,
  }))
  finished(async () => void (child.kill('SIGKILL'), await run.exited))
  return run
}

/** Starts a server with the rules of these tests, and resolves once it listens. */
export async function serve(store, finished, port = 0) {
  const run = cli(['serve', '--store', store, '--port', String(port), '--config', RULES], {
    finished,
  })
  const url = await until(() => {
    if (run.child.exitCode !== null) throw new Error(run.stderr)
    return /ws:\S+/.exec(run.stdout)?.[0]
  })
  return Object.assign(run, {
    url,
    port: Number(new URL(url).port),
    health: async () => (await fetch(url.replace('ws', 'http').replace('socket', 'health'))).status,
    stop: (signal) => (run.child.kill(signal), run.exited),
  })
}

/** What `export` gives. */
export async function exported(store, finished?) {
  const { code, stdout, stderr } = await cli(['export', '--store', store], { finished }).exited
  expect([code, stderr]).toEqual([0, ''])
  return JSON.parse(stdout)
}

/** A socket that speaks raw frames. A call resolves to `{ reply }`, `{ error }` or `{ closed }`. */
export async function dial(url, finished = onTestFinished) {
  const socket = new WebSocket(url)
  finished(() => socket.terminate())
  await once(socket, 'open')
  const waiting = new Map()
  const casts = []
  socket.on('error', () => {})
  socket.on('message', (data) => {
    const { type, key, body } = JSON.parse(String(data))
    if (type === 'cast') casts.push(body)
    else waiting.get(key)({ [type]: body })
  })
  const closed = new Promise((done) => socket.on('close', done))
  const call = (action, body = null) => {
    const key = waiting.size
    const answer = new Promise((done) => waiting.set(key, done))
    socket.send(JSON.stringify({ type: 'call', key, action, body }))
    return Promise.race([answer, closed.then((code) => ({ closed: code }))])
  }
  const get = async (key) => (await call('riptide.query', { [key]: {} })).reply.merge[key]
  return { socket, casts, closed, call, get }
}

/**
 * Clients behind a load balancer with no sticky sessions. Each writer adds to one counter and writes
 * rows, which a rule stamps anew at each try. So a stamp that the store lacks was never committed.
 */
export function startTraffic(urls: () => string[], finished) {
  const errors = []
  const counts = []
  const rows = []
  const seen = new Set<string>()
  let turn = 0
  let stopped = false

  class Spy extends WebSocket {
    constructor(address) {
      super(address)
      this.on('message', (data) => {
        for (const [stamp] of String(data).matchAll(/stamp-[\w-]+/g)) seen.add(stamp)
      })
    }
  }
  function connect() {
    const client = createClient({
      url: () => urls()[turn++ % urls().length],
      WebSocket: Spy,
      reconnect: () => 50,
      // That its connection keeps dropping is no news here.
      onError: (error) => error.code === 'network' || errors.push(error.message),
    })
    finished(() => ((stopped = true), client.close()))
    return client
  }

  const watchers = [connect(), connect()]
  for (const client of watchers) for (const key of ['rows', 'count']) client.watch([key], () => {})

  async function write(client, name) {
    for (let n = 0; !stopped; n++) {
      // Several in flight, so that one connection's writes share a batch.
      const [first, second] = [`${name}-${n}a`, `${name}-${n}b`]
      const [[count]] = await Promise.all([
        pipeline(client, (steps) => steps.increment(['count'], 1).set(['rows', first], { n })),
        client.set(['last', name], 'overwritten'),
        client.set(['rows', second], { n }),
        client.set(['last', name], n),
      ])
      counts.push(count)
      rows.push(first, second)
      await sleep(10)
    }
  }
  const writers = [connect(), connect(), connect(), connect()]
  const written = Promise.all(writers.map((client, at) => write(client, 'abcd'[at])))
  written.catch(() => {})

  return {
    /** Moves one writer to the next server, with its writes in flight. */
    rebalance: () => writers[turn % writers.length].connection.transport.reconnect(),
    /** Resolves once more writes have been acknowledged. */
    progress(more = 20) {
      const goal = counts.length + more
      return until(() => errors.length > 0 || counts.length >= goal)
    },
    /** Stops writing, and holds what the clients were told against the store. */
    async verify(store) {
      stopped = true
      await written
      const tree = await exported(store, finished)
      expect(errors).toEqual([])
      expect(Object.keys(tree.rows).sort()).toEqual(rows.toSorted())
      expect(counts.toSorted((a, b) => a - b)).toEqual(counts.map((_, at) => at + 1))
      expect(tree.count).toBe(counts.length)
      for (const [name, n] of Object.entries(tree.last)) {
        expect(n).toBe(rows.filter((row) => row[0] === name).length / 2 - 1)
      }
      for (const client of watchers) {
        const shown = () => ({ rows: client.get(['rows']), count: client.get(['count']) })
        const stored = { rows: tree.rows, count: tree.count }
        await vi.waitFor(() => expect(shown()).toEqual(stored), { timeout: 60_000, interval: 200 })
      }
      const stamps = new Set(Object.values(tree.rows).map((row) => row.stamp))
      expect([seen.size, [...seen].filter((stamp) => !stamps.has(stamp))]).toEqual([
        rows.length,
        [],
      ])
      return tree
    },
  }
}

/** A user who is online at a server, and whose disconnect write counts how often it is made. */
export async function present(url, user, finished) {
  const wire = await dial(url, finished)
  await wire.call('login', user)
  await wire.call('riptide.hello', { client: user })
  const mutation = { merge: { online: { [user]: false } } }
  expect(await wire.call('riptide.on_disconnect', { key: 'k', mutation })).toEqual({ reply: 'ok' })
  await wire.call('riptide.mutation', { merge: { online: { [user]: true } } })
  return wire
}
