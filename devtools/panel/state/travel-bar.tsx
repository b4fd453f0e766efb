import type { ReactElement } from 'react'
import { clock } from '../../model/text.js'
import { Button } from '../controls.js'
import { entryLabel, SourceBadge } from '../mutations/labels.js'
import { useWorkspace } from '../view.js'

/** Moves the State tab through the timeline. The slider's last stop is the present. */
export function TravelBar(): ReactElement {
  const { session, view, entries, travel } = useWorkspace()
  const all = view.travel?.entries ?? entries()
  const entry = view.travel?.entry ?? view.imported?.entries.at(-1)
  const last = view.imported ? all.length - 1 : all.length
  const at = entry ? all.indexOf(entry) : last
  const moment = entry ? `After ${clock(entry.time)}` : view.imported ? 'No entries' : 'Live'
  const previewing = session.previewing !== undefined

  return (
    <div className={view.travel ? 'travel past' : 'travel'} role="group" aria-label="Time travel">
      <Button
        icon="previous"
        label="Step back"
        disabled={at <= 0}
        onClick={() => travel(all[at - 1])}
      />
      <Button
        icon="next"
        label="Step forward"
        disabled={at >= last}
        onClick={() => travel(all[at + 1])}
      />
      <input
        type="range"
        aria-label="Moment"
        aria-valuetext={moment}
        min={0}
        max={Math.max(last, 1)}
        value={last > 0 ? at : 1}
        disabled={last < 1}
        onChange={(event) => travel(all[event.target.valueAsNumber])}
      />
      <span className="moment">
        <b>{moment}</b>
        {entry && <SourceBadge source={entry.source} />}
        {entry && <code>{entryLabel(entry)}</code>}
      </span>
      <Button
        icon="eye"
        aria-pressed={previewing}
        disabled={!entry}
        onClick={() => session.preview(previewing ? undefined : entry)}
      >
        Preview in app
      </Button>
      {!view.imported && (
        <Button disabled={!entry} onClick={() => travel(undefined)}>
          Go live
        </Button>
      )}
    </div>
  )
}
