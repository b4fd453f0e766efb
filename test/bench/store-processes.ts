// The processes and sockets of the `store` case.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { WebSocket } from 'ws'
import { dist } from './harness.js'
import { check } from './rows.js'

export const scratch = (name: string): string => join(process.env.BENCH_SCRATCH, name)

const config = scratch('measure.mjs')
writeFileSync(
  config,
  `export const handlers = {
    memory: () => (gc(), process.memoryUsage()),
    usage: () => process.resourceUsage(),
  }`,
)

const children = new Set()
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')))

function cli(args, output = 'pipe') {
  const program = ['--expose-gc', join(dist(), 'src/node/cli.js')]
  const child = spawn(process.execPath, [...program, ...args], {
    stdio: ['ignore', output, 'inherit'],
  })
  children.add(child)
  return child
}

/** Runs a command to its end, and gives the seconds that it took. */
export async function timeCommand(args, output = 'ignore') {
  const started = performance.now()
  check(`The exit code of ${args[0]}`, (await once(cli(args, output), 'exit'))[0], 0)
  return (performance.now() - started) / 1000
}

/** A socket whose calls resolve to their replies, or to undefined if they are refused. */
export async function dial(url, heard?) {
  // The Elixir server would agree to compress, and lose time by it.
  const socket = new WebSocket(url, { perMessageDeflate: false })
  await once(socket, 'open')
  const waiting = new Map()
  let latest = 0
  socket.on('message', (data) => {
    const { type, key, body } = JSON.parse(String(data))
    if (type === 'cast') return heard?.()
    waiting.get(key)(type === 'reply' ? body : undefined)
    waiting.delete(key)
  })
  const call = (action, body = null) =>
    new Promise((resolve) => {
      waiting.set(++latest, resolve)
      socket.send(JSON.stringify({ type: 'call', key: latest, action, body }))
    })
  return { call, close: () => socket.terminate() }
}

/** Starts a server, and resolves once it listens. */
export async function serve(store) {
  const started = performance.now()
  const child = cli(['serve', '--port', '0', '--store', store, '--config', config])
  const exited = once(child, 'exit')
  const [url] = /ws:\S+/.exec(await Promise.race([once(child.stdout, 'data'), exited]))
  const seconds = (performance.now() - started) / 1000
  const { call } = await dial(url)
  return {
    url,
    seconds,
    memory: () => call('memory'),
    usage: () => call('usage'),
    stop: () => (child.kill('SIGTERM'), exited),
  }
}

/** Has each socket write, with an id, and wait for its reply, over and over. Gives the writes a second. */
export async function loop(wires, write, { ms = Infinity, writes = Infinity, mayRefuse = false }) {
  const started = performance.now()
  let done = 0
  await Promise.all(
    wires.map(async (wire, at) => {
      const client = String(Math.random()).slice(2)
      for (let id = 1; done < writes && performance.now() - started < ms; id++) {
        const body = { ...write(at, id), delete: {}, client, id }
        const reply = await wire.call('riptide.mutation', body)
        if (mayRefuse && reply === undefined) continue
        check('The reply to a write', reply, 'ok')
        done++
      }
    }),
  )
  return done / ((performance.now() - started) / 1000)
}
