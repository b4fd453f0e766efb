import { useSyncExternalStore, type ReactElement } from 'react'
import { useConnectionStatus, useRiptide } from 'riptide-react'
import { persistenceOf } from 'riptide-react/persistence'
import type { User } from '../schema.js'
import { Avatar } from './avatar.js'

const LABELS = {
  connecting: 'Connecting…',
  ready: 'Connected',
  disconnected: 'Reconnecting…',
  failed: 'Cannot connect',
  closed: 'Closed',
}

interface ConnectionBarProps {
  user: User
  online: boolean
  onSwitch(online: boolean): void
}

/** Who this pane is, how its connection stands, and the switch that cuts it. */
export function ConnectionBar({ user, online, onSwitch }: ConnectionBarProps): ReactElement {
  const { status } = useConnectionStatus()
  return (
    <header className="connection">
      <Avatar user={user} />
      <div>
        <h2>{user}</h2>
        <p className="status" role="status" data-status={status}>
          {online ? LABELS[status] : 'Offline'}
          {status !== 'ready' && <QueuedWrites />}
        </p>
      </div>
      <label className="switch">
        Online
        <input
          type="checkbox"
          role="switch"
          checked={online}
          onChange={(event) => onSwitch(event.target.checked)}
        />
      </label>
    </header>
  )
}

/** The writes that the server has not confirmed, and whether a reload would keep them. */
function QueuedWrites(): string | null {
  const device = persistenceOf(useRiptide())
  const { saved, unsaved } = useSyncExternalStore(device.subscribe, device.getStatus)
  const count = saved + unsaved
  if (!count) return null
  return ` · ${count} ${count === 1 ? 'write' : 'writes'} ${unsaved ? 'queued' : 'saved here'}`
}
