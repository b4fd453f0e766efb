import type { Server, ServerOptions } from '../server/api.js'
import { toLimits } from '../server/limits.js'
import { toLog } from '../server/log.js'
import { assemble, createServer, SERVER_OPTIONS, toRoot } from '../server/server.js'
import { toNode } from '../tree/node.js'
import { warnOfUnknown } from '../tree/option-names.js'
import type { Tree } from '../tree/record.js'
import { randomId } from '../tree/uuid.js'
import { openStore, storeError } from './store/address.js'
import { load } from './store/checkpoint.js'
import { fill } from './store/fill.js'
import { StoreJournal } from './store/store-journal.js'

/** What `openServer` takes: the options of `createServer`, and where to keep the data. */
export interface OpenServerOptions<State = Tree> extends ServerOptions<State> {
  /** `sqlite:FILE` or `postgres://…`. `data` fills it only if it is new. Default: in memory. */
  store?: string | undefined
}

/** Opens a server on a store, and resolves once its tree is loaded. `close` closes the store too. */
export function openServer<State = Tree>(
  options: OpenServerOptions<State> = {},
): Promise<Server<State>> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('the server', options, { ...SERVER_OPTIONS, store: 1 })
  }
  return openSeeded(options)
}

/** `openServer`, with a seed in place of `data` that is read only if it is needed, and not copied. */
export async function openSeeded<State>(
  { store: address, ...options }: OpenServerOptions<State>,
  seed?: () => Promise<Tree>,
): Promise<Server<State>> {
  if (address === undefined)
    return createServer({ ...options, data: seed ? await seed() : options.data })
  // A mistake in the options is found before the store is touched.
  await createServer({ ...options, data: undefined }).close()
  const limits = toLimits(options.limits, true)
  const log = toLog(options.onLog)
  const store = await openStore(address, 'write')
  const refuse = (cause: unknown): never => {
    throw storeError('open', store.name, cause)
  }
  try {
    if (await store.isNew().catch(refuse)) {
      await fill(store, seed ? toNode(await seed()) : toRoot(options.data), 'new').catch(refuse)
    }
    const loaded = await load(store, limits).catch(refuse)
    const name = randomId().slice(-12)
    await store.renew(name).catch(refuse)
    const journal = new StoreJournal(store, loaded, name, limits, log)
    return assemble(options, { limits, log, committed: loaded.committed, journal })
  } catch (cause) {
    await store.close()
    throw cause
  }
}
