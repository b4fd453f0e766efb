import type { ReactElement } from 'react'
import { usePending } from 'riptide-react'

/** Marks a row for as long as the server has not answered a write to it. */
export function Unsaved({ path }: { path: ['tasks' | 'feed', string] }): ReactElement | null {
  return usePending(path) ? <span className="unsaved">Not synced</span> : null
}
