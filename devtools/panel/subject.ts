import type { Dock } from '../dock/dock.js'
import type { Session } from '../record/session.js'

/** The client that the panel shows, and those to choose from. */
export interface Subject {
  dock: Dock
  session: Session
  name: string
  clients: readonly (readonly [Session, string])[]
  choose(session: Session): void
}
