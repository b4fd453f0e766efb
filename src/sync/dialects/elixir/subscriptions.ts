import { QUERY } from '../../../protocol/message.js'
import type { Mutation } from '../../../tree/apply.js'
import { RiptideError, toError } from '../../../tree/error.js'
import { isBranch, nodeAt } from '../../../tree/node.js'
import { formatPath, type Path } from '../../../tree/path.js'
import { buildQuery, type QueryPart } from '../../../tree/query.js'
import { outermost, Trie } from '../../../tree/trie.js'
import type { Known, Read, Sink, Snapshot } from '../../dialect.js'
import type { Line } from '../../line.js'
import { halves, isOfAPart, query, toFrames } from '../frames.js'
import type { GraceClock } from './clock.js'
import type { Doubts } from './doubts.js'
import type { Heard } from './heard.js'
import type { Inbox } from './inbox.js'
import type { Reader, Request } from './reader.js'
import { explain, type StoreProbe } from './store.js'
import { checkRead, soundPart } from './text.js'

/** One try at a read. It is cancelled once the frame that was to subscribe ahead of it has failed. */
interface Attempt extends Request {
  readonly read: Read
  cancelled: boolean
}

interface Around {
  line: Line
  sink: Sink
  known: Known
  clock: GraceClock
  store: StoreProbe
  heard: Heard
  inbox: Inbox
  reader: Reader
  doubts: Doubts
}

/** Subscribes to a path, and asks for none of its data. */
const listening = ({ path, range }: Request): QueryPart => ({
  path,
  range: { ...range, limit: 0 },
  subscribe: true,
})

/** Answers the client's reads, and sees to it that the server casts what its subscriptions need. */
export class Subscriptions {
  private readonly byKey = new Map<string, Read>()
  private readonly byPath = new Trie<Read>()
  /** Those whose first snapshot has not been passed on. */
  private readonly loading = new Set<Read>()
  private onLoaded: (() => void) | undefined
  /** The parents that have been asked to stand in for a leaf, whatever the answer. */
  private readonly parents = new Set<string>()

  constructor(private readonly around: Around) {}

  has(read: Read): boolean {
    return this.byKey.get(read.key) === read
  }

  above(path: Path): Read[] {
    return this.byPath.above(path)
  }

  under(path: Path): Read[] {
    return this.byPath.at(path)?.all() ?? []
  }

  /** Paths around `path` that the server's rules are likely to let us read, the likeliest first. */
  readable(path: Path): Path[] {
    const allowed = [...this.above(path), ...this.byKey.values()].filter(
      (one) => !this.loading.has(one),
    )
    return [...allowed.slice(0, 2).map((read) => read.path), path].map(soundPart)
  }

  /** Holds the connection while snapshots are on their way. Returns whether there are any. */
  holdWhileLoading(): boolean {
    if (this.loading.size) this.onLoaded ??= this.around.line.hold()
    return this.loading.size > 0
  }

  read(reads: Read[]): void {
    for (const read of reads) {
      if (!read.subscribe) continue
      this.remove(this.byKey.get(read.key))
      this.byKey.set(read.key, read)
      this.byPath.add(read.path, read)
      this.loading.add(read)
    }
    this.start(reads.filter((read) => this.admit(read)))
  }

  remove(read: Read | undefined): void {
    if (!read || !this.has(read)) return
    this.byKey.delete(read.key)
    this.byPath.remove(read.path, read)
    this.loaded(read)
  }

  fail(read: Read, error: RiptideError): void {
    this.around.inbox.answer(() => {
      this.around.sink.failed(read, error)
      this.remove(read)
    })
  }

  /** Those of the subscriptions at which a leaf could be written without a cast to tell of it. */
  deaf(reads: Read[]): Read[] {
    const { known, heard } = this.around
    return reads.filter(
      (read) =>
        this.has(read) &&
        !read.range &&
        !isBranch(nodeAt(known.confirmed, read.path)) &&
        !heard.hasLeaf(read.path),
    )
  }

