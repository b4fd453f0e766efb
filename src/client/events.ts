import type { FrameEvent } from '../connection/frames.js'
import type { LinkState } from '../connection/link.js'
import type { ChangeSource, Commit, Trees } from '../store/replica.js'
import type { Port, Query, WriteContent, WriteData, WriteUpdate } from '../sync/port.js'
import type { Mutation } from '../tree/apply.js'
import type { RiptideError } from '../tree/error.js'
import { nodeAt, toPlain } from '../tree/node.js'
import { toPath, type Path, type PathInput } from '../tree/path.js'
import type { Range } from '../tree/range.js'

/** A query as it stands. 'cached' has no watcher and keeps its data; 'removed' is gone. */
export interface SubscriptionInfo {
  /** Stays the same for one path and range. */
  key: string
  path: Path
  range: Range | undefined
  status: 'pending' | 'active' | 'failed' | 'cached' | 'removed'
  watchers: number
  error: RiptideError | undefined
}

/** The visible tree at one moment. It never changes, and shares its memory with other moments. */
export interface TreeVersion {
  get(path: PathInput): unknown
  /** @internal */
  readonly trees: Trees
}

/** The tree changed, or a change from the server left it as it was. */
export interface ChangeEvent {
  type: 'change'
  source: ChangeSource
  /** The mutation as it was written or received, where there is one. */
  mutation: Mutation | undefined
  /** The `id` of each pending write that joined or left. */
  writes: string[]
  before: TreeVersion
  after: TreeVersion
  /** The path of each watcher under which the tree changed. */
  woke: Path[]
}

/** A write for the server reached a new state. */
export interface WriteEvent {
  type: 'write'
  id: string
  mutation: Mutation
  state: 'queued' | 'sent' | 'confirmed' | 'refused'
  error?: RiptideError | undefined
  /** @internal All that it takes to make the write again, a pipeline's steps included. */
  content: WriteContent
}

/** All that a client does, as it happens. */
export type ClientEvent =
  | ChangeEvent
  | WriteEvent
  | FrameEvent
  | ({ type: 'subscription' } & SubscriptionInfo)
  | ({ type: 'status' } & LinkState)
  | { type: 'error'; error: RiptideError }

/** A write's name in events. */
export const writeId = ({ client, id }: WriteData): string => `${client}:${id}`

/** A query's public description. */
export function describeQuery({ queries }: Port, query: Query): SubscriptionInfo {
  const { key, path, range, watchers, error } = query
  const held = error ? 'failed' : query.live ? 'active' : query.wanted ? 'pending' : 'cached'
  const status = queries.byKey.get(key) === query ? held : 'removed'
  return { key, path, range, status, watchers, error }
}

/** Adds an internal member that a log of the event does not list. */
const hide = <Whole>(open: Partial<Whole>, name: keyof Whole, value: unknown): Whole =>
  Object.defineProperty(open, name, { value }) as Whole

const version = (trees: Trees): TreeVersion =>
  hide<TreeVersion>({ get: (path) => toPlain(nodeAt(trees.visible, toPath(path))) }, 'trees', trees)

function describeCommit({ replica }: Port, commit: Commit): ChangeEvent {
  const { source, mutation, writes = [], before, after } = commit
  const woke: Path[] = []
  replica.watchers.affected(before.visible, after.visible, ({ path }) => woke.push(path))
  return {
    type: 'change',
    source,
    mutation,
    writes: (writes as WriteData[]).map(writeId),
    before: version(before),
    after: version(after),
    woke,
  }
}

function describeWrite({ write, state, error }: WriteUpdate): WriteEvent {
  const { mutation, increments, steps, needs, requires, times } = write
  const content = { mutation, increments, steps, needs, requires, times }
  const event = { type: 'write', id: writeId(write), mutation, state, error } as const
  return hide<WriteEvent>(event, 'content', content)
}

/** Sends a port's events to a listener. Without one, no event is ever made. */
export function listenTo(port: Port, listener: (event: ClientEvent) => void): () => void {
  const { connection, replica, events } = port
  const stops = [
    connection.events.add((event) => listener(event)),
    connection.link.onState.add((state) => listener({ type: 'status', ...state })),
    replica.onCommit.add((commit) => listener(describeCommit(port, commit))),
    events.write.add((update) => listener(describeWrite(update))),
    events.query.add((query) => listener({ type: 'subscription', ...describeQuery(port, query) })),
  ]
  return () => stops.forEach((stop) => stop())
}
