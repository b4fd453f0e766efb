import { startTransition, useEffect, useMemo, useState, type ReactElement } from 'react'
import { show } from '../../src/tree/error.js'
import type { Tab } from '../dock/preferences.js'
import { queryRows } from '../model/query-rows.js'
import { plural } from '../model/text.js'
import { redactText } from '../record/redact.js'
import type { Session } from '../record/session.js'
import type { FrameRecord } from '../record/traffic.js'
import { Boundary } from './boundary.js'
import { Button } from './controls.js'
import { Header } from './header.js'
import { MutationsTab } from './mutations/tab.js'
import { NetworkTab } from './network/tab.js'
import { useFollowed, useTick } from './pace.js'
import { QueriesTab } from './queries/tab.js'
import { StateTab } from './state/tab.js'
import { StorageTab } from './storage/tab.js'
import type { Side, Subject } from './subject.js'
import { viewOf, WorkspaceContext, type Workspace } from './view.js'

const CONTENT: Record<Tab, () => ReactElement> = {
  Mutations: MutationsTab,
  State: StateTab,
  Queries: QueriesTab,
  Network: NetworkTab,
  Storage: StorageTab,
}

interface Notice {
  text: string
  failed?: boolean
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

interface Capture extends Pick<Workspace, 'now' | 'present' | 'queries'> {
  frames: FrameRecord[]
}

/** The session as it stands. Renders between two ticks share one, so a click renders no news. */
function capture({ timeline, traffic, queries, client }: Session, now: number): Capture {
  const { store, pending } = client.port.replica
  return {
    now,
    frames: traffic.frames.toArray(),
    queries: queryRows(client.port, queries),
    present: {
      trees: store.getState(),
      writes: [...pending.writes.keys()],
      entries: timeline.entries.toArray(),
      origins: timeline.origins.toArray(),
    },
  }
}

/** All that is inside the panel's frame. */
export function Workbench(props: Subject & { tab: Tab; side: Side }): ReactElement {
  const { dock, root, session, clients, tab } = props
  const store = viewOf(session)
  const view = useFollowed(store, root)
  const tick = useTick(session)
  const live = useMemo(() => capture(session, tick.now), [session, tick])
  const [notice, setNotice] = useState<Notice>()
  const notify = (next?: Notice): void => startTransition(() => setNotice(next))
  useEffect(() => {
    if (!notice || notice.failed) return
    const timer = setTimeout(() => notify(), 2500)
    return () => clearTimeout(timer)
  }, [notice])

  const workspace: Workspace = {
    window: root.ownerDocument.defaultView!,
    session,
    view,
    now: live.now,
    present: live.present,
    queries: live.queries,
    set: store.setState,
    entries: () => view.imported?.entries ?? view.paused ?? live.present.entries,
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
    showTab(next) {
      dock.prefer({ tab: next })
      // The control that led there goes with its tab, and the keyboard needs a place.
      root.getElementById(`tab-${next}`)!.focus()
    },
    say: (text) => notify({ text }),
    complain: (text) => notify(text === undefined ? undefined : { text, failed: true }),
    attempt(work) {
      notify()
      work.catch((cause: unknown) => {
        // An error of the panel's own window is no instance of this one's `Error`.
        workspace.complain(redactText((cause as Partial<Error>)?.message ?? show(cause)))
      })
    },
  }

  function closeFile(): void {
    workspace.travel(undefined)
    store.setState({ imported: undefined, entry: undefined, frame: undefined })
  }

  const Content = CONTENT[tab]
  const simulated = interference(session)
  return (
    <WorkspaceContext.Provider value={workspace}>
      <Header {...props} />
      {view.imported && (
        <div className="strip violet">
          <span>
            Showing the imported history of <b>{view.imported.name}</b>. Queries and Storage stay
            live.
          </span>
          <Button onClick={closeFile}>Close the file</Button>
        </div>
      )}
      <div className="content" role="tabpanel" id="content" aria-labelledby={`tab-${tab}`}>
        <Boundary
          key={`${tab} ${clients.findIndex(([each]) => each === session)}`}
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
          <Button icon="close" label="Dismiss" onClick={() => notify()} />
        </div>
      )}
    </WorkspaceContext.Provider>
  )
}
