import { memo, useDeferredValue, useMemo, type ReactElement } from 'react'
import { compareKeys } from '../../../src/tree/order.js'
import { age, count, plural, rangeText } from '../../model/text.js'
import type { QueryRecord } from '../../record/query-log.js'
import { Badge, Empty, Search, Select, type Tone } from '../controls.js'
import { useWorkspace } from '../view.js'
import { VirtualList, type ListRow } from '../virtual-list.js'
import { QueryDetail, statusOf } from './detail.js'

const ORDERS = [
  ['path', 'By path'],
  ['updates', 'Most updates'],
  ['newest', 'Newest first'],
] as const

interface CellsProps extends Pick<QueryRecord, 'label' | 'updates'> {
  status: string
  tone: Tone
  range: string
  watchers: number
  age: string
}

const Cells = memo(function Cells(props: CellsProps) {
  const { status, tone, label, range, watchers, updates } = props
  return (
    <>
      <Badge tone={tone}>{status}</Badge>
      <span className="what">
        <bdi>{label}</bdi> <span className="faint">{range}</span>
      </span>
      <span className="figure" aria-label={plural(watchers, 'watcher')}>
        {count(watchers)}
      </span>
      <span className="figure" aria-label={plural(updates, 'update')}>
        {count(updates)}
      </span>
      <span className="figure trip">{props.age}</span>
    </>
  )
})

/** Every query that the client holds or has cached. */
export function QueriesTab(): ReactElement {
  const { session, view, set, now } = useWorkspace()
  const { records, revision } = session.queries
  const { queryOrder = 'path', queryKey } = view
  const needle = view.queryFilter?.trim().toLowerCase()
  const matching = useMemo(
    () =>
      [...records.values()]
        .filter((record) => !needle || record.label.toLowerCase().includes(needle))
        .sort((a, b) => (queryOrder === 'newest' ? b.id - a.id : compareKeys(a.label, b.label))),
    // eslint-disable-next-line react-hooks/exhaustive-deps -- the revision stands for the map's content
    [records, revision, needle, queryOrder],
  )
  const shown =
    queryOrder === 'updates' ? [...matching].sort((a, b) => b.updates - a.updates) : matching
  const selected = queryKey === undefined ? undefined : records.get(queryKey)

  const detailed = useDeferredValue(selected)

  const toRow = ({ query, label, since, updates }: QueryRecord): ListRow => ({
    className: 'query',
    children: (
      <Cells
        {...statusOf(session.client.port, query)}
        {...{ label, updates }}
        range={rangeText(query.range)}
        watchers={query.watchers}
        age={age(now - since)}
      />
    ),
  })

  return (
    <div className="split">
      <div className="pane">
        <div className="toolbar">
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
          <span className="tally">
            {shown.length < records.size && `${count(shown.length)} of `}
            {plural(records.size, 'query', 'queries')}
          </span>
        </div>
        <div className="columns query" aria-hidden>
          <span>Status</span>
          <span>Path and range</span>
          <span className="figure">Watchers</span>
          <span className="figure">Updates</span>
          <span className="figure trip">Age</span>
        </div>
        <VirtualList
          label="Queries"
          count={shown.length}
          keyOf={(index) => shown[index]!.id}
          row={(index) => toRow(shown[index]!)}
          selected={selected ? shown.indexOf(selected) : -1}
          onSelect={(index) => set({ queryKey: shown[index]!.query.key })}
          reveal={queryKey}
          empty={
            records.size ? (
              <Empty title="No query matches the filter" />
            ) : (
              <Empty title="No queries">Each path that the app reads or watches shows here.</Empty>
            )
          }
        />
      </div>
      {detailed ? (
        <QueryDetail key={detailed.id} record={detailed} />
      ) : (
        <div className="detail vacant">
          <Empty title="Select a query">Refetch it, or force its loading and error states.</Empty>
        </div>
      )}
    </div>
  )
}
