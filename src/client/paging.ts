// What the two pagers share.
import { RiptideError } from '../tree/error.js'
import type { Path } from '../tree/path.js'
import { planRange, type Range, type ReversibleRange, type Slice } from '../tree/range.js'
import type { QueryResult } from './observer.js'

/** A row with its key. */
export type Entry<Value = unknown> = readonly [key: string, value: Value]

/** What a reader of a paged list sees. `data` is the rows of all loaded pages, in order. */
export interface PaginatedResult<Value> extends QueryResult<readonly Entry<Value>[]> {
  /** There are rows after the loaded ones. */
  hasMore: boolean
  isLoadingMore: boolean
  /** Loads the next page. It does nothing while one is loading, or if there is none. */
  loadMore: () => void
}

/** The first read has one row more than a page: that row tells where the next page starts. */
export interface ForwardPlan {
  range: Range & { limit: number }
  reversed?: undefined
}

/** One read brings every page. The slice is the first page, and one row more. */
export interface ReversePlan {
  range: Range | undefined
  reversed: Slice & { limit: number }
}

/** A paged list. With `keep`, its pages outlast its reader. */
export interface PagerTarget {
  path: Path
  keep: boolean
}

/** Checks a paged list's options, and gives its first read. */
export function firstPage(bounds: ReversibleRange, pageSize: unknown): ForwardPlan | ReversePlan {
  if (typeof pageSize !== 'number' || !Number.isInteger(pageSize) || pageSize < 1) {
    const message = `pageSize must be a whole number from 1, not ${String(pageSize)}.`
    throw new RiptideError('invalid_option', message)
  }
  return planRange({ ...bounds, limit: pageSize + 1 }) as ForwardPlan | ReversePlan
}

/** Whether two lists have the very same items. */
export const isSame = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((item, at) => item === b[at])

/** `rows`, with the pairs of `old` where a row has not changed; `old` itself if none has. */
export function sharePairs(
  old: readonly Entry[] | undefined,
  rows: readonly Entry[],
): readonly Entry[] {
  if (!old) return rows
  const pairs = new Map(old.map((row) => [row[0], row]))
  const shared = rows.map((row) => (pairs.get(row[0])?.[1] === row[1] ? pairs.get(row[0])! : row))
  return isSame(old, shared) ? old : Object.freeze(shared)
}
