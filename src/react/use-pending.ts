'use client'
import { useMemo } from 'react'
import type { Checked } from '../tree/register.js'
import { unansweredOf } from '../client/unanswered.js'
import { formatPath, toPath, type PathInput } from '../tree/path.js'
import { useRiptide } from './context.js'
import { useStore } from './updates.js'

// A server has no writes, so hydration must not see any.
const none = (): boolean => false

/** Whether a write at, above or under a path has not been answered by the server. */
export function usePending<const Path extends PathInput>(path: Checked<Path>): boolean {
  const { port } = useRiptide()
  const key = formatPath(toPath(path))
  const { subscribe, read } = useMemo(() => {
    const path = JSON.parse(key) as string[]
    return {
      subscribe: (wake: () => void) => {
        // The device's writes are restored once the client has started.
        port.connection.start()
        return unansweredOf(port).watch(path, wake)
      },
      read: () => unansweredOf(port).touches(path),
    }
  }, [port, key])
  return useStore(subscribe, read, none)
}
