import { awaitAnswer, type Answer } from '../protocol/calls.js'
import type { Port } from '../sync/port.js'
import { REVERSIBLE_OPTIONS, warnOfUnknown } from '../tree/option-names.js'
import { toPath, type PathInput } from '../tree/path.js'
import { planRange, type ReversibleRange } from '../tree/range.js'
import type { RiptideClient } from './client.js'
import { wantedList } from './list-feed.js'
import { planList, type ListOptions } from './list-options.js'
import { load, type Wanted } from './load.js'
import { firstPage } from './paging.js'
import type { Checked, RowAt } from '../tree/register.js'

/** The options of the hook that is to read the data. */
export interface PreloadOptions extends ReversibleRange {
  subscribe?: boolean | undefined
  /** Loads the first page of `usePaginatedQuery`. */
  pageSize?: number | undefined
}

/** With `where` or `orderBy`, loads what `useList` needs. */
type OptionsFor<Row> = PreloadOptions & Pick<ListOptions<Row>, 'where' | 'orderBy'>

function toWanted(port: Port, path: unknown, options: OptionsFor<never>): Wanted {
  const { pageSize, subscribe = true, where, orderBy } = options
  if (where ?? orderBy) return wantedList(port, planList(path, options), true)
  const { range } = pageSize === undefined ? planRange(options) : firstPage(options, pageSize)
  return { path: toPath(path), range, subscribe }
}

/**
 * Starts a query ahead of the hook that will read it, and keeps it live for ten seconds. The promise
 * resolves when the query has data, has failed or has timed out; a failure goes to `onError`.
 */
export function preload<const Path extends PathInput>(
  client: RiptideClient,
  path: Checked<Path>,
  options: NoInfer<OptionsFor<RowAt<Path>>> = {},
): Promise<void> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('preload', options, {
      ...REVERSIBLE_OPTIONS,
      subscribe: 1,
      pageSize: 1,
      where: 1,
      orderBy: 1,
    })
  }
  const { port, connection } = client
  const wanted = toWanted(port, path, options as OptionsFor<never>)
  if (connection.closed) return Promise.resolve()
  const action = `The query for ${JSON.stringify(wanted.path)}`
  const begin = (answer: Answer): (() => void) => {
    void load(port, wanted).then(() => answer(undefined))
    return connection.link.onState.add(() => connection.closed && answer(undefined))
  }
  const limits = { timeout: connection.timeout, link: connection.link }
  const loaded = awaitAnswer(action, limits, begin, connection.waitFor({}))
  return loaded.then(() => {}, connection.report)
}
