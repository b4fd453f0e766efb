import { createContext, useContext } from 'react'
import { createStore, type StoreApi } from 'zustand/vanilla'
import type { Path } from '../../src/tree/path.js'
import type { Tab } from '../dock/preferences.js'
import type { Target } from '../model/edit.js'
import type { History } from '../model/export.js'
import type { QueryRow, Status } from '../model/query-rows.js'
import type { Present } from '../model/why.js'
import type { Session } from '../record/session.js'
import type { Entry, Source, State } from '../record/timeline.js'
import type { FrameRecord } from '../record/traffic.js'

/** The branches of a tree that are open, and its selected line. */
export interface Place {
  opened?: readonly Path[]
  focused?: Path | undefined
}

/** A tree starts as an overview of its top lines. */
export const NONE_OPEN: readonly Path[] = []

/** What the user has selected, typed and opened for one client. It outlives a change of tab. */
export interface View extends Place {
  /** A history from a file, shown in place of the live one. */
  imported?: History | undefined
  /** The entries as of the pause. */
  paused?: readonly Entry[] | undefined
  /** The id of the last entry before the pause. */
  pausedAt?: number
  /** The moment that the State tab shows, among entries that stand still meanwhile. */
  travel?: { entries: readonly Entry[]; entry: Entry } | undefined
  entry?: Entry | undefined
  pathFilter?: string
  source?: Source | undefined
  state?: State | undefined
  search?: string
  /** A narrow panel says why a value is there only when it is asked to. */
  why?: boolean
  target?: Target
  queryFilter?: string
  queryOrder?: 'path' | 'updates' | 'newest'
  queryStatus?: Status | undefined
  queryKey?: string | undefined
  frameFilter?: string
  frame?: FrameRecord | undefined
  pings?: boolean
}

/** What every part of the open panel can reach. */
export interface Workspace {
  /** The window that the panel is in. Only that one has the focus which the clipboard needs. */
  window: Window
  session: Session
  view: View
  set(change: View): void
  /** The time of this render. */
  now: number
  /** The client at that time. */
  present: Present
  queries: readonly QueryRow[]
  /** The timeline that is shown, oldest first: a file's, a paused one, or the live one. */
  entries(): readonly Entry[]
  /** The frames that are shown, oldest first. */
  frames(): readonly FrameRecord[]
  /** Goes to the moment after an entry, or back to the present. A running preview follows. */
  travel(entry: Entry | undefined): void
  showTab(tab: Tab): void
  /** Shows a message for a moment. */
  say(message: string): void
  /** Shows a problem until it is dismissed, or until it is called with nothing. */
  complain(problem: string | undefined): void
  /** Shows why a piece of work failed, if it does. */
  attempt(work: Promise<unknown>): void
}

export const WorkspaceContext = createContext<Workspace | undefined>(undefined)

export const useWorkspace = (): Workspace => useContext(WorkspaceContext)!

const views = new WeakMap<Session, StoreApi<View>>()

/** The store of a client's view. */
export function viewOf(session: Session): StoreApi<View> {
  if (!views.has(session))
    views.set(
      session,
      createStore<View>(() => ({})),
    )
  return views.get(session)!
}
