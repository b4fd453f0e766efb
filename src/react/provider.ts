'use client'
import {
  createElement,
  useEffect,
  useMemo,
  useState,
  type ReactElement,
  type ReactNode,
} from 'react'
import {
  createClient,
  warnOfClientOptions,
  type ClientOptions,
  type RiptideClient,
} from '../client/client.js'
import { ScopeContext } from './context.js'
import { readLive } from './use-reader.js'

/** Either a `client`, which stays the caller's to close, or the options to make one. */
export interface RiptideProviderProps extends ClientOptions {
  client?: RiptideClient | undefined
  children?: ReactNode
}

/** How long an unmounted provider's client gets to send its writes. */
const DRAIN_MS = 5000

interface Owned {
  url: string | undefined
  client: RiptideClient
  /** Takes over a render's callbacks, which may close over newer state. */
  refresh(props: ClientOptions): void
  /** Connects; the returned function closes after a delay that the next `mount` cancels. */
  mount(): () => void
}

const fixedUrl = ({ url }: ClientOptions): string | undefined =>
  typeof url === 'string' ? url : undefined

/** The props that are a client's options. */
function optionsOf(props: RiptideProviderProps): ClientOptions {
  const options = { ...props }
  delete options.client
  delete options.children
  return options
}

function own(props: ClientOptions): Owned {
  let latest = props
  const url = typeof props.url === 'function' ? () => (latest.url as () => string)() : props.url
  // `owned` keeps a suspended child from connecting a client whose provider may never mount.
  const options = Object.defineProperty({ ...optionsOf(props), url }, 'owned', { value: true })
  const client = createClient(options)
  let cancel: (() => void) | undefined
  return {
    url: fixedUrl(props),
    client,
    refresh(next) {
      latest = next
      Object.assign(options, { auth: next.auth, onError: next.onError, onSend: next.onSend })
    },
    mount() {
      cancel?.()
      client.connect()
      return () => {
        const { writes, events } = client.port
        const close = (): void => {
          cancel?.()
          client.close()
        }
        const closeIfDrained = (): void => void (writes.size || close())
        const timers = [setTimeout(closeIfDrained), setTimeout(close, DRAIN_MS)]
        const stop = events.write.add(closeIfDrained)
        cancel = () => {
          timers.forEach(clearTimeout)
          stop()
        }
      }
    },
  }
}

/** As the first child, its effects run before those of the app, which may write. */
function Lifetime({ owned, props }: { owned: Owned | undefined; props: ClientOptions }): null {
  useEffect(() => owned?.refresh(props))
  useEffect(() => owned?.mount(), [owned])
  return null
}

/**
 * Gives the hooks below it a client. A new `url` string makes a new client; `auth`, `onError` and
 * `onSend` may change on any render; the other options are read once.
 */
export function RiptideProvider(props: RiptideProviderProps): ReactElement {
  if (process.env.NODE_ENV !== 'production') warnOfClientOptions(optionsOf(props))
  const [kept, keep] = useState(() => (props.client ? undefined : own(props)))
  let owned = props.client ? undefined : kept
  if (!props.client && (!owned || owned.url !== fixedUrl(props))) keep((owned = own(props)))
  const client = props.client ?? owned!.client
  const value = useMemo(() => ({ client, read: readLive }), [client])
  return createElement(
    ScopeContext.Provider,
    { value },
    createElement(Lifetime, { owned, props }),
    props.children,
  )
}
