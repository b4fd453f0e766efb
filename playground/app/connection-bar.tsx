import { useState, type ReactElement } from 'react'
import { useConnectionStatus, useRiptide } from 'riptide-react'
import type { User } from '../schema.js'
import { Avatar } from './avatar.js'

const LABELS = {
  connecting: 'Connecting…',
  ready: 'Connected',
  disconnected: 'Reconnecting…',
  failed: 'Cannot connect',
  closed: 'Closed',
}

/** Who this pane is, how its connection stands, and the switch that cuts it. */
export function ConnectionBar({ user }: { user: User }): ReactElement {
  const { connection } = useRiptide()
  const { status, pendingWrites } = useConnectionStatus()
  const [online, setOnline] = useState(true)

  function toggle() {
    if (online) connection.transport.disconnect()
    else connection.transport.connect()
    setOnline(!online)
  }

  return (
    <header className="connection">
      <Avatar user={user} />
      <div>
        <h2>{user}</h2>
        <p className="status" role="status" data-status={status}>
          {online ? LABELS[status] : 'Offline'}
          {status !== 'ready' &&
            pendingWrites > 0 &&
            ` · ${pendingWrites} ${pendingWrites === 1 ? 'write' : 'writes'} queued`}
        </p>
      </div>
      <label className="switch">
        Online
        <input type="checkbox" role="switch" checked={online} onChange={toggle} />
      </label>
    </header>
  )
}
