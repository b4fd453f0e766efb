import { memo, useDeferredValue, useMemo, type ReactElement } from 'react'
import { compareKeys } from '../../../src/tree/order.js'
import {
  oldestOf,
  optionsText,
  statusOf,
  STATUSES,
  updatesOf,
  watchersOf,
  type QueryRow,
  type Reader,
  type Status,
} from '../../model/query-rows.js'
import { age, count, plural } from '../../model/text.js'
import { Badge, Empty, Search, Select, type Tone } from '../controls.js'
import { useWorkspace, type View } from '../view.js'
import { VirtualList, type ListRow } from '../virtual-list.js'
import { QueryDetail } from './detail.js'
import { KindBadge, QUERY_TONES, statusLook } from './labels.js'

const ORDERS = [
  ['path', 'By path'],
  ['updates', 'Most updates'],
  ['newest', 'Newest first'],
] as const

const byPath = (a: QueryRow, b: QueryRow): number =>
  compareKeys(a.label, b.label) || compareKeys(optionsText(a), optionsText(b))

const COMPARISONS: Record<Required<View>['queryOrder'], (a: QueryRow, b: QueryRow) => number> = {
  path: byPath,
  updates: (a, b) => updatesOf(b) - updatesOf(a) || byPath(a, b),
  newest: (a, b) => oldestOf(b).id - oldestOf(a).id,
}

interface CellsProps {
  status: string
  tone: Tone
  label: string
  options: string
  reader: Reader
  watchers: number
  updates: number
  age: string
}

const Cells = memo(function Cells(props: CellsProps) {
  const { status, tone, label, options, reader, watchers, updates } = props
  return (
    <>
      <Badge tone={tone}>{status}</Badge>
      <span className="subject">
        <span className="what">
          <bdi>{label}</bdi> <span className="faint">{options}</span>
        </span>
        <KindBadge reader={reader} />
      </span>
      <span className="figure watchers" aria-label={plural(watchers, 'watcher')}>
        {count(watchers)}
      </span>
      <span className="figure" aria-label={plural(updates, 'update')}>
        {count(updates)}
      </span>
      <span className="figure trip">{props.age}</span>
    </>
  )
})

/** How many rows have each status. Pressing one shows only those. */
function StatusCounts({ statuses }: { statuses: readonly Status[] }): ReactElement {
  const { view, set } = useWorkspace()
  return (
    <div className="statuses" role="group" aria-label="Filter by status">
      {STATUSES.map((status) => {
        const total = statuses.reduce((sum, each) => sum + Number(each === status), 0)
        const pressed = view.queryStatus === status
        return (
          <button
            key={status}
            type="button"
            className="button"
            aria-pressed={pressed}
            onClick={() => set({ queryStatus: pressed ? undefined : status })}
          >
            {status} <Badge tone={total ? QUERY_TONES[status] : 'plain'}>{count(total)}</Badge>
          </button>
        )
      })}
    </div>
  )
}

/** Every query that the client holds or has cached, with one row for a paged list or a list. */
export function QueriesTab(): ReactElement {
  const { session, view, set, now, queries: all } = useWorkspace()
  const { port } = session.client
  const { queryOrder = 'path', queryKey, queryStatus } = view
  const needle = view.queryFilter?.trim().toLowerCase()
  const [matching, statuses] = useMemo(() => {
    const rows = all.filter(({ label }) => !needle || label.toLowerCase().includes(needle))
    return [rows.sort(COMPARISONS[queryOrder]), rows.map((row) => statusOf(port, row))]
  }, [port, all, needle, queryOrder])
  const shown = queryStatus ? matching.filter((_, at) => statuses[at] === queryStatus) : matching
  const detailedKey = useDeferredValue(queryKey)
  const detailed = all.find(({ key }) => key === detailedKey)

  function toRow(row: QueryRow): ListRow {
    const [status, tone] = statusLook(port, row)
    return {
      className: 'query',
      children: (
        <Cells
          {...{ status, tone }}
          label={row.label}
          options={optionsText(row)}
          reader={row.reader}
          watchers={watchersOf(row)}
          updates={updatesOf(row)}
          age={age(now - oldestOf(row).since)}
        />
      ),
    }
  }

  return (
    <div className="split">
      <div className="pane">
        <div className="toolbar wrapping">
          <Search
            label="Filter by path"
            value={view.queryFilter}
            onChange={(queryFilter) => set({ queryFilter })}
          />
          <Select
            label="Order"
            value={queryOrder}
            options={ORDERS}
            onChange={(order) => set({ queryOrder: order })}
          />
          <StatusCounts statuses={statuses} />
        </div>
        <div className="columns query" aria-hidden>
          <span>Status</span>
          <span>Path and options</span>
          <span className="figure watchers">Watchers</span>
          <span className="figure">Updates</span>
          <span className="figure trip">Age</span>
        </div>
        <VirtualList
          label="Queries"
          count={shown.length}
          keyOf={(index) => shown[index]!.key}
          row={(index) => toRow(shown[index]!)}
          selected={shown.findIndex(({ key }) => key === queryKey)}
          onSelect={(index) => set({ queryKey: shown[index]!.key })}
          reveal={queryKey}
          empty={
            all.length ? (
              <Empty title="No query matches the filters" />
            ) : (
              <Empty title="No queries">Each path that the app reads or watches shows here.</Empty>
            )
          }
        />
      </div>
      {detailed ? (
        <QueryDetail key={detailed.key} row={detailed} />
      ) : (
        <div className="detail vacant">
          <Empty title="Select a query">
            Explore its data, refetch it, or force its loading and error states.
          </Empty>
        </div>
      )}
    </div>
  )
}
