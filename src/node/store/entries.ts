// The text of the log's entries.
import type { Change } from '../../server/change.js'
import { restoreState, saveState } from './saved-state.js'

/** The body of a log entry. */
export interface Body {
  changes: Change[]
  /** Its writer takes a checkpoint after it, so the other processes need not. */
  checkpoint?: true
}

function mapStates(change: Change, map: (state: object) => unknown): Change {
  const mapped = <Holder extends { state?: object | undefined }>(holder: Holder): Holder =>
    holder.state ? { ...holder, state: map(holder.state) } : holder
  if (change.type === 'connection') return mapped(change)
  if (change.type !== 'write' || !change.expiries) return change
  return { ...change, expiries: change.expiries.map(mapped) }
}

/** A change as JSON. It holds no NUL and no half of a surrogate pair: JSON escapes both. */
export const encodeChange = (change: Change): string => JSON.stringify(mapStates(change, saveState))

/** The change that parsed JSON stands for. */
export const reviveChange = (parsed: Change): Change => mapStates(parsed, restoreState)

/** The body of an entry with these encoded changes. */
export const encodeBody = (changes: string[], checkpoint = false): string =>
  `{"changes":[${changes.join()}]${checkpoint ? ',"checkpoint":true' : ''}}`

/** Parses an entry's body. */
export function decodeBody(text: string): Body {
  const body = JSON.parse(text) as Body
  return { ...body, changes: body.changes.map(reviveChange) }
}
