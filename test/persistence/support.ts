import 'fake-indexeddb/auto'
import { randomUUID } from 'node:crypto'
import { listSubscriptions } from 'riptide-react'
import { createPersistence, indexedDbPersistence, persistenceOf } from 'riptide-react/persistence'
import { expect, onTestFinished, vi } from 'vitest'
import { Observer } from '../../src/client/observer.js'
import { toPlain } from '../../src/tree/node.js'
import { toRange } from '../../src/tree/range.js'
import { createBackend, createKit } from '../support/backends.js'

export { memoryStorage } from '../support/memory-storage.js'

/** Retries a check until it passes. */
export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 })

/** A server, and a device whose pages connect to it. Without a `storage`, it is IndexedDB. */
export function world(backend = 'reference', { storage = undefined, ...options } = {}) {
  const name = randomUUID()
  const server = createBackend(backend, {
    handlers: { login: (user, { state }) => void (state.user = user) },
    ...options,
  })
  const commits = []
  server.onCommit((mutation) => commits.push(JSON.parse(JSON.stringify(mutation.merge))))

  /** A page that has not started. `as` is who its `auth` logs in, and may be changed. */
  function page({ offline = false, as = undefined, persistence = {}, client = {} } = {}) {
    const errors = []
    const settings = { name, storage, ...persistence }
    const auth = async ({ call }) => {
      await call('login', tab.as)
      return { user: tab.as }
    }
    const kit = createKit({
      server,
      client: {
        persistence: (settings.storage ? createPersistence : indexedDbPersistence)(settings),
        onError: (error) => errors.push(error),
        auth: as && auth,
        ...client,
      },
    })
    kit.network.setOffline(offline)
    const device = persistenceOf(kit.client)
    const tab = {
      ...kit,
      as,
      errors,
      device,
      /** Closes the client, and waits until it has saved. */
      async close() {
        kit.client.close()
        await device.saved().catch(() => {})
      },
      /** Subscribes, and waits for the server's value. */
      async live(path, range?) {
        const stop = kit.client.watch(path, () => {}, range)
        await eventually(() => {
          const mine = listSubscriptions(kit.client).filter(({ watchers }) => watchers)
          expect(mine.map(({ status }) => status)).not.toContain('pending')
        })
        return stop
      },
      /** What `useQuery` would give, and goes on giving. */
      observe(path, range?) {
        const target = { path, range: toRange(range), subscribe: true, view: toPlain }
        const observer = new Observer(kit.client.port, target)
        observer.subscribe(() => {})
        return () => observer.read()
      },
    }
    onTestFinished(() => tab.close())
    return tab
  }

  async function open(settings?) {
    const tab = page(settings)
    await tab.device.loaded()
    return tab
  }

  return { name, server, commits, page, open }
}
