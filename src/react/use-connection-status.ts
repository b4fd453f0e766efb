'use client'
import { useMemo, useSyncExternalStore } from 'react'
import { INITIAL_STATE, type LinkState } from '../connection/link.js'
import { useRiptide } from './context.js'
import { track } from './track.js'

/** Where the connection stands. A component renders only for the fields that it reads. */
export interface ConnectionStatus extends LinkState {
  /** Writes that the server has not answered. */
  pendingWrites: number
  /** Tries again at once, also after giving up. */
  reconnect(): void
}

/** The state of the connection and the outbox. */
export function useConnectionStatus(): ConnectionStatus {
  const { connection, engine } = useRiptide()
  const { subscribe, read, initial } = useMemo(() => {
    const { link } = connection
    const { outbox } = engine
    const reconnect = (): void => link.reconnect()
    const beforeHydration = { ...INITIAL_STATE, pendingWrites: 0, reconnect }
    return {
      subscribe(wake: () => void) {
        const stops = [link.onState.add(wake), outbox.onUpdate.add(wake)]
        connection.start()
        return () => stops.forEach((stop) => stop())
      },
      read: track(() => ({ ...link.state, pendingWrites: outbox.writes.size, reconnect })),
      initial: () => beforeHydration,
    }
  }, [connection, engine])
  return useSyncExternalStore(subscribe, read, initial)
}
