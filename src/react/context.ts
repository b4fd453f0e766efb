'use client'
import { createContext, useContext } from 'react'
import type { RiptideClient } from '../client/client.js'
import { RiptideError } from '../tree/error.js'
import type { Read } from './use-reader.js'

/** What hooks take from above. A `HydrationBoundary` puts its state in the way of `read`. */
export interface Scope {
  client: RiptideClient
  read: Read
}

/** One context, read once by a hook: React checks each read of every sibling that it skips. */
export const ScopeContext = /* @__PURE__ */ createContext<Scope | undefined>(undefined)

/** The client of the nearest `RiptideProvider`. */
export const useRiptide = (): RiptideClient => useScope().client

/** The nearest scope. */
export function useScope(): Scope {
  const scope = useContext(ScopeContext)
  if (scope) return scope
  let message = 'A Riptide hook was called outside a provider.'
  if (process.env.NODE_ENV !== 'production') {
    message += ' Wrap the app in <RiptideProvider url="ws://…">.'
  }
  throw new RiptideError('no_provider', message)
}
