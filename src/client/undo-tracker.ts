import type { Overlay } from '../store/pending.js'
import { applyWrite, type Commit } from '../store/replica.js'
import { eachChanged } from '../store/watchers.js'
import type { Port, Write } from '../sync/port.js'
import { isDeletion, isSame, type Mutation } from '../tree/apply.js'
import { isLeaf, rootOf } from '../tree/layers.js'
import { isLeafNode, nodeAt, type Node } from '../tree/node.js'
import { formatPath, startsWith, type Path } from '../tree/path.js'
import { below, keysOfBoth } from '../tree/record.js'
import { Trie } from '../tree/trie.js'
import { changesOf, isBranchRemoval, type Change } from './undo-changes.js'
import { Echoes, repeats } from './undo-echoes.js'

/** A write with more changes than this is watched through one subscription, where it can be. */
const MANY_CHANGES = 32

const overlapping = (trie: Trie<Change>, path: Path): Change[] => [
  ...trie.above(path.slice(0, -1)),
  ...(trie.at(path)?.all() ?? []),
]

/** A cast follows the answer to its write closely, so the search starts from the latest. */
const isRepeatOf = (cast: Mutation, sent: readonly Change[]): boolean =>
  sent.findLastIndex((change) => repeats(cast, change)) >= 0

/** Whether a mutation's halves change anything at, above or under a path of the trie. */
const meets = (level: Trie<Change> | undefined, merge: unknown, remove: unknown): boolean =>
  !!level &&
  (level.items.size > 0 ||
    isLeaf(merge) ||
    isDeletion(remove) ||
    keysOfBoth(merge, remove).some((key) =>
      meets(level.children.get(key), below(merge, key), below(remove, key)),
    ))

interface Listener {
  /** This client has written. */
  recorded(changes: Change[]): void
  /** A change can no longer be undone: it was refused, or someone else has been there since. */
  lost(change: Change): void
}

/** Turns this client's writes into changes, and follows what becomes of each. */
export class Tracker {
  /** The changes that may yet be undone, each with the function that ends its subscription. */
  private readonly kept = new Map<Change, () => void>()
  private readonly keptByPath = new Trie<Change>()
  /** The replica's pending writes as of the commit in hand, with their changes, kept or not. */
  private readonly pending = new Map<Overlay, Change[]>()
  private pendingByPath = new Trie<Change>()
  /** Of those, the changes that the server has accepted. Their casts may be on the way. */
  private acceptedByPath = new Trie<Change>()
  /** The latest pending change at each path. */
  private readonly latest = new Map<string, Change>()
  /** For a change that replaces a pending write's leaf: that write. Nothing older can undercut it. */
  private readonly shields = new WeakMap<Change, Write>()
  /** Writes whose channel ended before their answer: a snapshot may or may not hold them. */
  private readonly inDoubt = new WeakSet<Write>()
  private readonly echoes = new Echoes()

  constructor(
    private readonly port: Port,
    private readonly paths: readonly Path[],
    private readonly listener: Listener,
  ) {}

  /** Returns the function that stops it. */
  start(): () => void {
    const { replica, connection, writes, events } = this.port
    for (const write of replica.pending.writes.keys()) this.pending.set(write, [])
    const stops = [
      replica.onCommit.add((commit) =>
        commit.source === 'write' ? this.record(commit) : this.review(commit),
      ),
      events.write.add(({ write, state }) => {
        if (state !== 'confirmed') return
        for (const change of this.pending.get(write) ?? [])
          this.acceptedByPath.add(change.path, change)
      }),
      events.denied.add((path) => this.deny(path)),
      connection.onEnd.add(() => {
        for (const write of writes) if (write.tried) this.inDoubt.add(write)
      }),
    ]
    return () => {
      for (const stop of stops) stop()
      this.settle([...this.pending.keys()])
    }
  }

  /** Stops following a change. */
  release(change: Change): void {
    this.kept.get(change)?.()
    this.kept.delete(change)
    this.keptByPath.remove(change.path, change)
  }

  /** Outside the loaded regions, what a write replaced is unknown, and undoing it would guess. */
  private readonly accepts = (path: Path): boolean =>
    this.paths.some((prefix) => startsWith(path, prefix)) &&
    this.port.queries.covering(path).some((query) => query.known)

  private record({ writes = [], before }: Commit): void {
    const [write] = writes as readonly Write[]
    if (!write) return
    const changes = changesOf(write, before.visible, this.accepts)
    const root = changes.length > MANY_CHANGES ? rootOf(write.mutation) : []
    const shared = root.length && !write.increments && this.accepts(root) ? root : undefined
    this.pending.set(write, changes)
    for (const change of changes) {
      const { path, field } = change
      // What others do there must still be heard after the app has stopped watching.
      const watched = shared ?? (field && path.length > 1 ? path.slice(0, -1) : path)
      this.kept.set(change, this.port.hold(watched, undefined, true, { brief: true })[1])
      this.keptByPath.add(path, change)
      this.pendingByPath.add(path, change)
      const earlier = this.latest.get(formatPath(path))
      if (earlier && isLeafNode(earlier.after) && earlier.after === change.before) {
        this.shields.set(change, earlier.write)
      }
      this.latest.set(formatPath(path), change)
    }
    if (changes.length) this.listener.recorded(changes)
  }

