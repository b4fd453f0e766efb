import { useState, type ReactElement } from 'react'
import { useEntries, usePresence, UUID } from 'riptide-react'
import type { User, View } from '../schema.js'
import { Avatar } from './avatar.js'

const DOING: Record<View, string> = {
  board: 'on the board',
  feed: 'on the feed',
  explore: 'exploring',
}

/** Announces this pane, and lists all that are connected. The server removes those that are not. */
export function WhoIsOnline({ user, view }: { user: User; view: View }): ReactElement {
  // A key for each pane, not each user: closing one of two tabs must not remove the other.
  const [me] = useState(UUID.ascending)
  usePresence(['online', me], { user, view })
  const { data: panes, isStale } = useEntries(['online'])

  return (
    <footer className="presence">
      {panes && !isStale ? (
        <ul aria-label="Who is online">
          {panes.map(([id, pane]) => (
            <li key={id}>
              <Avatar user={pane.user} />
              {id === me ? 'You' : `${pane.user} is ${DOING[pane.view]}`}
            </li>
          ))}
        </ul>
      ) : (
        'Connect to see who is online.'
      )}
    </footer>
  )
}
