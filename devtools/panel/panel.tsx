import { useDeferredValue, useMemo, type ReactElement } from 'react'
import type { Preferences } from '../dock/preferences.js'
import { Resizer } from './resizer.js'
import type { Side, Subject } from './subject.js'
import { Workbench } from './workbench.js'

/** The open panel's frame. It follows the pointer at once, and its inside follows in slices. */
export function Panel(props: Subject & { preferences: Preferences }): ReactElement {
  const { dock, root, session, name, clients, choose } = props
  const { tab = 'Mutations', side: edge = 'bottom', height = 400, width = 560 } = props.preferences
  const side: Side = root === dock.root ? edge : 'window'
  const inside = useDeferredValue(
    useMemo(
      () => <Workbench {...{ dock, root, session, name, clients, choose, tab, side }} />,
      [dock, root, session, name, clients, choose, tab, side],
    ),
  )
  return (
    <aside
      className="panel"
      aria-label="Riptide devtools"
      data-side={side}
      style={{ bottom: { height }, right: { width }, window: undefined }[side]}
      onKeyDown={(event) => {
        // Escape first empties a search field or ends an edit.
        const { type, value } = event.target as HTMLInputElement
        const claimed = event.defaultPrevented || (type === 'search' && value)
        if (event.key === 'Escape' && !claimed && side !== 'window') dock.toggle(false)
      }}
    >
      {side !== 'window' && (
        <Resizer
          side={side}
          size={side === 'bottom' ? height : width}
          onResize={(size) => dock.prefer(side === 'bottom' ? { height: size } : { width: size })}
        />
      )}
      {inside}
    </aside>
  )
}
