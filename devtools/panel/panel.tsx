import {
  useDeferredValue,
  useEffect,
  useMemo,
  useState,
  useSyncExternalStore,
  type ReactElement,
} from 'react'
import { show } from '../../src/tree/error.js'
import type { Dock } from '../dock/dock.js'
import type { Preferences, Tab } from '../dock/preferences.js'
import { plural } from '../model/text.js'
import { redactText } from '../record/redact.js'
import type { Session } from '../record/session.js'
import { Boundary } from './boundary.js'
import { Button } from './controls.js'
import { Header } from './header.js'
import { MutationsTab } from './mutations/tab.js'
import { NetworkTab } from './network/tab.js'
import { QueriesTab } from './queries/tab.js'
import { Resizer } from './resizer.js'
import { StateTab } from './state/tab.js'
import { useSession, viewOf, WorkspaceContext, type Workspace } from './view.js'

const CONTENT: Record<Tab, () => ReactElement> = {
  Mutations: MutationsTab,
  State: StateTab,
  Queries: QueriesTab,
  Network: NetworkTab,
}

/** What the root tells the panel. */
export interface PanelProps {
  dock: Dock
  preferences: Preferences
  session: Session
  name: string
  clients: readonly (readonly [Session, string])[]
  choose(session: Session): void
}

/** What the app is seeing that the panel has made up. */
function interference({ faults, queries }: Session): string {
  const parts = [
    faults.offline && 'offline',
    faults.latency && `${faults.latency} ms of latency`,
    faults.refuseNext && 'a refusal of the next write',
    queries.forced.size && plural(queries.forced.size, 'forced query', 'forced queries'),
  ]
  return parts.filter(Boolean).join(', ')
}

/** The open panel. */
export function Panel(props: PanelProps): ReactElement {
  const { dock, preferences, session, clients } = props
  const { tab = 'Mutations', side = 'bottom', height = 400, width = 560 } = preferences
  const shownTab = useDeferredValue(tab)
  const store = viewOf(session)
  const view = useSyncExternalStore(store.subscribe, store.getState)
  const tick = useSession(session)
  // Taken once for each tick, so that a click or a key does not also render all the news at once.
  const live = useMemo(
    () => ({
      now: tick.now,
      entries: session.timeline.entries.toArray(),
      frames: session.traffic.frames.toArray(),
    }),
    [session, tick],
  )
  const [notice, setNotice] = useState<{ text: string; failed?: boolean }>()
  useEffect(() => {
    if (!notice || notice.failed) return
    const timer = setTimeout(() => setNotice(undefined), 2500)
    return () => clearTimeout(timer)
  }, [notice])

  const workspace: Workspace = {
    session,
    view,
    now: live.now,
    set: store.setState,
    entries: () => view.imported?.entries ?? view.paused ?? live.entries,
    frames: () => view.imported?.frames ?? live.frames,
    travel(entry) {
      const held = view.travel?.entries
      const entries = entry && held?.includes(entry) ? held : workspace.entries()
      store.setState({
        travel: entry && {
          entry,
          entries: entries.includes(entry) ? entries : [entry, ...entries],
        },
      })
      if (session.previewing) session.preview(entry)
    },
    showTab: (next) => dock.prefer({ tab: next }),
    say: (text) => setNotice({ text }),
    complain: (text) => setNotice(text === undefined ? undefined : { text, failed: true }),
    attempt(work) {
      setNotice(undefined)
      work.catch((cause: unknown) => {
        workspace.complain(redactText(cause instanceof Error ? cause.message : show(cause)))
      })
    },
  }

  function closeFile(): void {
    workspace.travel(undefined)
    store.setState({ imported: undefined, entry: undefined, frame: undefined })
  }

  const Content = CONTENT[shownTab]
  const simulated = interference(session)
  return (
    <WorkspaceContext.Provider value={workspace}>
      <aside
        className="panel"
        aria-label="Riptide devtools"
        data-side={side}
        style={side === 'bottom' ? { height } : { width }}
        onKeyDown={(event) => {
          // Escape first empties a search field or ends an edit.
          const { type, value } = event.target as HTMLInputElement
          const claimed = event.defaultPrevented || (type === 'search' && value)
          if (event.key === 'Escape' && !claimed) dock.toggle(false)
        }}
      >
        <Resizer
          side={side}
          size={side === 'bottom' ? height : width}
          onResize={(size) => dock.prefer(side === 'bottom' ? { height: size } : { width: size })}
        />
        <Header {...props} tab={tab} side={side} />
        {view.imported && (
          <div className="strip violet">
            <span>
              Showing the imported history of <b>{view.imported.name}</b>. The Queries tab stays
              live.
            </span>
            <Button onClick={closeFile}>Close the file</Button>
          </div>
        )}
        <div className="content" role="tabpanel" id="content" aria-labelledby={`tab-${tab}`}>
          <Boundary
            key={`${shownTab} ${clients.findIndex(([each]) => each === session)}`}
            onReset={() => store.setState({}, true)}
          >
            <Content />
          </Boundary>
        </div>
        {simulated && (
          <div className="strip warn">
            <span>Simulating {simulated}.</span>
            <Button onClick={session.restore}>Stop</Button>
          </div>
        )}
        {notice && (
          <div
            className={`notice ${notice.failed ? 'bad' : 'good'}`}
            role={notice.failed ? 'alert' : 'status'}
          >
            <span>{notice.text}</span>
            <Button icon="close" label="Dismiss" onClick={() => setNotice(undefined)} />
          </div>
        )}
      </aside>
    </WorkspaceContext.Provider>
  )
}
