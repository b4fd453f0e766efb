'use client'
import { IDLE } from '../client/observer.js'
import { firstPage, Pager, type PaginatedResult } from '../client/pager.js'
import type { Checked, HookPath, RowAt } from '../client/register.js'
import { queryKey } from '../store/region.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { toPath } from '../tree/path.js'
import type { RangeInput } from '../tree/range.js'
import { useScope } from './context.js'
import { useKept } from './lifetime.js'
import { useReader } from './use-reader.js'

/** How to page a list. A change of any of these, or of the path, starts again at the first page. */
export interface UsePaginatedQueryOptions extends Omit<RangeInput, 'limit'> {
  /** How many rows each page loads. */
  pageSize: number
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
    warnOfUnknown('usePaginatedQuery', options, { pageSize: 1, min: 1, max: 1, enabled: 1 })
  }
  const { client, read } = useScope()
  const { port } = client
  const target =
    (options?.enabled ?? true)
      ? { path: toPath(path), range: firstPage(options, options?.pageSize) }
      : undefined
  const key = target && queryKey(target.path, target.range)
  const pager = useKept(() => target && new Pager(port, target), [port, key])
  return useReader<PaginatedResult<unknown>>(read, pager, NO_PAGES) as PaginatedResult<never>
}
