'use client'
import { useMemo } from 'react'
import type { Session } from '../connection/auth.js'
import type { Client } from '../connection/client.js'
import type { RiptideError } from '../tree/error.js'
import { isEqual } from '../tree/record.js'
import { useRiptide } from './context.js'
import { useStore } from './updates.js'

/** Who is logged in. */
export interface AuthResult {
  /** 'pending' until the `auth` function has answered. Going offline changes nothing. */
  status: 'pending' | 'anonymous' | 'authenticated' | 'failed'
  /** The `user` that the `auth` function returned, while 'authenticated'. */
  user: Session['user']
  /** Why the login failed, or why it is being tried again. */
  error: RiptideError | undefined
  /** Runs the `auth` function again. A failure also shows here, so the promise may be ignored. */
  reauthenticate: () => Promise<void>
}

type State = Omit<AuthResult, 'reauthenticate'>

const PENDING: State = { status: 'pending', user: undefined, error: undefined }

/** Follows a connection's login. Its results keep their identity. */
function follow(connection: Client): Parameters<typeof useStore<AuthResult>> {
  const { link, login } = connection
  const reauthenticate = (): Promise<void> => {
    const done = connection.reauthenticate()
    done.catch(() => {})
    return done
  }
  const initial = { ...PENDING, reauthenticate }
  let last = initial

  function stateNow(): State {
    const { denial, state } = link
    const { session } = login
    if (denial || (!session && connection.options.auth)) {
      const isTrying = state.status === 'connecting' || state.nextRetryAt !== undefined
      const failed = link.failure ?? (denial && !isTrying)
      return {
        status: failed ? 'failed' : 'pending',
        user: undefined,
        error: state.error ?? denial,
      }
    }
    const user = session?.user ?? undefined
    const error = state.error?.code === 'callback' ? state.error : undefined
    return { status: user === undefined ? 'anonymous' : 'authenticated', user, error }
  }

  function subscribe(wake: () => void): () => void {
    const stops = [link.onState.add(wake), login.onLogin.add(wake)]
    connection.start()
    return () => stops.forEach((stop) => stop())
  }

  function read(): AuthResult {
    const next = { ...stateNow(), reauthenticate }
    return isEqual(last, next) ? last : (last = next)
  }

  return [subscribe, read, () => initial]
}

/** The state of the login that the `auth` option makes. */
export function useAuth(): AuthResult {
  const { connection } = useRiptide()
  const [subscribe, read, initial] = useMemo(() => follow(connection), [connection])
  return useStore(subscribe, read, initial)
}
