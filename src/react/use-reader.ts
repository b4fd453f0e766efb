'use client'
import type { QueryResult, Reader } from '../client/observer.js'
import { useStore } from './updates.js'

/** Reads a result. `initial` is set on a server and while hydrating, where both must agree. */
export type Read = <Result extends QueryResult<unknown>, Request>(
  reader: Reader<Result, Request>,
  request: Request,
  initial?: boolean,
) => Result

/** How hooks read outside a `HydrationBoundary`. */
export const readLive: Read = (reader, request, initial) =>
  initial ? reader.blank() : reader.read(request)

/** For a store that never changes. */
export const subscribeToNothing = (): (() => void) => () => {}

/** A reader's current result, or `idle` without a reader. */
export function useReader<Result extends QueryResult<unknown>, Request>(
  read: Read,
  reader: Reader<Result, Request> | undefined,
  idle: Result,
  request: Request,
): Result {
  return useStore(
    reader ? reader.subscribe : subscribeToNothing,
    () => (reader ? read(reader, request) : idle),
    () => (reader ? read(reader, request, true) : idle),
  )
}