  /** A leaf's subscriber hears no merges, but its parent's does. `limit: 0` listens there for free. */
  listenOnParents(reads: Read[]): void {
    const { line, heard, clock, doubts } = this.around
    const parents = this.deaf(reads).flatMap((read) => {
      const path = read.path.slice(0, -1)
      if (!path.length || this.parents.has(formatPath(path))) return []
      this.parents.add(formatPath(path))
      return listening({ path })
    })
    query(line, parents, {
      answered: (parts) => {
        for (const { path } of parts) {
          for (const read of this.deaf(this.under(path))) doubts.aboutSubscription(read)
          heard.add(path, clock.stamp())
        }
      },
      // The leaf then shows others' writes at its next snapshot.
      failed() {},
    })
  }

  /** Whether a read can go out now. One that cannot is failed, or started when the store is known. */
  private admit(read: Read): boolean {
    const { path, range, subscribe } = read
    try {
      if (subscribe && !path.length) {
        const remedy = 'Subscribe to its keys, or read it with { subscribe: false }.'
        throw new RiptideError('unsupported', `This server cannot subscribe to the root. ${remedy}`)
      }
      return !!this.around.store.decide(
        (stores) => (checkRead(path, range, stores), true),
        () => this.readable(path),
        () => this.start([read].filter(() => this.admit(read))),
      )
    } catch (cause) {
      this.fail(read, toError(cause, 'invalid_value', 'Cannot send the query'))
      return false
    }
  }

  /**
   * The server reads first and subscribes afterwards, so a write in between would be in neither the
   * reply nor a cast. The subscriptions therefore go ahead, in a frame of their own.
   */
  private start(reads: Read[]): void {
    const { heard, reader, clock } = this.around
    const attempts = reads.map((read) => ({
      path: read.path,
      range: read.range,
      read,
      cancelled: false,
    }))
    const { horizon } = clock
    this.listen(attempts.filter(({ read }) => read.subscribe && !heard.has(read.path)))
    reader.read(attempts, {
      answered: (results, reply, overtaking) => {
        const valid = results.flatMap(([{ read, cancelled }, node, fetched]) =>
          cancelled ? [] : { read, node, fetched },
        )
        this.around.inbox.answer(() => this.answer(valid, reply, overtaking, horizon))
      },
      failed: (attempt, error) => void (attempt.cancelled || this.fail(attempt.read, error)),
    })
  }

  private listen(attempts: Attempt[]): void {
    const { line, heard, clock } = this.around
    const asked = outermost(attempts)
    if (!asked.length) return
    const parts = asked.map(listening)
    if (toFrames(parts, line.queryBytes).length > 1) {
      return halves(attempts).forEach((half) => this.listen(half))
    }
    line.call(QUERY, buildQuery(parts), (cause) => {
      if (!cause) return asked.forEach(({ path }) => heard.add(path, clock.stamp()))
      const error = explain(cause)
      for (const attempt of attempts) attempt.cancelled = true
      const reads = attempts.map(({ read }) => read)
      if (isOfAPart(error) && reads.length > 1) halves(reads).forEach((half) => this.start(half))
      else for (const read of reads) this.fail(read, error)
    })
  }

  private answer(
    snapshots: Snapshot[],
    reply: Mutation,
    overtaking: boolean,
    horizon: number,
  ): void {
    const { sink, heard, inbox, doubts } = this.around
    const reads = snapshots.map(({ read }) => read)
    if (overtaking && reads.some(({ path }) => heard.overlaps(path))) inbox.pause()
    sink.batch(() => {
      sink.snapshot(snapshots, reply)
      for (const { read, node } of snapshots) {
        // A write that was cast just before the subscription may be stored just after the read.
        const since = heard.since(
          isBranch(node) || !heard.hasLeaf(read.path) ? read.path : read.path.slice(0, -1),
        )
        if (this.has(read) && since > horizon) doubts.aboutSubscription(read, since)
      }
      this.listenOnParents(reads)
      for (const read of reads) this.loaded(read)
    })
  }

  private loaded(read: Read): void {
    const { onLoaded } = this
    if (!this.loading.delete(read) || this.loading.size) return
    this.onLoaded = undefined
    onLoaded?.()
  }
}
