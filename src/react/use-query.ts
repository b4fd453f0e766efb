'use client'
import { useMemo } from 'react'
import { IDLE, Observer, type QueryResult, type View } from '../client/observer.js'
import type { Checked, HookPath, RowAt, ValueAt } from '../tree/register.js'
import type { Port } from '../sync/port.js'
import { keysOf, toPlain } from '../tree/node.js'
import { REVERSIBLE_OPTIONS, warnOfUnknown } from '../tree/option-names.js'
import { toPath } from '../tree/path.js'
import { planRange, type ReversibleRange } from '../tree/range.js'
import { entriesOf } from '../tree/views.js'
import { useScope } from './context.js'
import { targetDeps } from './target-deps.js'
import { sourceOf, useReader, type Source } from './use-reader.js'

/** What to read, and how. The path, the options and `select` may be new objects on each render. */
export interface UseQueryOptions<Value, Data = Value> extends ReversibleRange {
  /** `false` reads once. Default: `true`. */
  subscribe?: boolean | undefined
  /** `false` reads nothing, and the path may be incomplete. Default: `true`. */
  enabled?: boolean | undefined
  /** Derives `data`. The component renders only when the result differs. */
  select?: ((value: Value) => Data) | undefined
}

/** Ordered `[key, value]` pairs. */
export type Entries<Value> = readonly (readonly [key: string, value: Value])[]

/** @internal An observer that lasts as long as the path and options stay equal. */
export function useObserver(
  port: Port,
  view: View,
  input: unknown,
  options?: UseQueryOptions<never, unknown>,
): Source<Observer> {
  const subscribe = options?.subscribe ?? true
  const path = (options?.enabled ?? true) ? toPath(input) : undefined
  const { range, reversed } = planRange(path && options)
  const target = path && { path, range, reversed, subscribe, view }
  return useMemo(
    () => sourceOf(target && new Observer(port, target)),
    // eslint-disable-next-line react-hooks/exhaustive-deps, react-hooks/use-memo -- they stand for the target
    targetDeps(port, target),
  )
}

function useView(
  hook: string,
  view: View,
  input: unknown,
  options?: UseQueryOptions<never, unknown>,
): QueryResult<never> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown(hook, options, { ...REVERSIBLE_OPTIONS, subscribe: 1, enabled: 1, select: 1 })
  }
  const { client, read } = useScope()
  const source = useObserver(client.port, view, input, options)
  return useReader(read, source, IDLE, options?.select) as QueryResult<never>
}

// TypeScript infers all type arguments or none. So a caller names the leading ones, or the
// trailing ones are inferred from the path and from `select`.

/** The live value at a path. */
export function useQuery<
  Value = unknown,
  Selected = Value,
  const Path extends HookPath = HookPath,
  Data = ValueAt<Path, Selected>,
>(
  path: Checked<Path>,
  options?: UseQueryOptions<ValueAt<Path, Value> | undefined, Data>,
): NoInfer<QueryResult<Data>> {
  return useView('useQuery', toPlain, path, options)
}

/** The ordered keys under a path. It renders only when they change. */
export function useKeys<Data = readonly string[], const Path extends HookPath = HookPath>(
  path: Checked<Path>,
  options?: UseQueryOptions<readonly string[], Data>,
): NoInfer<QueryResult<Data>> {
  return useView('useKeys', keysOf, path, options)
}

/** The ordered `[key, value]` pairs under a path. */
export function useEntries<
  Value = unknown,
  Selected = Entries<Value>,
  const Path extends HookPath = HookPath,
  Data = unknown extends ValueAt<Path> ? Selected : Entries<RowAt<Path>>,
>(
  path: Checked<Path>,
  options?: UseQueryOptions<Entries<RowAt<Path, Value>>, Data>,
): NoInfer<QueryResult<Data>> {
  return useView('useEntries', entriesOf, path, options)
}
