import { useMemo, type MouseEvent, type ReactElement, type ReactNode } from 'react'
import { writeId } from '../../../src/client/events.js'
import type { Query, WriteData } from '../../../src/sync/port.js'
import { isBranch, nodeAt } from '../../../src/tree/node.js'
import type { Path } from '../../../src/tree/path.js'
import { writePaths } from '../../model/paths.js'
import { optionsText, rowsOf, type QueryRow } from '../../model/query-rows.js'
import { brief, clock, count, pathsText, pathText } from '../../model/text.js'
import {
  differs,
  explain,
  lastEntry,
  type Effect,
  type Standing,
  type Why,
} from '../../model/why.js'
import type { Entry, Source } from '../../record/timeline.js'
import { Badge, Button, Section, type Tone } from '../controls.js'
import { entryLabel, SourceBadge, StateLabel } from '../mutations/labels.js'
import { KindBadge, StatusBadge } from '../queries/labels.js'
import { useWorkspace } from '../view.js'

/** The most writes, and the most queries, that are listed. */
const MOST_LISTED = 5

const STANDINGS: Record<Standing, [badge: string, Tone, meaning: string]> = {
  pending: ['pending', 'warn', 'The server has not confirmed this.'],
  local: ['local', 'plain', 'Written locally, and never sent.'],
  confirmed: ['confirmed', 'good', 'The server has confirmed this.'],
  cached: ['from a cache', 'warn', 'The server has not confirmed this on this connection.'],
  unknown: ['not pending', 'plain', 'No query has read all of this on this connection.'],
}

const CAUSES: Record<Source, string> = {
  client: 'A write that was made on this device.',
  server: 'A change that the server sent.',
  snapshot: 'Sent by the server for a query.',
  local: 'A local write.',
  rollback: 'A refused write was taken back.',
  cache: 'Data from this device’s storage, or from a server render.',
  evict: 'Data was dropped from memory.',
}

const OUT_OF_REACH = 'The history does not reach back to its last change.'

function effectText(effect: Effect): string {
  if (effect.kind === 'set') return `sets ${brief(effect.value, 40)}`
  if (effect.kind === 'add') return `adds ${effect.by}`
  return effect.kind === 'delete' ? 'deletes it' : 'changes parts of it'
}

const More = ({ total }: { total: number }): ReactNode =>
  total > MOST_LISTED && <p className="faint">And {count(total - MOST_LISTED)} more.</p>

/** An entry on one line, which leads to it in the Mutations tab. */
function EntryLink({ entry, what }: { entry: Entry; what?: string }): ReactElement {
  const { set, showTab } = useWorkspace()
  function show(): void {
    set({ entry })
    showTab('Mutations')
  }
  return (
    <button type="button" className="cause" title="Show in the Mutations tab" onClick={show}>
      <SourceBadge source={entry.source} />
      <bdi className="what">{what ?? entryLabel(entry)}</bdi>
      {entry.source === 'client' && <StateLabel state={entry.state} />}
      <span className="time">{clock(entry.time)}</span>
    </button>
  )
}

function PendingWrites({ writes }: Pick<Why, 'writes'>): ReactElement {
  const { timeline } = useWorkspace().session
  return (
    <Section
      title="Pending writes"
      aside={writes.length > 1 && <span className="faint">latest first</span>}
    >
      {writes.slice(0, MOST_LISTED).map(({ write, effect }) => {
        const id = writeId(write as WriteData)
        const entry = timeline.entryOf(id)
        // A write from before the recording began has no entry.
        return entry ? (
          <EntryLink key={id} entry={entry} what={effectText(effect)} />
        ) : (
          <p key={id} className="cause">
            <SourceBadge source="client" />
            <bdi className="what">
              {pathsText(writePaths(write))} {effectText(effect)}
            </bdi>
          </p>
        )
      })}
      <More total={writes.length} />
    </Section>
  )
}

function OriginOf({ origin, amended }: Pick<Why, 'origin' | 'amended'>): ReactElement {
  if (!origin) return <p className="faint">{OUT_OF_REACH}</p>
  const { source, time, write } = origin
  const entry = amended ? (origin.entry ?? write) : (write ?? origin.entry)
  return (
    <>
      {entry ? (
        <EntryLink entry={entry} />
      ) : (
        <p className="cause">
          <SourceBadge source={source} />
          <span className="time">{clock(time)}</span>
        </p>
      )}
      <p className="faint">
        {amended
          ? 'The server set it, in its answer to a write from this device.'
          : CAUSES[write ? 'client' : source]}
      </p>
    </>
  )
}

