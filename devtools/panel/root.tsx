import { useDeferredValue, useMemo, useState, useSyncExternalStore, type ReactElement } from 'react'
import { createPortal } from 'react-dom'
import type { Dock } from '../dock/dock.js'
import { clock, plural } from '../model/text.js'
import type { Session } from '../record/session.js'
import { Button, Icon } from './controls.js'
import { useTick } from './pace.js'
import { Panel } from './panel.js'
import { viewOf } from './view.js'

/** Marks the page for as long as the app shows the past, whether or not the panel is open. */
function PreviewMark({ session, name }: { session: Session; name: string }): ReactElement | null {
  useTick(session)
  if (!session.previewing) return null
  const waiting = session.client.port.writes.size
  function leave(): void {
    session.preview(undefined)
    viewOf(session).setState({ travel: undefined })
  }
  return (
    <div className="preview-mark" role="status">
      <Icon name="history" />
      <span>
        Previewing {name} as of <b>{clock(session.previewing.time)}</b>.{' '}
        {waiting ? `${plural(waiting, 'write')} waiting.` : 'Nothing is sent.'}
      </span>
      <Button onClick={leave}>Return to live</Button>
    </div>
  )
}

/** The panel for the chosen client, and the marks of previews. */
export function Root({ dock }: { dock: Dock }): ReactElement {
  const { members, preferences, open, ownWindow } = useSyncExternalStore(
    dock.store.subscribe,
    dock.store.getState,
  )
  const [chosen, choose] = useState<Session>()
  const clients = useMemo(
    () =>
      members
        .filter(({ session }, at) => members.findIndex((other) => other.session === session) === at)
        .map(({ session, name }, at) => [session, name ?? `Client ${at + 1}`] as const),
    [members],
  )
  // It closes at once, and opens in slices.
  const opened = useDeferredValue(open)
  const [session, name] = clients.find(([candidate]) => candidate === chosen) ?? clients[0]!
  const theme = preferences.theme ?? members[0]!.theme ?? 'system'
  const root = ownWindow?.root ?? dock.root
  const panel = open && opened && (
    <Panel {...{ dock, root, preferences, session, name, clients, choose }} />
  )
  return (
    <div className="root" data-theme={theme}>
      <div className="previews">
        {clients.map(([each, label], at) => (
          <PreviewMark key={at} session={each} name={clients.length > 1 ? label : 'the app'} />
        ))}
      </div>
      {ownWindow
        ? createPortal(
            <div className="root" data-theme={theme}>
              {panel}
            </div>,
            ownWindow.container,
          )
        : panel}
    </div>
  )
}
