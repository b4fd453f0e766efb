// Where a scene plays: clients on real sockets, a list of their own, and watchers that note all
// they show. Each number that a scene writes to a field is larger than the one before it.
import { setTimeout as sleep } from 'node:timers/promises'
import { createRoot } from 'react-dom/client'
import { createClient, listSubscriptions, RiptideProvider, usePaginatedQuery } from 'riptide-react'
import { expect, vi } from 'vitest'
import { WebSocket } from 'ws'
import { live, storeOf } from '../../support/backends.js'
import { createLiveServer } from '../../support/elixir-live.js'
import { flatten } from '../../support/elixir-maps.js'
import { createElixirServer } from '../../support/elixir-server.js'
import { listenElixir } from '../../support/elixir-socket.js'

// The scenes mostly wait, so they play side by side: fewer on a running server, with its small pool.
vi.setConfig({ maxConcurrency: live ? 32 : 128 })

/** Half of the default grace period. Timers fire in order, so this holds on a loaded machine too. */
const LONGEST_HOLD = 500

export const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 })

/** Waits in slices, so that a stall of this process does not count against the client. */
export async function pass(ms) {
  for (let waited = 0; waited < ms; waited += 100) await sleep(100)
}

export const rowsOf = (keys, n = 1) => Object.fromEntries(keys.map((key) => [key, { n }]))

/** The times that a field showed again what it had left, and that it showed a smaller number. */
export function flickersOf(seen) {
  const frames = seen.map((value) => new Map(flatten(value).map(([at, n]) => [at.join('/'), n])))
  const fields = new Set(frames.flatMap((frame) => [...frame.keys()]))
  return [...fields].map((field) => {
    const values = frames.map((frame) => frame.get(field)).filter((n, at, all) => n !== all[at - 1])
    const returns = values.filter((n, at) => n !== undefined && values.indexOf(n) < at).length
    const falls = values.filter((n, at) =>
      values.slice(0, at).some((earlier) => earlier > n),
    ).length
    return { field, values, returns, falls }
  })
}

async function serve(backend, data, onFinished) {
  if (backend === 'elixir-live') {
    const server = createLiveServer(live!, { data })
    onFinished(server.close)
    return { server, url: server.url, prefix: server.prefix }
  }
  const server = createElixirServer({ store: storeOf(backend), data, storeDelay: 5 })
  const { url, close } = await listenElixir(server)
  onFinished(close)
  return { server, url, prefix: '' }
}

/** Stores `rows` under the top-level key `list`. */
export async function setStage(backend, { onTestFinished }, rows, clientOptions = {}) {
  const { server, url, prefix } = await serve(backend, { list: rows }, onTestFinished)
  const list = `${prefix}list`
  const watchers = []
  const errors = []

  /** A client that is connected. It counts its calls, and `drop` ends its socket. */
  async function join(options = {}) {
    const sent = []
    const sockets = []
    class Noting extends WebSocket {
      constructor(...args) {
        super(...args)
        sockets.push(this)
      }
      send(text) {
        sent.push(JSON.parse(text))
        super.send(text)
      }
    }
    const client = createClient({
      url,
      WebSocket: Noting,
      reconnect: { initialDelay: 10 },
      onError: (error) => errors.push(error),
      ...clientOptions,
      ...options,
    })
    onTestFinished(() => client.close())
    client.connect()
    await client.call('riptide.ping')
    const count = (action) => sent.filter((message) => message.action === action).length
    return {
      ...client,
      client,
      queries: () => count('riptide.query'),
      writes: () => count('riptide.mutation'),
      probes: () =>
        sent.filter(({ body }) => /"(min|max)":"[^"]*\\u0000/.test(JSON.stringify(body))).length,
      drop: () => sockets.at(-1).terminate(),
    }
  }

  /** Resolves once the query has loaded. `seen` lists each value that it shows. */
  async function watch({ client }, path, range?) {
    const watcher = { seen: [], shows: () => client.get(path, range) }
    client.watch(path, () => watcher.seen.push(watcher.shows()), range)
    watchers.push(watcher)
    await until(() =>
      expect(listSubscriptions(client).filter(({ status }) => status !== 'active')).toEqual([]),
    )
    return watcher
  }

  /** Shows the list with `usePaginatedQuery`. */
  async function page({ client }, pageSize) {
    let result
    const shows = () => result?.data && Object.fromEntries(result.data)
    const watcher = { seen: [], shows, keys: () => result.data.map(([key]) => key), loadAll }
    const note = (next) => {
      result = next
      watcher.seen.push(shows())
      return null
    }
    const Pages = () => note(usePaginatedQuery([list], { pageSize }))
    const root = createRoot(document.createElement('div'))
    root.render(
      <RiptideProvider client={client}>
        <Pages />
      </RiptideProvider>,
    )
    onTestFinished(() => root.unmount())
    const loaded = () =>
      until(() => expect(result).toMatchObject({ status: 'success', isLoadingMore: false }))
    async function loadAll() {
      for (let pages = 0; result.hasMore && pages < 20; pages++) {
        const before = result
        result.loadMore()
        await until(() => expect(result).not.toBe(before))
        await loaded()
      }
      expect(result.hasMore).toBe(false)
    }
    watchers.push(watcher)
    await loaded()
    return watcher
  }

  return {
    server,
    list,
    errors,
    join,
    watch,
    page,
    stored: (...path) => server.read(['list', ...path]),

    /** Lets the reads pass that check a new subscription, which would mend a scene by chance. */
    calm: () => pass(2000),

    /**
     * Runs `meanwhile` between the cast of a write and its store. On the running server the two
     * can only start together.
     */
    async slowly(write, meanwhile = async () => {}) {
      const held = server.holdNextStore?.()
      const written = write()
      if (held) {
        await Promise.race([held.cast, written])
        setTimeout(held.release, LONGEST_HOLD)
      }
      const result = await meanwhile()
      // The watchers have time to act on the cast.
      if (held) setTimeout(held.release, 100)
      await written
      return result
    },

    /**
     * Waits for 3 s, and checks that nothing flickered. Where writers `raced`, the order of their
     * numbers means nothing, and a field may be corrected once.
     */
    async end({ raced = false } = {}) {
      await pass(3000)
      const flickers = watchers
        .flatMap(({ seen }) => flickersOf(seen))
        .filter(({ returns, falls }) => (raced ? returns > 1 : returns || falls))
      expect(flickers, 'flickers').toEqual([])
    },
  }
}