function QueryLinks({ queries }: { queries: readonly Query[] }): ReactElement {
  const { session, set, showTab, queries: all } = useWorkspace()
  const rows = rowsOf(queries, all, session.queries)
  function show({ key }: QueryRow): void {
    set({ queryKey: key, queryFilter: '', queryStatus: undefined })
    showTab('Queries')
  }
  return (
    <>
      {rows.slice(0, MOST_LISTED).map((row) => (
        <button
          key={row.key}
          type="button"
          className="cause"
          title="Show in the Queries tab"
          onClick={() => show(row)}
        >
          <StatusBadge port={session.client.port} row={row} />
          <span className="what">
            <bdi>{row.label}</bdi> <span className="faint">{optionsText(row)}</span>
          </span>
          <KindBadge reader={row.reader} />
        </button>
      ))}
      <More total={rows.length} />
    </>
  )
}

function Keepers({ covering, inside }: Pick<Why, 'covering' | 'inside'>): ReactElement {
  const whole = covering.filter((query) => query.live)
  const parts = inside.filter((query) => query.live)
  const [title, queries] = whole.length
    ? ['Kept live by', whole]
    : parts.length
      ? ['Only parts are kept live, by', parts]
      : ['Not kept live', [...covering, ...inside]]
  return (
    <Section title={title}>
      <QueryLinks queries={queries} />
      {!queries.length && <p className="faint">No query holds it.</p>}
      {queries.length > 0 && !queries[0]!.live && (
        <p className="faint">No subscription brings its changes now.</p>
      )}
    </Section>
  )
}

function Now({ path }: { path: Path }): ReactElement {
  const { session, present } = useWorkspace()
  const why = explain(session.client.port, present, path)
  const { standing, writes, rollback } = why
  const node = nodeAt(present.trees.visible, path)
  const confirmed = nodeAt(present.trees.confirmed, path)
  const [badge, tone, meaning] = STANDINGS[standing]
  const gone = node === undefined && confirmed === undefined
  const mixed = standing === 'local' && isBranch(node)
  const beneath = standing === 'pending' && !(isBranch(node) && isBranch(confirmed))
  const title = beneath
    ? 'Without them'
    : isBranch(confirmed) || gone
      ? 'Last changed by'
      : 'Set by'
  return (
    <>
      <p className="summary">
        {!gone && <Badge tone={tone}>{badge}</Badge>}
        {gone
          ? 'Nothing is here now.'
          : mixed
            ? 'It holds local values, which are never sent.'
            : meaning}
      </p>
      {writes.length > 0 && <PendingWrites writes={writes} />}
      {rollback && (
        <Section title="Rolled back">
          <EntryLink entry={rollback} />
        </Section>
      )}
      <Section
        title={title}
        aside={
          beneath && (
            <code className="what">
              {confirmed === undefined ? 'nothing' : brief(confirmed, 40)}
            </code>
          )
        }
      >
        {(why.origin || confirmed !== undefined || gone) && <OriginOf {...why} />}
      </Section>
      <Keepers {...why} />
    </>
  )
}

function Then({ path, moment }: { path: Path; moment: Entry }): ReactElement {
  const { view, entries } = useWorkspace()
  const entry = lastEntry(view.travel?.entries ?? entries(), moment, path)
  const pending = useMemo(() => {
    const { visible, confirmed } = moment.revision.after
    return differs(nodeAt(visible, path), nodeAt(confirmed, path))
  }, [moment, path])
  return (
    <>
      <p className="summary">
        {pending && <Badge tone="warn">pending</Badge>}
        As of {clock(moment.time)}
        {view.imported
          ? '. A file does not tell what was pending.'
          : pending
            ? ', the server had not confirmed this.'
            : ', no change to this was pending.'}
      </p>
      <Section title="Last changed by">
        {entry && <EntryLink entry={entry} />}
        <p className="faint">{entry ? CAUSES[entry.source] : OUT_OF_REACH}</p>
      </Section>
      <p className="faint">The history does not hold which queries were live.</p>
    </>
  )
}

/** Why the value at a path is what it is: now, or after an earlier entry. */
export function WhyDetail({ path, moment }: { path: Path; moment?: Entry }): ReactElement {
  const { set } = useWorkspace()
  function close({ currentTarget }: MouseEvent): void {
    currentTarget.closest('.split')!.querySelector<HTMLElement>('[role=tree]')!.focus()
    set({ why: false })
  }
  return (
    <div className="detail why" role="region" aria-label="Why is this on my screen?">
      <div className="toolbar">
        <strong>Why is this on my screen?</strong>
        <Button icon="close" label="Close the answer" data-end onClick={close} />
      </div>
      <div className="body" tabIndex={0}>
        <h2>{pathText(path)}</h2>
        {moment ? <Then path={path} moment={moment} /> : <Now path={path} />}
      </div>
    </div>
  )
}
