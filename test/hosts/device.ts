// The other end of react-native/native.js: an engine, with the sockets, timers and disk of a device.
import { spawn } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { createContext, runInContext } from 'node:vm'
import WebSocket from 'ws'

/** Each takes code to evaluate, and gives the lines that it prints. */
export const ENGINES = {
  /** A context of Node's engine, which has the language's globals and none of Node's. */
  V8(_folder, hear) {
    const context = createContext({ print: (line) => setImmediate(hear, line) })
    runInContext('delete globalThis.console; delete globalThis.WebAssembly', context)
    return { evaluate: (code) => runInContext(code, context), stop() {} }
  },
  /** Hermes has no input but its prompt. */
  Hermes(folder, hear) {
    const system = { linux: 'linux64', darwin: 'osx', win32: 'win64' }[process.platform]
    const program = join(folder, `node_modules/hermes-engine-cli/${system}-bin/hermes`)
    const child = spawn(program, ['-w', '-Xmicrotask-queue', '-prompt=', '-prompt2='])
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => line !== 'undefined' && hear(line))
    }
    child.stdin.on('error', (error) => hear(error.message))
    return {
      evaluate: (code) => child.stdin.write(`void (0, eval)(${JSON.stringify(code)})\n`),
      stop: () => child.kill(),
    }
  },
}

/** Launches the bundled app. `disk` is what AsyncStorage holds, and outlasts the launch. */
export function launch(engineName, folder, props, disk: Map<string, string>) {
  const sockets = new Map<number, WebSocket>()
  const timers = new Map<number, NodeJS.Timeout>()
  let running = true
  const call = (name, ...args) =>
    running && engine.evaluate(`fromDevice.${name}(...${JSON.stringify(args)})`)
  const emit = (name, event) => call('emit', name, event)

  const app = {
    screen: [] as string[],
    /** Warnings, errors, and whatever the engine itself says. */
    log: [] as string[],
    connects: 0,
    get openSockets() {
      return sockets.size
    },
    tap: (label) => call('tap', label),
    setAppState: (state) => emit('appStateDidChange', { app_state: state }),
    setNetwork: (type) =>
      emit('netInfo.networkStatusDidChange', {
        type,
        isConnected: true,
        isInternetReachable: true,
      }),
    kill() {
      running = false
      timers.forEach(clearTimeout)
      sockets.forEach((socket) => socket.terminate())
      engine.stop()
    },
  }

  const native = {
    log: (text) => app.log.push(text),
    screen: (texts) => (app.screen = texts),
    timer: (id, ms) => timers.set(id, setTimeout(call, ms, 'answer', id)),
    clearTimer: (id) => clearTimeout(timers.get(id)),
    connect(url, protocols, _options, id) {
      const socket = new WebSocket(url, protocols ?? [])
      app.connects++
      sockets.set(id, socket)
      socket.on('open', () => emit('websocketOpen', { id, protocol: socket.protocol }))
      socket.on('message', (data) =>
        emit('websocketMessage', { id, type: 'text', data: `${data}` }),
      )
      socket.on('error', ({ message }) => emit('websocketFailed', { id, message }))
      socket.on('close', (code, reason) => {
        sockets.delete(id)
        emit('websocketClosed', { id, code, reason: `${reason}` })
      })
    },
    send: (text, id) => sockets.get(id)?.send(text),
    close: (code, reason, id) => sockets.get(id)?.close(code, reason),
    getKeys: (id) => call('answer', id, [...disk.keys()]),
    getValues(id, keys) {
      const entries = keys.map((key) => ({ key, value: disk.get(key) ?? null }))
      call('answer', id, entries)
    },
    setValues(id, entries) {
      for (const { key, value } of entries) disk.set(key, value)
      call('answer', id, entries)
    },
    removeValues(id, keys) {
      for (const key of keys) disk.delete(key)
      call('answer', id)
    },
  }

  const engine = ENGINES[engineName](folder, (line) => {
    if (!running) return
    const [name, ...args] = line[0] === '@' ? JSON.parse(line.slice(1)) : ['log', line]
    native[name](...args)
  })
  for (const file of ['native.js', 'bundle.js']) {
    engine.evaluate(readFileSync(join(folder, file), 'utf8'))
  }
  call('start', props)
  return app
}
