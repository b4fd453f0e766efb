// A small app with the devtools in it. A spec sets it up through the page's query string.
import { StrictMode, version as reactVersion } from 'react'
import { createRoot } from 'react-dom/client'
import * as riptide from 'riptide-react'
import { RiptideDevtools } from 'riptide-react/devtools'
import { indexedDbPersistence } from 'riptide-react/persistence'

const { createClient, RiptideProvider, useKeys, useMutation, usePaginatedQuery, useQuery } = riptide
const settings = new URLSearchParams(location.search)
const url = settings.get('socket')!
const password = settings.get('password')
const user = settings.get('user')
const errors: string[] = []
const client = createClient({
  url,
  auth: password
    ? async ({ call }) => void (await call('enter', { word: password }))
    : user
      ? () => ({ user })
      : undefined,
  persistence: user ? indexedDbPersistence({ name: 'checklist', user: () => user }) : undefined,
  onError: (error) => errors.push(error.code),
})
const second = settings.has('second') ? createClient({ url }) : undefined

function Task({ id }: { id: string }) {
  const { data } = useQuery<{ title: string; done: boolean }>(['tasks', id])
  const { merge } = useMutation()
  return (
    <li>
      <label>
        <input
          type="checkbox"
          checked={data?.done ?? false}
          onChange={(event) => merge(['tasks', id], { done: event.target.checked })}
        />
        {data?.title}
      </label>
    </li>
  )
}

function Log({ reverse }: { reverse: boolean }) {
  const { data = [], status, loadMore } = usePaginatedQuery(['log'], { pageSize: 2, reverse })
  return (
    <button onClick={loadMore}>
      More of the log: {status}, {data.length}
    </button>
  )
}

function App() {
  const { data: ids = [], status } = useKeys(['tasks'])
  const { data: project } = useQuery<{ name: string }>(['project'])
  return (
    <main data-status={status}>
      <h1>{project?.name}</h1>
      <p>{status === 'success' ? `${ids.length} tasks` : status}</p>
      <ul>
        {ids.map((id) => (
          <Task key={id} id={id} />
        ))}
      </ul>
      {settings.has('log') && <Log reverse={settings.get('log') === 'reverse'} />}
    </main>
  )
}

const root = createRoot(document.getElementById('root')!)

/** Renders with these props for the devtools, or without them for `null`. */
function render(props: object | null = {}) {
  root.render(
    <StrictMode>
      <RiptideProvider client={client}>
        <App />
        {props && <RiptideDevtools name={second && 'First'} {...props} />}
      </RiptideProvider>
      {props && second && <RiptideDevtools client={second} name="Second" />}
    </StrictMode>,
  )
}

render(JSON.parse(settings.get('props') ?? '{}'))
function hideLog() {
  settings.delete('log')
  render()
}

Object.assign(window, { hideLog, client, second, errors, reactVersion, render, riptide })