  private review(commit: Commit): void {
    const { source, mutation, writes = [], before, after } = commit
    const own = (writes as Write[]).filter((write) => !write.restored)
    const undercut = new Set<Change>()
    const lost: Change[] = []

    if (source === 'server' && mutation) this.learnStamps(mutation, own)
    if (!own.length) {
      // The changes at one path come in a row, and typing makes many. They share one verdict.
      let last: { path: Path; echo: boolean } | undefined
      eachChanged(this.keptByPath, before.confirmed, after.confirmed, (change) => {
        const { path, write, by } = change
        if (last?.path.length !== path.length || !startsWith(path, last.path)) {
          last = { path, echo: this.isEcho(commit, path) }
        }
        if (by || last.echo) return
        if (this.pending.has(write) && !this.isAccepted(write)) undercut.add(change)
        else if (!isBranchRemoval(change)) lost.push(change)
      })
    }
    for (const change of this.settle(writes)) {
      if (source !== 'rollback') continue
      lost.push(change)
      if (!this.pending.size) continue
      for (const other of overlapping(this.keptByPath, change.path)) {
        if (this.pending.has(other.write) && !this.isAccepted(other.write)) undercut.add(other)
      }
    }
    for (const change of lost.concat(this.rebase(undercut, after.confirmed))) {
      if (this.kept.has(change)) this.listener.lost(change)
    }
  }

  /** A change holds what was there before it, which undoing it would show again. */
  private deny(path: Path): void {
    for (const change of overlapping(this.keptByPath, path)) {
      const allowed = change.path.length >= path.length && this.accepts(change.path)
      if (!allowed && this.kept.has(change)) this.listener.lost(change)
    }
  }

  /** Whether a commit that names none of our writes only brings what they did at `path`. */
  private isEcho({ source, mutation, before, after }: Commit, path: Path): boolean {
    const sent =
      source === 'snapshot'
        ? overlapping(this.pendingByPath, path).filter(
            ({ write }) => this.isAccepted(write) || this.inDoubt.has(write),
          )
        : overlapping(this.acceptedByPath, path)
    const [old, next] = [nodeAt(before.confirmed, path), nodeAt(after.confirmed, path)]
    return (
      (source === 'server' && mutation && isRepeatOf(mutation, sent)) ||
      this.echoes.explain(sent, path, old, next)
    )
  }

  /** Of a pending write: the server has answered it, and its cast may be on the way. */
  private isAccepted(write: Write): boolean {
    return !this.port.writes.has(write)
  }

  private learnStamps(cast: Mutation, own: Write[]): void {
    const root = rootOf(cast)
    const awaited = own.length ? [] : overlapping(this.acceptedByPath, root)
    const echoed = isRepeatOf(cast, awaited)
    // A server that answers in order casts no write that it has not answered.
    const sent = echoed ? awaited : []
    if (own.length || echoed) this.echoes.learn(cast, [...own, ...sent.map(({ write }) => write)])
  }

  /**
   * A pending write will replace what the server has by then, not what was shown when it was made.
   * Gives the changes that no longer change anything.
   */
  private rebase(changes: Set<Change>, tree: Node): Change[] {
    const empty: Change[] = []
    const paths = new Trie<Change>()
    for (const change of changes) {
      const shield = this.shields.get(change)
      if (change.by || (shield && this.pending.has(shield))) changes.delete(change)
      else paths.add(change.path, change)
    }
    if (!changes.size) return empty
    for (const [write, made] of this.pending) {
      if (!changes.size) break
      if (!write.increments && !meets(paths, write.mutation.merge, write.mutation.delete)) continue
      const next = applyWrite(tree, write)
      for (const change of made) {
        if (!changes.delete(change)) continue
        change.before = nodeAt(tree, change.path)
        change.after = nodeAt(next, change.path)
        if (isSame(change.before, change.after)) empty.push(change)
      }
      tree = next
    }
    return empty
  }

  private settle(writes: readonly Overlay[]): Change[] {
    const changes: Change[] = []
    for (const write of writes) {
      for (const change of this.pending.get(write) ?? []) changes.push(change)
      this.pending.delete(write)
    }
    if (changes.length && !this.pending.size) {
      this.pendingByPath = new Trie()
      this.acceptedByPath = new Trie()
      this.latest.clear()
      return changes
    }
    for (const change of changes) {
      const key = formatPath(change.path)
      this.pendingByPath.remove(change.path, change)
      this.acceptedByPath.remove(change.path, change)
      if (this.latest.get(key) === change) this.latest.delete(key)
    }
    return changes
  }
}
