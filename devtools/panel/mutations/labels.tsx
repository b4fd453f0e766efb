import type { ReactElement } from 'react'
import { pathsOf } from '../../model/paths.js'
import { brief, pathsText } from '../../model/text.js'
import type { Entry, Source, State } from '../../record/timeline.js'
import { Badge, type Tone } from '../controls.js'

/** Each source's name and colour. */
export const SOURCE_LOOKS: Record<Source, [string, Tone]> = {
  client: ['this client', 'accent'],
  server: ['server', 'violet'],
  snapshot: ['snapshot', 'teal'],
  local: ['local', 'plain'],
  rollback: ['rollback', 'bad'],
  cache: ['cache', 'plain'],
  evict: ['evicted', 'plain'],
}

const STATE_TONES: Record<State, Tone> = {
  queued: 'warn',
  sent: 'accent',
  confirmed: 'good',
  'rolled back': 'bad',
  applied: 'plain',
}

export function SourceBadge({ source }: { source: Source }): ReactElement {
  const [name, tone] = SOURCE_LOOKS[source]
  return <Badge tone={tone}>{name}</Badge>
}

export const StateLabel = ({ state }: { state: State }): ReactElement => (
  <span className={`state ${STATE_TONES[state]}`}>{state}</span>
)

/** What an entry did, in a few characters: the new value, if it changed one path. */
export function outcome(entry: Entry): string {
  const { revision, source } = entry
  const paths = pathsOf(entry)
  if (!revision.changed()) return source === 'client' ? '' : 'no change'
  if (paths.length !== 1) return ''
  const value = revision.nodeAt(paths[0]!)
  return value === undefined
    ? source === 'snapshot'
      ? 'empty'
      : 'deleted'
    : `→ ${brief(value, 60)}`
}

/** An entry's paths as one text. */
export const entryLabel = (entry: Entry): string => pathsText(pathsOf(entry))
