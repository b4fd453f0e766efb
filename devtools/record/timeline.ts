import type { ChangeEvent, WriteEvent } from '../../src/client/events.js'
import type { ChangeSource, Trees } from '../../src/store/replica.js'
import type { WriteContent } from '../../src/sync/port.js'
import type { Mutation } from '../../src/tree/apply.js'
import type { ErrorCode, RiptideError } from '../../src/tree/error.js'
import type { Path } from '../../src/tree/path.js'
import { ownKeys } from '../../src/tree/record.js'
import { redactText } from './redact.js'
import { Revision } from './revision.js'
import { Ring } from './ring.js'

/** Where an entry came from. */
export const SOURCES = [
  'client',
  'server',
  'snapshot',
  'local',
  'rollback',
  'cache',
  'evict',
] as const
export type Source = (typeof SOURCES)[number]

/** What became of it. Only this client's writes are ever anything but 'applied'. */
export const STATES = ['queued', 'sent', 'confirmed', 'rolled back', 'applied'] as const
export type State = (typeof STATES)[number]

/** One row of the timeline. A write's entry is updated in place as its state changes. */
export interface Entry {
  id: number
  time: number
  source: Source
  state: State
  revision: Revision
  woke: readonly Path[]
  mutation?: Mutation | undefined
  /** For a snapshot, the query tree that it answers. */
  asked?: unknown
  /** The paths to list, once they have been worked out. */
  paths?: readonly Path[] | undefined
  /** Why the write was taken back. */
  reason?: string | undefined
  /** Milliseconds from the last send to the answer. */
  roundTrip?: number | undefined
  sentAt?: number | undefined
  /** The `id` of the write that a rollback or a correction belongs to. */
  follows?: number | undefined
  write?: WriteContent | undefined
}

/** A change of the confirmed tree. Many have no row, since a pending write has shown them already. */
export interface Origin {
  time: number
  source: Source
  revision: Revision
  /** Its own row. */
  entry: Entry | undefined
  /** The row of the write that it answers. */
  write: Entry | undefined
}

const SOURCE_OF: Record<ChangeSource, Source> = {
  write: 'client',
  confirmed: 'server',
  server: 'server',
  snapshot: 'snapshot',
  local: 'local',
  rollback: 'rollback',
  cache: 'cache',
  evict: 'evict',
}

/** A write's follow-up comes in the same batch as its answer, or from the Elixir server a ping later. */
const ANSWERED_KEPT = 1000

/** The errors that only a server gives. */
const ANSWERS: readonly ErrorCode[] = ['refused', 'conflict']

function reasonOf({ code, body, message, reason }: RiptideError): string {
  if (reason !== undefined) return redactText(reason)
  if (code !== 'refused') return redactText(message)
  return redactText(typeof body === 'string' ? body : (JSON.stringify(body) ?? message))
}

const isEmpty = (mutation: Mutation | undefined): boolean =>
  !ownKeys(mutation?.merge).length && !ownKeys(mutation?.delete).length

/** Folds a client's write and change events into entries. */
export class Timeline {
  readonly entries = new Ring<Entry>(1)
  readonly origins = new Ring<Origin>(1)
  /** The writes that wait for an answer, by their id in events. */
  readonly waiting = new Map<string, Entry>()
  private readonly answered = new Map<string, Entry>()
  private lastAnswered: Entry | undefined
  private revision: Revision
  lastId = 0

  /** `trees` is where the tree stands, as of the latest event. */
  constructor(private trees: Trees) {
    this.revision = Revision.of(trees)
  }

  onWrite({ id, state, error, mutation, content }: WriteEvent): Entry {
    let entry = this.waiting.get(id)
    if (!entry) {
      entry = this.add({ source: 'client', mutation, write: content })
      this.waiting.set(id, entry)
    }
    entry.state = state === 'refused' ? 'rolled back' : state
    if (state === 'sent') entry.sentAt = performance.now()
    if (state === 'queued' || state === 'sent') return entry
    const replied = entry.sentAt !== undefined && (!error || ANSWERS.includes(error.code))
    if (replied) entry.roundTrip = performance.now() - entry.sentAt!
    entry.reason = error && reasonOf(error)
    this.waiting.delete(id)
    this.answered.set(id, (this.lastAnswered = entry))
    if (this.answered.size > ANSWERED_KEPT) {
      this.answered.delete(this.answered.keys().next().value!)
    }
    return entry
  }

  onChange(event: ChangeEvent, asked: unknown): void {
    const { woke, writes, before, after } = event
    // News of a list's window comes as a cast and a snapshot, also when it has no data for either.
    const mutation = !asked && isEmpty(event.mutation) ? undefined : event.mutation
    const revision = this.advance(before.trees, after.trees)
    const write = this.entryOf(writes[0]!)
    if (event.source === 'write' && write) return void Object.assign(write, { revision, woke })
    const source = SOURCE_OF[event.source]
    // A write that settles without changing the screen is told by its own row.
    const quiet = (writes.length > 0 || !mutation) && !revision.changed()
    // A rollback's event carries the refused write, which is the opposite of what happened.
    const applied = source === 'rollback' ? undefined : mutation
    const { id: follows, reason } = write ?? {}
    const entry = quiet
      ? undefined
      : this.add({ source, mutation: applied, revision, woke, asked, follows, reason })
    if (before.trees.confirmed === after.trees.confirmed) return
    // On the Elixir server a write stays pending after its answer, so that change names no write.
    const accepted = event.source === 'confirmed' && !writes.length
    const answers = accepted ? this.lastAnswered : write
    this.origins.push({ time: Date.now(), source, revision, entry, write: answers })
  }

  /** The entry of a write that waits or was answered of late, by its id in events. */
  entryOf(id: string): Entry | undefined {
    return this.waiting.get(id) ?? this.answered.get(id)
  }

  /** Forgets all that has happened. The writes that wait stay known. */
  clear(): void {
    this.entries.clear()
    this.origins.clear()
  }

  /** The channel has ended, so the writes that were on it wait for the next. */
  requeue(): void {
    for (const entry of this.waiting.values()) entry.state = 'queued'
  }

  private advance(before: Trees, after: Trees): Revision {
    // Recording may have begun between a change and its event.
    const follows =
      before.visible === this.trees.visible && before.confirmed === this.trees.confirmed
    this.trees = after
    return (this.revision = follows
      ? this.revision.next(before, after)
      : Revision.of(before, after))
  }

  private add(fields: Partial<Entry> & Pick<Entry, 'source'>): Entry {
    const entry: Entry = {
      id: ++this.lastId,
      time: Date.now(),
      state: 'applied',
      revision: fields.revision ?? Revision.of(this.trees),
      woke: [],
      ...fields,
    }
    this.entries.push(entry)
    return entry
  }
}
