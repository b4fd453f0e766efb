'use client'
import type { QueryResult, Reader, Select } from '../client/observer.js'
import { useStore } from './updates.js'

/** Reads a result. `initial` is set on a server and while hydrating, where both must agree. */
export type Read = <Result extends QueryResult<unknown>>(
  reader: Reader<Result>,
  select: Select,
  initial?: boolean,
) => Result

/** How hooks read outside a `HydrationBoundary`. */
export const readLive: Read = (reader, select, initial) =>
  initial ? reader.blank() : reader.read(select)

/** For a store that never changes. */
export const subscribeToNothing = (): (() => void) => () => {}

/** A reader's current result, or `idle` without a reader. */
export function useReader<Result extends QueryResult<unknown>>(
  read: Read,
  reader: Reader<Result> | undefined,
  idle: Result,
  select?: Select,
): Result {
  return useStore(
    reader ? reader.subscribe : subscribeToNothing,
    () => (reader ? read(reader, select) : idle),
    () => (reader ? read(reader, select, true) : idle),
  )
}
