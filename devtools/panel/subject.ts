import type { Dock } from '../dock/dock.js'
import type { Session } from '../record/session.js'

/** Where the panel is: at an edge of the page, or in a window of its own. */
export type Side = 'bottom' | 'right' | 'window'

/** The client that the panel shows, and those to choose from. */
export interface Subject {
  dock: Dock
  /** What the panel is rendered in. */
  root: ShadowRoot
  session: Session
  name: string
  clients: readonly (readonly [Session, string])[]
  choose(session: Session): void
}
