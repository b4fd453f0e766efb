import { memo, useDeferredValue, useMemo, type ReactElement } from 'react'
import { PING, QUERY } from '../../../src/protocol/message.js'
import { askedPaths } from '../../model/paths.js'
import { brief, clock, pathsText } from '../../model/text.js'
import { REDACTED } from '../../record/redact.js'
import type { FrameRecord } from '../../record/traffic.js'
import { Badge, Button, Empty, Icon, Search } from '../controls.js'
import { CopyButton, JsonView } from '../json-view.js'
import { useFiltered } from '../use-filtered.js'
import { useWorkspace } from '../view.js'
import { VirtualList, type ListRow } from '../virtual-list.js'

const summaries = new WeakMap<FrameRecord, string>()

/** A query and its reply are told by their paths, so that no large reply is looked into. */
function summary(frame: FrameRecord): string {
  const { action, type, body, asked } = frame
  let text = summaries.get(frame)
  if (text !== undefined) return text
  const query = asked ?? (action === QUERY && type === 'call' ? body : undefined)
  text = query ? pathsText(askedPaths(query)) : body === REDACTED ? REDACTED : brief(body, 140)
  summaries.set(frame, text)
  return text
}

const kind = ({ type, key }: FrameRecord): string => (key === undefined ? type : `${type} ${key}`)

const holding =
  (needle: string) =>
  (frame: FrameRecord): boolean =>
    `${kind(frame)} ${frame.action} ${summary(frame)}`.toLowerCase().includes(needle)

const Cells = memo(function Cells({ frame }: { frame: FrameRecord }) {
  const { time, direction, type, action, simulated } = frame
  return (
    <>
      <span className="time">{clock(time)}</span>
      <span
        className={`direction ${direction === 'out' ? 'accent' : 'violet'}`}
        role="img"
        aria-label={direction === 'out' ? 'sent' : 'received'}
      >
        <Icon name={direction} />
      </span>
      <span className={type === 'error' ? 'what reason' : 'what faint'}>{kind(frame)}</span>
      <span className="what">
        {simulated && <Badge tone="warn">simulated</Badge>} <bdi>{action}</bdi>{' '}
        <span className="faint">{summary(frame)}</span>
      </span>
    </>
  )
})

const rowOf = (frame: FrameRecord): ListRow => ({
  className: frame.type === 'error' ? 'frame refused' : 'frame',
  children: <Cells frame={frame} />,
})

/** The frames, newest first, above the selected one's body. */
export function Frames(): ReactElement {
  const { session, view, set, frames } = useWorkspace()
  const { frame, pings = false } = view
  const detailed = useDeferredValue(frame)
  const needle = view.frameFilter?.trim().toLowerCase()
  const matches = useMemo(() => (needle ? holding(needle) : undefined), [needle])
  const { passed, busy } = useFiltered(frames(), matches)
  const shown = passed.filter((each) => pings || each.action !== PING)

  function clear(): void {
    session.traffic.frames.clear()
    session.refresh()
    set({ frame: undefined })
  }

  return (
    <section className="pane frames" aria-label="Frames">
      <div className="toolbar">
        <h3>Frames</h3>
        <Search
          label="Filter frames"
          value={view.frameFilter}
          onChange={(frameFilter) => set({ frameFilter })}
        />
        <Button data-end aria-pressed={pings} onClick={() => set({ pings: !pings })}>
          Pings
        </Button>
        <Button
          icon="clear"
          label="Clear the frames"
          disabled={Boolean(view.imported)}
          onClick={clear}
        />
      </div>
      <VirtualList
        label="Frames"
        count={shown.length}
        keyOf={(index) => shown[index]!.id}
        row={(index) => rowOf(shown[index]!)}
        selected={frame ? shown.indexOf(frame) : -1}
        onSelect={(index) => set({ frame: shown[index] })}
        indexOf={(id) => shown.findIndex((each) => each.id === id)}
        reveal={frame?.id}
        empty={
          <Empty
            title={busy ? 'Filtering…' : needle ? 'No frame matches the filter' : 'No frames yet'}
          />
        }
      />
      {frame && (
        <div className="drawer" role="region" aria-label="Selected frame">
          <div className="toolbar">
            <code className="what">
              {kind(frame)} {frame.action}
            </code>
            <span className="tally" />
            <CopyButton label="Copy the body" value={frame.body} />
            <Button
              icon="close"
              label="Close the frame"
              onClick={() => set({ frame: undefined })}
            />
          </div>
          <div className="body" tabIndex={0}>
            {detailed === frame && <JsonView key={frame.id} value={frame.body} />}
          </div>
        </div>
      )}
    </section>
  )
}
