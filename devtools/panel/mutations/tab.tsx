import { memo, useDeferredValue, useMemo, type ReactElement } from 'react'
import { pathFilter } from '../../model/paths.js'
import { clock, count, duration, plural } from '../../model/text.js'
import { SOURCES, STATES, type Entry, type State } from '../../record/timeline.js'
import { Button, Empty, Search, Select } from '../controls.js'
import { useFiltered } from '../use-filtered.js'
import { useWorkspace } from '../view.js'
import { VirtualList, type ListRow } from '../virtual-list.js'
import { EntryDetail } from './detail.js'
import { entryLabel, outcome, SOURCE_LOOKS, SourceBadge, StateLabel } from './labels.js'

const SOURCE_OPTIONS = [
  [undefined, 'All sources'] as const,
  ...SOURCES.map((source) => [source, SOURCE_LOOKS[source][0]] as const),
]
const STATE_OPTIONS = [
  [undefined, 'All states'] as const,
  ...STATES.map((state) => [state, state] as const),
]

/** An entry changes in place, and only along with its `state`. */
const Cells = memo(function Cells({ entry, state }: { entry: Entry; state: State }) {
  const { time, source, reason, roundTrip } = entry
  const refused = state === 'rolled back'
  return (
    <>
      <span className="time">{clock(time)}</span>
      <SourceBadge source={source} />
      <span className="what">
        <bdi>{entryLabel(entry)}</bdi>{' '}
        <span className={refused ? 'reason' : 'faint'}>{refused ? reason : outcome(entry)}</span>
      </span>
      <StateLabel state={state} />
      <span className="figure trip">{roundTrip !== undefined && duration(roundTrip)}</span>
    </>
  )
})

const rowOf = (entry: Entry): ListRow => ({
  className: entry.state === 'rolled back' ? 'entry refused' : 'entry',
  children: <Cells entry={entry} state={entry.state} />,
})

/** The timeline, newest first, beside the selected entry. */
export function MutationsTab(): ReactElement {
  const { session, view, set, entries } = useWorkspace()
  const { source, state, entry, paused, imported } = view
  const detailed = useDeferredValue(entry)
  const all = entries()
  const onPath = useMemo(() => pathFilter(view.pathFilter ?? ''), [view.pathFilter])
  const { passed, busy } = useFiltered(all, onPath)
  const shown = passed.filter(
    (each) => (!source || each.source === source) && (!state || each.state === state),
  )
  const unseen = paused && !imported ? session.timeline.lastId - (view.pausedAt ?? 0) : 0

  function clear(): void {
    session.timeline.clear()
    session.refresh()
    set({ entry: undefined, paused: paused && [], pausedAt: session.timeline.lastId })
  }

  return (
    <div className="split">
      <div className="pane">
        <div className="toolbar">
          <Search
            label="Filter by path"
            value={view.pathFilter}
            onChange={(text) => set({ pathFilter: text })}
          />
          <Select
            label="Source"
            value={source}
            options={SOURCE_OPTIONS}
            onChange={(next) => set({ source: next })}
          />
          <Select
            label="State"
            value={state}
            options={STATE_OPTIONS}
            onChange={(next) => set({ state: next })}
          />
          <span className="tally">
            {shown.length < all.length && `${busy ? '…' : count(shown.length)} of `}
            {plural(all.length, 'entry', 'entries')}
            {unseen > 0 && `, ${count(unseen)} new`}
          </span>
          <Button
            icon={paused ? 'play' : 'pause'}
            label={paused ? 'Resume' : 'Pause'}
            data-on={Boolean(paused)}
            disabled={Boolean(imported)}
            onClick={() =>
              set({
                paused: paused ? undefined : session.timeline.entries.toArray(),
                pausedAt: session.timeline.lastId,
              })
            }
          />
          <Button
            icon="clear"
            label="Clear the timeline"
            disabled={Boolean(imported)}
            onClick={clear}
          />
        </div>
        <div className="columns entry" aria-hidden>
          <span className="time">Time</span>
          <span>Source</span>
          <span>Paths</span>
          <span>State</span>
          <span className="figure trip">Round trip</span>
        </div>
        <VirtualList
          label="Timeline"
          count={shown.length}
          keyOf={(index) => shown[index]!.id}
          row={(index) => rowOf(shown[index]!)}
          selected={entry ? shown.indexOf(entry) : -1}
          onSelect={(index) => set({ entry: shown[index] })}
          indexOf={(id) => shown.findIndex((each) => each.id === id)}
          reveal={entry?.id}
          empty={
            all.length ? (
              <Empty title={busy ? 'Filtering…' : 'No entry matches the filters'} />
            ) : (
              <Empty title="No changes yet">
                Writes, casts and snapshots show here as they happen.
              </Empty>
            )
          }
        />
      </div>
      {detailed ? (
        <EntryDetail key={detailed.id} entry={detailed} />
      ) : (
        <div className="detail vacant">
          <Empty title="Select an entry">See what it changed, and which queries it woke.</Empty>
        </div>
      )}
    </div>
  )
}
