import type { ReactElement } from 'react'
import type { RiptideError } from 'riptide-react'
import { Icon } from './icon.js'

interface NoticeProps {
  error: RiptideError
  onDismiss(): void
}

/** Says why something failed. A rule's own words are in `error.reason`. */
export function Notice({ error, onDismiss }: NoticeProps): ReactElement {
  // All this app's conditions are that a task is still there.
  const reason = error.code === 'conflict' ? 'That task has been deleted.' : error.reason
  return (
    <div className="notice" role="alert">
      <p>
        {reason && <strong>Rolled back. </strong>}
        {reason || error.message}
      </p>
      <button className="quiet" title="Dismiss" onClick={onDismiss}>
        <Icon name="close" />
      </button>
    </div>
  )
}
