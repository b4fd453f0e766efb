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
import { isHotUpdate } from '../client/hot-update.js'
import { ScopeContext } from './context.js'
import { depart, seat } from './departure.js'
import { useWhileMounted } from './lifetime.js'
import { readLive } from './use-reader.js'

/** Either a `client`, which stays the caller's to close, or the options to make one. */
export interface RiptideProviderProps extends ClientOptions {
  client?: RiptideClient | undefined
  children?: ReactNode
}

interface Owned {
  url: string | undefined
  client: RiptideClient
  /** Takes over a render's callbacks, which may close over newer state. */
  refresh(props: ClientOptions): void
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
  return {
    url: fixedUrl(props),
    client,
    refresh(next) {
      latest = next
      Object.assign(options, { auth: next.auth, onError: next.onError, onSend: next.onSend })
    },
  }
}

/** Connects a provider's own client. Returns what sends it on its way. */
function mountOwned(client: RiptideClient): () => void {
  const leave = seat(client)
  client.connect()
  return () => {
    leave()
    depart(client)
  }
}

/** In development: the callers' clients that providers have let go of in this commit. */
const dropped = /* @__PURE__ */ new Set<RiptideClient>()

/** A caller's client is left open, unless an edit of its module has made it anew. */
function mountGiven(client: RiptideClient): () => void {
  const leave = seat(client)
  if (process.env.NODE_ENV === 'production') return leave
  for (const former of dropped) if (isHotUpdate(former, client)) depart(former)
  return () => {
    leave()
    dropped.add(client)
    void Promise.resolve().then(() => dropped.delete(client))
  }
}

interface MountProps {
  client: RiptideClient
  owned: Owned | undefined
  props: ClientOptions
}

/** As the first child, its effects run before those of the app, which may write. */
function Mount({ client, owned, props }: MountProps): null {
  useEffect(() => owned?.refresh(props))
  useWhileMounted(() => (owned ? mountOwned : mountGiven)(client), [client])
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
    createElement(Mount, { client, owned, props }),
    props.children,
  )
}
