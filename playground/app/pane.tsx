import { useState, type ReactElement } from 'react'
import { RiptideProvider, type RiptideError } from 'riptide-react'
import type { User } from '../schema.js'
import { Board } from './board.js'
import { ConnectionBar } from './connection-bar.js'
import { Notice } from './notice.js'

/** One user's app. Each pane has a client and a connection of its own. */
export function Pane({ user }: { user: User }): ReactElement {
  const [error, setError] = useState<RiptideError>()
  return (
    <RiptideProvider
      url="/socket"
      auth={async ({ call }) => {
        await call('login', user)
        return { user }
      }}
      onError={setError}
    >
      <section className="pane" aria-label={user}>
        <ConnectionBar user={user} />
        <Board user={user} />
        {error && <Notice error={error} onDismiss={() => setError(undefined)} />}
      </section>
    </RiptideProvider>
  )
}
