'use client'
import type { QueryResult, Reader } from '../client/observer.js'
import type { Lifetime } from './lifetime.js'
import { lifetimeOf, useLasting, type Subscribe } from './updates.js'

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

/** One hook's reader, or none while it is disabled, with its subscription. */
export interface Source<Own> {
  reader: Own | undefined
  lifetime: Lifetime
}

/** Made once for each reader. */
export const sourceOf = <Own extends { subscribe: Subscribe }>(
  reader: Own | undefined,
): Source<Own> => ({
  reader,
  lifetime: lifetimeOf(reader ? reader.subscribe : subscribeToNothing),
})

/** A reader's current result, or `idle` without a reader. */
export function useReader<Result extends QueryResult<unknown>, Request>(
  read: Read,
  { reader, lifetime }: Source<Reader<Result, Request>>,
  idle: Result,
  request: Request,
): Result {
  return useLasting(
    lifetime,
    () => (reader ? read(reader, request) : idle),
    () => (reader ? read(reader, request, true) : idle),
  )
}
