import type { ReactElement } from 'react'
import type { ListInfo } from '../../../src/client/live-lists.js'
import {
  forcedOf,
  oldestOf,
  optionsText,
  updatesOf,
  watchersOf,
  type QueryRow,
} from '../../model/query-rows.js'
import { age, plural } from '../../model/text.js'
import { Button } from '../controls.js'
import { useWorkspace } from '../view.js'
import { QueryData } from './data.js'
import { KindBadge, StatusBadge } from './labels.js'

const SERVED: Record<ListInfo['source'], string> = {
  index: 'An index serves it: only its rows are sent.',
  branch: 'No index serves it: the whole branch is loaded.',
  unknown: 'The server has not yet said whether an index serves it.',
}

/** How a row gets its data and its changes. */
function supply({ reader, records }: QueryRow): string {
  if (reader.kind === 'list') {
    const { count: matches, source } = reader.list
    const { known, listed } = records[0]!.query
    const covered = source === 'index' && known && !listed
    const served = covered ? 'An index fits it, but a wider query has its rows.' : SERVED[source]
    return matches === undefined ? served : `${plural(matches, 'match', 'matches')}. ${served}`
  }
  if (reader.kind === 'paged') {
    const more = reader.result?.hasMore ? ' There are more rows to load.' : ''
    return `Its pages are in ${plural(records.length, 'query', 'queries')}.${more}`
  }
  const { subscribed, live } = records[0]!.query
  if (subscribed) return 'It has a subscription of its own.'
  return live ? 'A wider query brings its changes.' : 'It has no subscription.'
}

/** The selected row: its data, and the means to refetch it or force its state. */
export function QueryDetail({ row }: { row: QueryRow }): ReactElement {
  const { session, set, now, say, attempt } = useWorkspace()
  const { port } = session.client
  const queries = row.records.map(({ query }) => query)
  const error = queries.find((query) => query.error)?.error
  const updatedAt = Math.max(...row.records.map((record) => record.updatedAt ?? 0))
  const forced = forcedOf(row)

  async function refetch(): Promise<void> {
    await Promise.all(queries.map(({ path, range }) => port.fetch(path, range)))
    say('Refetched.')
  }

  const force = (state: 'loading' | 'error'): ReactElement => (
    <Button
      aria-pressed={forced === state}
      onClick={() => {
        for (const query of queries) {
          session.queries.force(query, forced === state ? undefined : state)
        }
        session.refresh()
      }}
    >
      Force {state}
    </Button>
  )

  return (
    <div className="detail" role="region" aria-label="Selected query">
      <div className="toolbar">
        <Button icon="refresh" onClick={() => attempt(refetch())}>
          Refetch
        </Button>
        {force('loading')}
        {force('error')}
        <Button
          icon="close"
          label="Close the query"
          data-end
          onClick={() => set({ queryKey: undefined })}
        />
      </div>
      <div className="body explorer">
        <h2>
          <bdi>{row.label}</bdi> <span className="faint">{optionsText(row)}</span>
        </h2>
        <p className="summary">
          <StatusBadge port={port} row={row} />
          <KindBadge reader={row.reader} />
          <span className="faint">
            {plural(watchersOf(row), 'watcher')} · {plural(updatesOf(row), 'update')}
            {updatedAt > 0 && `, the last ${age(now - updatedAt)} ago`} ·{' '}
            {age(now - oldestOf(row).since)} old
          </span>
        </p>
        {error ? (
          <p className="callout bad">{error.message}</p>
        ) : (
          <p className="faint">{supply(row)}</p>
        )}
        <QueryData row={row} />
      </div>
    </div>
  )
}
