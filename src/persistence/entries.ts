import type { Port, Write } from '../sync/port.js'
import { RiptideError } from '../tree/error.js'
import type { Outcome } from './tabs.js'

/** A write of the write log, and where it stands in storage. */
export interface Entry {
  write: Write
  /** Given when it is first saved. */
  key?: string | undefined
  /** This tab is its sender. */
  mine?: boolean
  counters?: unknown[] | undefined
}

/** The writes of this tab's log that are stored, or are to be. */
export class Entries {
  readonly byWrite = new Map<Write, Entry>()
  readonly byKey = new Map<string, Entry>()
  readonly unsaved = new Set<Entry>()
  /** Those whose increments show, since the confirmed tree is known not to include them. */
  readonly counting = new Set<Entry>()
  /** Keys to delete, with the outcomes to tell. One that has only been echoed has none yet. */
  readonly answered = new Map<string, Outcome | undefined>()

  constructor(private readonly port: Port) {}

  track(entry: Entry): Entry {
    const { write, key } = entry
    this.byWrite.set(write, entry)
    if (key) this.byKey.set(key, entry)
    this.port.revise(write, { stored: true })
    if (write.increments) this.counting.add(entry)
    return entry
  }

  forget(entry: Entry): void {
    this.byWrite.delete(entry.write)
    this.byKey.delete(entry.key!)
    this.unsaved.delete(entry)
    this.counting.delete(entry)
  }

  /** A write is no longer this tab's to send, and nobody has told its outcome. */
  lose(entry: Entry): void {
    if (!this.byWrite.has(entry.write)) return
    this.port.revise(entry.write, { tried: true })
    // Sending it again gets the caller an answer. For any other, the snapshots will tell.
    if (!entry.write.restored) return void this.unsaved.add(entry)
    this.forget(entry)
    const error = new RiptideError('closed', 'Another tab has the answer to this write.')
    this.port.conclude(entry.write, { error })
  }
}
