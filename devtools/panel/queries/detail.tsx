import { useMemo, type ReactElement } from 'react'
import { describeQuery, type SubscriptionInfo } from '../../../src/client/events.js'
import type { Port, Query } from '../../../src/sync/port.js'
import { child, keysOf, nodeAt, type Node } from '../../../src/tree/node.js'
import type { Range } from '../../../src/tree/range.js'
import { age, count, pathText, rangeText } from '../../model/text.js'
import type { QueryRecord } from '../../record/query-log.js'
import { Badge, Button, Facts, Section, type Tone } from '../controls.js'
import { JsonView } from '../json-view.js'
import { useWorkspace } from '../view.js'

const TONES: Record<SubscriptionInfo['status'], Tone> = {
  active: 'good',
  pending: 'accent',
  failed: 'bad',
  cached: 'plain',
  removed: 'plain',
}

/** The rows of a range that are shown. */
const MOST_ROWS = 20

/** The start of a range, as an object of nodes, and whether there is more. */
function firstRows(node: Node, range: Range | undefined): [unknown, boolean] {
  if (!range) return [node, false]
  const keys = keysOf(node, { ...range, limit: Math.min(range.limit ?? Infinity, MOST_ROWS + 1) })
  const rows = keys.slice(0, MOST_ROWS).map((key) => [key, child(node, key)])
  return [rows.length ? Object.fromEntries(rows) : undefined, keys.length > MOST_ROWS]
}

/** A query's status, or the state that it is forced into. */
export function statusOf(port: Port, query: Query): { status: string; tone: Tone } {
  const { status } = describeQuery(port, query)
  if (!query.forced) return { status, tone: TONES[status] }
  return { status: `forced ${query.forced === 'loading' ? 'loading' : 'error'}`, tone: 'warn' }
}

/** The selected query: its data, and the means to refetch it or force its state. */
export function QueryDetail({ record }: { record: QueryRecord }): ReactElement {
  const { session, set, now, present, say, attempt } = useWorkspace()
  const { port } = session.client
  const { query, since, updates, updatedAt } = record
  const { path, range, end, error, forced } = query
  const node = nodeAt(present.trees.visible, path)
  const [data, cut] = useMemo(
    () => firstRows(node, range && { ...range, max: end }),
    [node, range, end],
  )
  const { status, tone } = statusOf(port, query)
  const current = forced === undefined || forced === 'loading' ? forced : 'error'

  const force = (state: 'loading' | 'error'): ReactElement => (
    <Button
      aria-pressed={current === state}
      onClick={() => {
        session.queries.force(query, current === state ? undefined : state)
        session.refresh()
      }}
    >
      Force {state}
    </Button>
  )

  return (
    <div className="detail" role="region" aria-label="Selected query">
      <div className="toolbar">
        <Button
          icon="refresh"
          onClick={() => attempt(port.fetch(path, range).then(() => say('Refetched.')))}
        >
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
      <div className="body" tabIndex={0}>
        <h2>{pathText(path)}</h2>
        {error && <p className="callout bad">{error.message}</p>}
        <Facts
          facts={{
            Status: <Badge tone={tone}>{status}</Badge>,
            Range: rangeText(range) || 'all',
            Watchers: count(query.watchers),
            Updates: count(updates) + (updatedAt ? `, the last ${age(now - updatedAt)} ago` : ''),
            Age: age(now - since),
            Subscription: query.subscribed
              ? 'its own'
              : query.live
                ? 'through a wider query'
                : 'none',
          }}
        />
        <Section title="Data">
          {data === undefined ? (
            <p className="faint">Nothing.</p>
          ) : (
            <JsonView value={data} rest="The State tab has all of it." />
          )}
          {cut && (
            <p className="faint">The first {MOST_ROWS} rows. The State tab has all of them.</p>
          )}
        </Section>
      </div>
    </div>
  )
}
