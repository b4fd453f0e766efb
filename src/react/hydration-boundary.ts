'use client'
import {
  createElement,
  useEffect,
  useMemo,
  useSyncExternalStore,
  type ReactElement,
  type ReactNode,
} from 'react'
import { createClient } from '../client/client.js'
import { parseState } from '../client/hydration.js'
import type { QueryResult, Reader } from '../client/observer.js'
import type { Port } from '../sync/port.js'
import { ScopeContext, useScope } from './context.js'
import { subscribeToNothing, type Read } from './use-reader.js'

/** The props of `HydrationBoundary`. */
export interface HydrationBoundaryProps {
  /** What `dehydrate` returned. Without it, the boundary does nothing. */
  state: string | null | undefined
  children?: ReactNode
}

type Result = QueryResult<unknown>
type AnyReader = Reader<Result, unknown>

/** The states that each client has taken. None is taken twice: the user may have changed since. */
const taken = /* @__PURE__ */ new WeakMap<Port, Set<string>>()

/** Reads as `reader` does, but from `port`. The result's functions still act on the real client. */
function twinOf(reader: AnyReader, port: Port): (request: unknown) => Result {
  const Kind = reader.constructor as new (port: Port, target: unknown) => AnyReader
  const twin = new Kind(port, reader.target)
  const actions = Object.entries(reader.blank()).filter(([, field]) => typeof field === 'function')
  let last: [own: Result, given: Result] | undefined
  return (request) => {
    const own = twin.read(request)
    if (last?.[0] !== own) last = [own, { ...own, ...Object.fromEntries(actions) }]
    return last[1]
  }
}

function open(port: Port, text: string, outer: Read, hydrating: boolean): [Read, () => void] {
  const state = parseState(text)
  // A client that is never started holds the state still, whatever happens to the real one.
  const still = createClient({ url: '/' }).port
  // While hydrating, the page shows the server's HTML whatever has been denied since.
  const regions = state.regions.filter((region) => hydrating || !port.queries.isDenied(region))
  still.seed(regions, () => false)
  const twins = new WeakMap<AnyReader, (request: unknown) => Result>()
  const isTaken = (): boolean => Boolean(taken.get(port)?.has(state.id))

  const read: Read = (reader, request, initial) => {
    const result = outer(reader, request, initial)
    if (!initial && (!result.isLoading || isTaken())) return result
    if (!twins.has(reader)) twins.set(reader, twinOf(reader, still))
    const stated = twins.get(reader)!(request) as typeof result
    return stated.isLoading ? result : stated
  }

  function take(): void {
    if (isTaken()) return
    taken.set(port, (taken.get(port) ?? new Set<string>()).add(state.id))
    // A page that has just loaded is newer than any cache. A later state may be a router's old copy.
    port.seed(
      state.regions,
      ({ error, fresh, known }) => Boolean(error) || (hydrating ? fresh : known),
    )()
  }

  return [read, take]
}

/** As the first child, its effect fills the client before the app's effects use it. */
function Take({ take }: { take: (() => void) | undefined }): null {
  useEffect(() => take?.(), [take])
  return null
}

/**
 * Gives the hooks below it the data of `dehydrate`. They show exactly that on a server and while
 * hydrating, and then go live.
 */
export function HydrationBoundary({ state, children }: HydrationBoundaryProps): ReactElement {
  const { client, read: outer } = useScope()
  const { port } = client
  const hydrating = useSyncExternalStore(
    subscribeToNothing,
    () => false,
    () => true,
  )
  const [read, take] = useMemo(
    () => (state == null ? [outer] : open(port, state, outer, hydrating)),
    // eslint-disable-next-line react-hooks/exhaustive-deps -- only how the state arrived counts
    [port, state, outer],
  )
  const value = useMemo(() => ({ client, read }), [client, read])
  return createElement(ScopeContext.Provider, { value }, createElement(Take, { take }), children)
}
