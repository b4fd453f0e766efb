import { useSyncExternalStore } from 'react'
import { createRoot } from 'react-dom/client'
import { RiptideProvider, UUID, useEntries, useRiptide, type Auth } from 'riptide-react'
import { RiptideDevtools } from 'riptide-react/devtools/production'
import { indexedDbPersistence, persistenceOf } from 'riptide-react/persistence'

const url = new URLSearchParams(location.search).get('url')!
const auth: Auth = async ({ call }) => ({ user: await call<string>('login', 'token-of-ada') })
const persistence = indexedDbPersistence({ name: 'todos' })

function Todos() {
  const client = useRiptide()
  const device = persistenceOf(client)
  const { saved } = useSyncExternalStore(device.subscribe, device.getStatus)
  const { data = [], isStale } = useEntries<{ text: string }>(['todos', 'ada'])
  const add = () => client.set(['todos', 'ada', UUID.ascending()], { text: 'A task' })
  return (
    <main>
      <button onClick={add}>Add</button>
      {data.map(([id, { text }]) => (
        <p key={id}>{text}</p>
      ))}
      {isStale && <p>Offline, {saved} saved</p>}
    </main>
  )
}

createRoot(document.getElementById('root')!).render(
  <RiptideProvider url={url} auth={auth} persistence={persistence}>
    <Todos />
    <RiptideDevtools />
  </RiptideProvider>,
)
