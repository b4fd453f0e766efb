import type { ReactElement } from 'react'
import type { RiptideError } from 'riptide-react'
import { Icon } from './icon.js'

interface NoticeProps {
  error: RiptideError
  onDismiss(): void
}

/** Says why something failed. For a refusal, `error.body` is the reason that the rule gave. */
export function Notice({ error, onDismiss }: NoticeProps): ReactElement {
  const reason = error.code === 'refused' && typeof error.body === 'string' && error.body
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
