'use client'
import { useEffect, useMemo } from 'react'
import { warnOfRestless } from '../client/list-advice.js'
import { wantedList } from '../client/list-feed.js'
import { LIST_OPTIONS, planList, type ListOptions } from '../client/list-options.js'
import { ListReader, type ListRequest, type ListResult } from '../client/list.js'
import { IDLE } from '../client/observer.js'
import type { Checked, HookPath, RowAt } from '../tree/register.js'
import { warnOfUnknown } from '../tree/option-names.js'
import type { PathInput } from '../tree/path.js'
import { useScope } from './context.js'
import { targetDeps } from './target-deps.js'
import type { Entries } from './use-query.js'
import { sourceOf, useReader } from './use-reader.js'
import { suspendUntilLoaded, type SuspenseResult } from './use-suspense-query.js'

/** What to list, and how. */
export interface UseListOptions<Row, Data = Entries<Row>> extends ListOptions<Row> {
  /** `false` reads nothing, and the path may be incomplete. Default: `true`. */
  enabled?: boolean | undefined
  /** Derives `data` from the pairs. The component renders only when the result differs. */
  select?: ((rows: Entries<Row>) => Data) | undefined
}

/** A list that has loaded. */
export interface SuspenseListResult<Data> extends SuspenseResult<Data> {
  count: number
  hasMore: boolean
}

type Options = UseListOptions<never, unknown> | undefined

const NO_LIST: ListResult<never> = /* @__PURE__ */ Object.assign(
  { count: undefined, hasMore: false },
  IDLE,
)

function useListReader(
  path: unknown,
  options: Options,
  enabled: boolean,
): [ListResult<unknown>, ListReader | undefined, ListRequest] {
  const { client, read } = useScope()
  const { port } = client
  const plan = enabled ? planList(path, options) : undefined
  const target = plan?.target
  const source = useMemo(
    () => sourceOf(target && new ListReader(port, target)),
    // eslint-disable-next-line react-hooks/exhaustive-deps, react-hooks/use-memo -- they stand for the target
    targetDeps(port, target),
  )
  const { reader } = source
  const criteria = reader?.reuse(plan!.criteria)
  const limit = plan?.limit
  useEffect(() => reader?.feed.ask({ criteria: criteria!, limit }), [reader, criteria, limit])
  const select = options?.select
  const request = useMemo(() => ({ criteria: criteria!, limit, select }), [criteria, limit, select])
  const result = useReader(read, source, NO_LIST as ListResult<unknown>, request)
  if (process.env.NODE_ENV !== 'production' && reader) {
    warnOfRestless(port, reader.target, request, !result.isLoading)
  }
  return [result, reader, request]
}

/** The live `[key, value]` pairs under a path that match `where`, in the order of `orderBy`. */
export function useList<
  Value = unknown,
  Selected = Entries<Value>,
  const Path extends HookPath = HookPath,
  Data = unknown extends RowAt<Path> ? Selected : Entries<RowAt<Path>>,
>(
  path: Checked<Path>,
  options?: UseListOptions<RowAt<Path, Value>, Data>,
): NoInfer<ListResult<Data>> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('useList', options, { ...LIST_OPTIONS, select: 1, enabled: 1 })
  }
  return useListReader(path, options as Options, options?.enabled ?? true)[0] as ListResult<Data>
}

/** Like `useList`, but it suspends until there are rows, and throws a failure to a boundary. */
export function useSuspenseList<
  Value = unknown,
  Selected = Entries<Value>,
  const Path extends PathInput = PathInput,
  Data = unknown extends RowAt<Path> ? Selected : Entries<RowAt<Path>>,
>(
  path: Checked<Path>,
  options?: Omit<UseListOptions<RowAt<Path, Value>, Data>, 'enabled'>,
): NoInfer<SuspenseListResult<Data>> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('useSuspenseList', options, { ...LIST_OPTIONS, select: 1 })
  }
  const { port } = useScope().client
  const [result, reader, request] = useListReader(path, options as Options, true)
  // A failure that leaves the rows in place leaves the count too.
  if (result.count === undefined) {
    const { feed, target } = reader!
    const waiter = {
      target: wantedList(port, { ...request, target }),
      isSubscribed: feed.holds(request),
      blank: () => reader!.blank(),
    }
    suspendUntilLoaded('useSuspenseList', port, waiter, result)
  }
  return result as SuspenseListResult<Data>
}
