import { useLayoutEffect, useState } from 'react'
import { createClient, type RiptideClient, type RiptideError } from 'riptide-react'
import { indexedDbPersistence } from 'riptide-react/persistence'
import type { User } from '../schema.js'

/**
 * A client that lasts as long as the page, and follows the offline switch. An app without such a
 * switch gives the same options to `<RiptideProvider>`, which then opens and closes the client.
 */
export function useUserClient(
  user: User,
  online: boolean,
  onError: (error: RiptideError) => void,
): RiptideClient {
  // Making a client opens nothing, so it is safe during a render.
  const [client] = useState(() =>
    createClient({
      url: '/socket',
      async auth({ call }) {
        await call('login', user)
        return { user }
      },
      // Each pane stands for a device of its own. Clients of one name would share one queue.
      persistence: indexedDbPersistence({
        name: `playground-${user}`,
        user: () => user,
        // Raised when the shape of the rows changes, so that older ones never show.
        version: 2,
      }),
      onError,
    }),
  )

  // A layout effect runs before the hooks below subscribe, which would connect.
  useLayoutEffect(() => {
    if (online) client.connect()
    else client.connection.transport.disconnect()
  }, [client, online])

  return client
}
