'use client'
import { suspension, type Wanted } from '../client/load.js'
import { IDLE, type QueryResult } from '../client/observer.js'
import type { Checked, ValueAt } from '../tree/register.js'
import type { Port } from '../sync/port.js'
import { RiptideError } from '../tree/error.js'
import { toPlain } from '../tree/node.js'
import { REVERSIBLE_OPTIONS, warnOfUnknown } from '../tree/option-names.js'
import { formatPath, type PathInput } from '../tree/path.js'
import { useScope } from './context.js'
import { updates } from './updates.js'
import { useObserver, type UseQueryOptions } from './use-query.js'
import { useReader } from './use-reader.js'

/** A result that has loaded. `error` is set only by a failure that left the data in place. */
export interface SuspenseResult<Data> extends Pick<
  QueryResult<Data>,
  'isStale' | 'error' | 'refetch'
> {
  data: Data
}

/** Like `useQuery`, but it suspends until there is data, and throws a failure to a boundary. */
export function useSuspenseQuery<
  Value = unknown,
  Selected = Value | undefined,
  const Path extends PathInput = PathInput,
  Data = unknown extends ValueAt<Path> ? Selected : ValueAt<Path> | undefined,
>(
  path: Checked<Path>,
  options?: Omit<UseQueryOptions<ValueAt<Path, Value> | undefined, Data>, 'enabled'>,
): NoInfer<SuspenseResult<Data>> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('useSuspenseQuery', options, { ...REVERSIBLE_OPTIONS, subscribe: 1, select: 1 })
  }
  const { client, read } = useScope()
  const { port } = client
  const source = useObserver(port, toPlain, path, { ...options, enabled: true })
  const observer = source.reader!
  const result = useReader(read, source, IDLE, options?.select)
  const failed = result.error && port.queries.peek(observer.target.path, observer.target.range)
  const keepsData = failed && failed.known && !failed.forced
  if (!keepsData) suspendUntilLoaded('useSuspenseQuery', port, observer, result)
  return result as SuspenseResult<Data>
}

/** @internal Returns if a reader's result is a success. Otherwise it throws a promise, or the failure. */
export function suspendUntilLoaded(
  hook: string,
  port: Port,
  reader: { target: Wanted; isSubscribed: boolean; blank(): unknown },
  result: QueryResult<unknown>,
): void {
  if (result.status === 'success') return
  const { target } = reader
  // A server must not wait for a socket. On an error, React leaves the boundary to the browser.
  if (result === reader.blank()) {
    throw new RiptideError(
      'unsupported',
      `The server has no data for ${hook}(${formatPath(target.path)}), so the browser renders it. Fetch it before dehydrate, and pass the state to a HydrationBoundary.`,
      { path: target.path },
    )
  }
  // A mounted hook is woken by its own subscription, which unlike a load ends with the component.
  if (reader.isSubscribed && !result.error) throw new Promise(() => {})
  const thrown = suspension(port, target, result.error)
  throw updates.suspension?.(thrown) ?? thrown
}
