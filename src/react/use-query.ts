'use client'
import { useMemo, useSyncExternalStore } from 'react'
import { Observer, type QueryResult, type View } from '../client/observer.js'
import { queryKey } from '../store/query.js'
import { keysOf, toPlain } from '../tree/node.js'
import { toPath, type PathInput } from '../tree/path.js'
import { toRange, type RangeInput } from '../tree/range.js'
import { entriesOf } from '../tree/views.js'
import { useRiptide } from './context.js'

/** What to read, and how. The path, the options and `select` may be new objects on each render. */
export interface UseQueryOptions<Value, Data = Value> extends RangeInput {
  /** `false` reads once. Default: `true`. */
  subscribe?: boolean | undefined
  /** `false` reads nothing, and the path may be incomplete. Default: `true`. */
  enabled?: boolean | undefined
  /** Derives `data`. The component renders only when the result differs. */
  select?: ((value: Value) => Data) | undefined
}

/** A path whose parts may be missing while the query is disabled. */
export type HookPath = readonly (PathInput[number] | null | undefined)[]

const IDLE: QueryResult<never> = {
  data: undefined,
  status: 'idle',
  isLoading: false,
  isStale: false,
  error: undefined,
  refetch: async () => {},
}

const subscribeToNothing = (): (() => void) => () => {}

function useView<Value, Data>(
  view: View,
  input: HookPath,
  options: UseQueryOptions<Value, Data> = {},
): QueryResult<Data> {
  const { engine } = useRiptide()
  const { enabled = true, subscribe = true, select } = options
  const path = enabled ? toPath(input) : undefined
  const range = toRange(options)
  const key = path && queryKey(path, range)
  const observer = useMemo(
    () => path && new Observer(engine, { path, range, subscribe, view }, key),
    // eslint-disable-next-line react-hooks/exhaustive-deps -- the key stands for the path and range
    [engine, key, subscribe, view],
  )
  const read = (): QueryResult<Data> => (observer?.read(select) ?? IDLE) as QueryResult<Data>
  return useSyncExternalStore(observer?.subscribe ?? subscribeToNothing, read, read)
}

/** The live value at a path. */
export function useQuery<Value = unknown, Data = Value>(
  path: HookPath,
  options?: UseQueryOptions<Value | undefined, Data>,
): QueryResult<Data> {
  return useView(toPlain, path, options)
}

/** The ordered keys under a path. It renders only when they change. */
export function useKeys<Data = readonly string[]>(
  path: HookPath,
  options?: UseQueryOptions<readonly string[], Data>,
): QueryResult<Data> {
  return useView(keysOf, path, options)
}

/** The ordered `[key, value]` pairs under a path. */
export function useEntries<Value = unknown, Data = readonly (readonly [string, Value])[]>(
  path: HookPath,
  options?: UseQueryOptions<readonly (readonly [string, Value])[], Data>,
): QueryResult<Data> {
  return useView(entriesOf, path, options)
}
