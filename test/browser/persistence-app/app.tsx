import { StrictMode, Suspense, useSyncExternalStore } from 'react'
import {
  HydrationBoundary,
  RiptideProvider,
  UUID,
  useEntries,
  useQuery,
  useRiptide,
} from 'riptide-react'
import { indexedDbPersistence, persistenceOf } from 'riptide-react/persistence'

function Todos() {
  const { merge } = useRiptide()
  const { data, status, isStale } = useEntries(['todos'])
  function add(event) {
    if (event.key !== 'Enter') return
    merge(['todos', UUID.ascending()], { title: event.target.value })
    event.target.value = ''
  }
  return (
    <>
      <input aria-label="New todo" onKeyDown={add} />
      <p id="data">{status === 'success' ? (isStale ? 'stale' : 'live') : status}</p>
      <ul>
        {data?.map(([key, { title }]) => (
          <li key={key}>{title}</li>
        ))}
      </ul>
    </>
  )
}

function Saving() {
  const device = persistenceOf(useRiptide())
  const status = useSyncExternalStore(device.subscribe, device.getStatus, () => undefined)
  const { state = 'loading', unsaved = 0, saved = 0 } = status ?? {}
  return <p id="saving">{`${state}, ${unsaved} unsaved, ${saved} saved`}</p>
}

/** Reads a path that the server does not render. */
export function Count() {
  return <output>{useQuery(['stats', 'n']).data ?? 'none'}</output>
}

export function App({ url, state, onError, children }) {
  const persistence = indexedDbPersistence({ name: 'todos' })
  const reconnect = { initialDelay: 50, maxDelay: 200 }
  return (
    <StrictMode>
      <RiptideProvider {...{ url, persistence, reconnect, onError }}>
        <HydrationBoundary state={state}>
          <Todos />
          <Saving />
          <Suspense>{children}</Suspense>
        </HydrationBoundary>
      </RiptideProvider>
    </StrictMode>
  )
}
