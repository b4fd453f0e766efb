import type { ReactElement } from 'react'
import { writeId } from '../../../src/client/events.js'
import { writePaths } from '../../model/paths.js'
import { age, pathsText, plural } from '../../model/text.js'
import { Empty, Section } from '../controls.js'
import { StateLabel } from '../mutations/labels.js'
import { useWorkspace } from '../view.js'
import { VirtualList, type ListRow } from '../virtual-list.js'
import { ConnectionCard, Switches } from './connection.js'
import { Frames } from './frames.js'
import { LatencyPlot } from './latency-plot.js'

/** The writes that wait for an answer, in the order in which they go out. */
function Outbox(): ReactElement {
  const { session, now } = useWorkspace()
  const { port, connection } = session.client
  const writes = [...port.writes]

  function toRow(index: number): ListRow {
    const write = writes[index]!
    // A write from before the recording began has no entry.
    const entry = session.timeline.waiting.get(writeId(write))
    return {
      className: 'write',
      children: (
        <>
          <bdi className="what">{pathsText(writePaths(write))}</bdi>
          <StateLabel
            state={entry?.state ?? (write.tried && connection.open ? 'sent' : 'queued')}
          />
          <span className="figure">{entry && age(now - entry.time)}</span>
        </>
      ),
    }
  }

  return (
    <Section
      title="Outbox"
      className="outbox"
      aside={<span className="faint">{plural(writes.length, 'write')}</span>}
    >
      <VirtualList
        label="Outbox"
        role="list"
        count={writes.length}
        keyOf={(index) => writeId(writes[index]!)}
        row={toRow}
        empty={<Empty title="No write is waiting" />}
      />
    </Section>
  )
}

/** The connection, its switches, and what passes over it. A file has only its frames. */
export function NetworkTab(): ReactElement {
  if (useWorkspace().view.imported) return <Frames />
  return (
    <div className="network">
      <div className="cards">
        <Switches />
        <ConnectionCard />
      </div>
      <div className="cards">
        <LatencyPlot />
        <Outbox />
      </div>
      <Frames />
    </div>
  )
}
