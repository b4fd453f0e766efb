'use client'
import { useEffect, useRef, useState } from 'react'
import { Lease, replacing, type PresenceOptions } from '../client/presence.js'
import type { Checked, HookPath, ValueAt } from '../client/register.js'
import type { Mutation } from '../tree/apply.js'
import type { RiptideError } from '../tree/error.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { useRiptide } from './context.js'
import { updates } from './updates.js'

/** What `usePresence` takes. It may be a new object on each render. */
export interface UsePresenceOptions<Value = unknown> extends PresenceOptions<Value> {
  /** `false` writes nothing, and the path may be incomplete. Default: `true`. */
  enabled?: boolean | undefined
}

/** How a presence fares. */
export interface PresenceResult {
  /** Why the latest attempt failed. The next success clears it. */
  error: RiptideError | undefined
}

const parse = (text: string): Mutation => JSON.parse(text) as Mutation

/**
 * Keeps `value` at `path` while the component is mounted and the client is connected. The path and
 * the value may be new objects on each render: only a change of content is sent.
 */
export function usePresence<const Path extends HookPath>(
  path: Checked<Path>,
  value: NoInfer<ValueAt<Path>>,
  options: NoInfer<UsePresenceOptions<ValueAt<Path>>> = {},
): PresenceResult {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('usePresence', options, { enabled: 1, offline: 1 })
  }
  const { enabled = true, offline } = options
  const client = useRiptide()
  const asText = (content: unknown): string =>
    enabled ? JSON.stringify(replacing(path, content)) : ''
  const farewell = asText(offline)
  const greeting = asText(value)
  const lease = useRef<Lease | undefined>(undefined)
  const [error, setError] = useState<RiptideError>()

  useEffect(
    () => () => {
      if (lease.current) lease.current.onResult = undefined
      lease.current?.end()
      lease.current = undefined
      setError(undefined)
    },
    [client, farewell],
  )
  useEffect(() => {
    if (!farewell) return
    // A change of user ends a lease. A new value is taken to be the new user's.
    if (!lease.current || lease.current.ended)
      lease.current = new Lease(client, parse(farewell), parse(greeting))
    lease.current.onResult = updates.listener?.(setError) ?? setError
    lease.current.update(parse(greeting))
  }, [client, farewell, greeting])

  return { error }
}
