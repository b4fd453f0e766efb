'use client'
import { IDLE } from '../client/observer.js'
import { Pager } from '../client/pager.js'
import { firstPage, type PaginatedResult } from '../client/paging.js'
import type { Checked, HookPath, RowAt } from '../tree/register.js'
import { ReversePager } from '../client/reverse-pager.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { toPath } from '../tree/path.js'
import type { ReversibleRange } from '../tree/range.js'
import { useScope } from './context.js'
import { useKept } from './lifetime.js'
import { sourceOf, useReader } from './use-reader.js'

/** How to page a list. A change of any of these, or of the path, starts again at the first page. */
export interface UsePaginatedQueryOptions extends Omit<ReversibleRange, 'limit'> {
  /** How many rows each page loads. */
  pageSize: number
  /** Starts with the pages that the same list had when it last unmounted. Default: `false`. */
  keepPages?: boolean | undefined
  /** `false` reads nothing, and the path may be incomplete. Default: `true`. */
  enabled?: boolean | undefined
}

const NO_PAGES: PaginatedResult<never> = /* @__PURE__ */ Object.assign(
  { hasMore: false, isLoadingMore: false, loadMore() {} },
  IDLE,
)

/** The ordered `[key, value]` pairs under a path, a page at a time. All loaded pages stay live. */
export function usePaginatedQuery<Value = unknown, const Path extends HookPath = HookPath>(
  path: Checked<Path>,
  options: UsePaginatedQueryOptions,
): PaginatedResult<RowAt<Path, Value>> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('usePaginatedQuery', options, {
      pageSize: 1,
      reverse: 1,
      keepPages: 1,
      min: 1,
      max: 1,
      enabled: 1,
    })
  }
  const { client, read } = useScope()
  const { port } = client
  const target =
    (options?.enabled ?? true)
      ? { path: toPath(path), ...firstPage(options, options?.pageSize), keep: !!options.keepPages }
      : undefined
  const key = JSON.stringify(target)
  const source = useKept(
    () =>
      sourceOf(
        target && (target.reversed ? new ReversePager(port, target) : new Pager(port, target)),
      ),
    [port, key],
  )
  return useReader<PaginatedResult<unknown>, undefined>(
    read,
    source,
    NO_PAGES,
    undefined,
  ) as PaginatedResult<never>
}
