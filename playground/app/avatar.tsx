import type { ReactElement } from 'react'
import type { User } from '../schema.js'

export function Avatar({ user }: { user: User }): ReactElement {
  return (
    <span className="avatar" data-user={user} aria-hidden>
      {user[0]}
    </span>
  )
}
