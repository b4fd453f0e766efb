import { Text, View } from 'react-native'
import { RiptideProvider, UUID, useEntries, useMutation, type Auth } from 'riptide-react'
import { createPersistence } from 'riptide-react/persistence'
import { storage } from './storage'
import { useDeviceState } from './use-device-state'

const persistence = createPersistence({ name: 'todos', storage })

function Todos({ user }: { user: string }) {
  useDeviceState()
  const { data = [], isStale } = useEntries<{ text: string }>(['todos', user])
  const { set } = useMutation()
  const add = () => set(['todos', user, UUID.ascending()], { text: 'A task' })
  return (
    <View>
      <Text onPress={add}>Add</Text>
      {data.map(([id, { text }]) => (
        <Text key={id}>{text}</Text>
      ))}
      {isStale && <Text>Offline</Text>}
    </View>
  )
}

export function App({ url, user, token }: { url: string; user: string; token: string }) {
  const auth: Auth = async ({ call }) => ({ user: await call<string>('login', token) })
  return (
    <RiptideProvider url={url} auth={auth} persistence={persistence}>
      <Todos user={user} />
    </RiptideProvider>
  )
}
