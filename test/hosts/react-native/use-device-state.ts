import NetInfo from '@react-native-community/netinfo'
import { useEffect } from 'react'
import { AppState } from 'react-native'
import { useRiptide } from 'riptide-react'

export function useDeviceState() {
  const client = useRiptide()
  useEffect(() => {
    const link = client.connection.transport
    const app = AppState.addEventListener('change', (state) => {
      if (state === 'background') link.disconnect()
      if (state === 'active') client.connect()
    })
    let network: string | undefined
    const stop = NetInfo.addEventListener(({ type }) => {
      // A socket does not outlive its network, and nothing tells it so.
      if (network && type !== network && AppState.currentState !== 'background') link.reconnect()
      network = type
    })
    return () => {
      app.remove()
      stop()
    }
  }, [client])
}
