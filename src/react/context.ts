'use client'
import { createContext, useContext } from 'react'
import type { RiptideClient } from '../client/client.js'
import { RiptideError } from '../tree/error.js'

/** Carries the nearest provider's client. */
export const ClientContext = /* @__PURE__ */ createContext<RiptideClient | undefined>(undefined)

/** The client of the nearest `RiptideProvider`. */
export function useRiptide(): RiptideClient {
  const client = useContext(ClientContext)
  if (client) return client
  throw new RiptideError(
    'no_provider',
    'A Riptide hook was called outside a provider. Wrap the app in <RiptideProvider url="ws://…">.',
  )
}
