'use client'
import { useMemo } from 'react'
import { INITIAL_STATE, type LinkState } from '../connection/link.js'
import { useRiptide } from './context.js'
import { track } from './track.js'
import { useStore } from './updates.js'

/** Where the connection stands. A component renders only for the fields that it reads. */
export interface ConnectionStatus extends LinkState {
  /** Writes that the server has not answered. */
  pendingWrites: number
  /** Tries again at once, also after giving up. */
  reconnect(): void
}

/** The state of the connection and of the unanswered writes. */
export function useConnectionStatus(): ConnectionStatus {
  const { connection, port } = useRiptide()
  const { subscribe, read, initial } = useMemo(() => {
    const { link } = connection
    const { writes, events } = port
    const reconnect = (): void => link.reconnect()
    const beforeHydration = { ...INITIAL_STATE, pendingWrites: 0, reconnect }
    return {
      subscribe(wake: () => void) {
        const stops = [link.onState.add(wake), events.write.add(wake)]
        connection.start()
        return () => stops.forEach((stop) => stop())
      },
      read: track(() => ({ ...link.state, pendingWrites: writes.size, reconnect })),
      initial: () => beforeHydration,
    }
  }, [connection, port])
  return useStore(subscribe, read, initial)
}
