'use client'
import { useEffect, useState } from 'react'
import type { RiptideClient } from '../client/client.js'
import { Lease, replacing, type PresenceOptions } from '../client/presence.js'
import type { Checked, HookPath, ValueAt } from '../tree/register.js'
import type { Mutation } from '../tree/apply.js'
import type { RiptideError } from '../tree/error.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { useRiptide } from './context.js'
import { useKept, useWhileMounted } from './lifetime.js'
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

/** One path of one hook. The mutations are JSON, and empty while the hook is disabled. */
class Place {
  private lease: Lease | undefined
  private greeting: string | undefined

  constructor(
    private readonly client: RiptideClient,
    private readonly farewell: string,
    private readonly onResult: (error?: RiptideError) => void,
  ) {}

  show(greeting: string): void {
    if (!this.farewell || greeting === this.greeting) return
    // A change of user ends a lease. Only a new value is taken to be the new user's.
    if (!this.lease || this.lease.ended) {
      this.lease = new Lease(this.client, parse(this.farewell), parse(greeting))
      this.lease.onResult = updates.listener?.(this.onResult) ?? this.onResult
    }
    this.lease.update(parse(greeting))
    this.greeting = greeting
  }

  leave(): void {
    if (this.lease) this.lease.onResult = undefined
    this.lease?.end()
    this.lease = this.greeting = undefined
    this.onResult()
  }
}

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
  const [error, setError] = useState<RiptideError>()
  const place = useKept(() => new Place(client, farewell, setError), [client, farewell])
  useWhileMounted(() => () => place.leave(), [place])
  useEffect(() => place.show(greeting), [place, greeting])
  return { error }
}
