import { useState, type ReactElement } from 'react'
import { RiptideProvider, type RiptideError } from 'riptide-react'
import { RiptideDevtools } from 'riptide-react/devtools'
import type { User, View } from '../schema.js'
import { Board } from './board.js'
import { ConnectionBar } from './connection-bar.js'
import { Explore } from './explore.js'
import { Feed } from './feed.js'
import { Notice } from './notice.js'
import { Toolbar } from './toolbar.js'
import { useUserClient } from './use-user-client.js'
import { WhoIsOnline } from './who-is-online.js'

/** One user's app. Each pane has a client and a connection of its own. */
export function Pane({ user }: { user: User }): ReactElement {
  // The switch outlasts a reload, to show the app starting from what is stored.
  const [online, setOnline] = useState(() => sessionStorage.getItem(user) !== 'offline')
  const [view, setView] = useState<View>('board')
  const [error, setError] = useState<RiptideError>()
  const client = useUserClient(user, online, setError)

  function switchTo(next: boolean) {
    sessionStorage.setItem(user, next ? 'online' : 'offline')
    setOnline(next)
  }

  return (
    <RiptideProvider client={client}>
      <section className="pane" aria-label={user}>
        <ConnectionBar user={user} online={online} onSwitch={switchTo} />
        <Toolbar view={view} onView={setView} />
        {view === 'board' && <Board user={user} />}
        {view === 'feed' && <Feed user={user} />}
        {view === 'explore' && <Explore />}
        {error && <Notice error={error} onDismiss={() => setError(undefined)} />}
        <WhoIsOnline user={user} view={view} />
      </section>
      <RiptideDevtools name={user} />
    </RiptideProvider>
  )
}
