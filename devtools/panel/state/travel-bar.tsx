import type { ReactElement } from 'react'
import { clock } from '../../model/text.js'
import { Button } from '../controls.js'
import { entryLabel, SourceBadge } from '../mutations/labels.js'
import { useEcho } from '../pace.js'
import { useWorkspace } from '../view.js'

interface SliderProps {
  at: number
  last: number
  moment: string
  onChange(at: number): void
}

function Slider({ at, last, moment, onChange }: SliderProps): ReactElement {
  const [shown, slide] = useEcho(at, onChange)
  return (
    <input
      type="range"
      aria-label="Moment"
      aria-valuetext={moment}
      min={0}
      max={Math.max(last, 1)}
      value={last > 0 ? shown : 1}
      disabled={last < 1}
      onChange={(event) => slide(event.target.valueAsNumber)}
    />
  )
}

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
      <Slider {...{ at, last, moment }} onChange={(next) => travel(all[next])} />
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
