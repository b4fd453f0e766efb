import type { ReactElement } from 'react'
import type { ListInfo } from '../../../src/client/live-lists.js'
import type { Port } from '../../../src/sync/port.js'
import {
  forcedOf,
  statusOf,
  type QueryRow,
  type Reader,
  type Status,
} from '../../model/query-rows.js'
import { Badge, type Tone } from '../controls.js'

/** The colour of each status. */
export const QUERY_TONES: Record<Status, Tone> = {
  active: 'good',
  pending: 'accent',
  failed: 'bad',
  cached: 'plain',
}

const LIST_LOOKS: Record<ListInfo['source'], [string, Tone]> = {
  index: ['list · index', 'teal'],
  branch: ['list · no index', 'violet'],
  unknown: ['list', 'plain'],
}

/** A row's status, or the state that it is forced into. */
export function statusLook(port: Port, row: QueryRow): [string, Tone] {
  const forced = forcedOf(row)
  if (forced) return [`forced ${forced}`, 'warn']
  const status = statusOf(port, row)
  return [status, QUERY_TONES[status]]
}

export function StatusBadge({ port, row }: { port: Port; row: QueryRow }): ReactElement {
  const [text, tone] = statusLook(port, row)
  return <Badge tone={tone}>{text}</Badge>
}

/** Marks a row that stands for a paged list or a list. */
export function KindBadge({ reader }: { reader: Reader }): ReactElement | null {
  if (reader.kind === 'query') return null
  const [text, tone] = reader.kind === 'list' ? LIST_LOOKS[reader.list.source] : ['paged', 'plain']
  return <Badge tone={tone as Tone}>{text}</Badge>
}
