import type { Feature } from '../../../protocol/message.js'
import { Replica } from '../../../store/replica.js'
import { applyMutation, type Mutation } from '../../../tree/apply.js'
import type { RiptideError } from '../../../tree/error.js'
import { rootOf } from '../../../tree/layers.js'
import { isBranch, nodeAt, type Node } from '../../../tree/node.js'
import { ownKeys } from '../../../tree/record.js'
import type { Known, Sink } from '../../dialect.js'
import type { Line } from '../../line.js'
import type { Write } from '../../port.js'
import { callFor } from '../frames.js'
import type { Barrier } from './barrier.js'
import type { Casts } from './casts.js'
import { withSafeDeletes } from './deletes.js'
import { effectsOf, replacement, withoutHiddenLeaves } from './effects.js'
import type { Heard } from './heard.js'
import type { Inbox } from './inbox.js'
import type { Reader } from './reader.js'
import type { RecentCasts } from './recent.js'
import { isStoreFailure, type Store, type StoreProbe } from './store.js'
import type { Subscriptions } from './subscriptions.js'
import { checkLeaf, checkTree } from './text.js'

interface Around {
  line: Line
  sink: Sink
  known: Known
  features: readonly Feature[]
  barrier: Barrier
  store: StoreProbe
  heard: Heard
  inbox: Inbox
  recent: RecentCasts
  reader: Reader
  subscriptions: Subscriptions
  casts: Casts
}

/** Sends writes in a form that is safe on this server, which answers each before it casts it. */
export class Writer {
  /** The unanswered writes over the confirmed tree: what the next write will meet on the server. */
  private ahead = new Replica()
  /** The writes that have been answered since that was last brought up to date. */
  private answered: Write[] = []
  /** The stored writes whose casts may be on the way, each as it was sent. */
  private readonly unsettled = new Map<Write, Mutation>()

  constructor(private readonly around: Around) {}

  prepare(write: Write): (() => void) | undefined {
    const { line, known, features, store, subscriptions } = this.around
    // The snapshots tell what a delete would take with it.
    if (ownKeys(write.mutation.delete).length && subscriptions.holdWhileLoading()) return undefined
    this.ahead.confirm(known.confirmed, { source: 'confirmed', writes: this.answered.splice(0) })
    const mutation = store.decide(
      (stores) => this.translate(write, stores),
      () => subscriptions.readable(rootOf(write.mutation)),
    )
    if (!mutation) return undefined
    return () => {
      const [action, body] = callFor({ steps: write.steps, mutation }, features)
      const answer = (error: RiptideError | undefined, reply: unknown): void =>
        error ? this.refuse(write, mutation, error) : this.accept(write, mutation, reply)
      this.ahead.push(write)
      line.call(action, body, answer, Infinity)
    }
  }

  /** The casts may be lost with the channel. What is on the screen stays there. */
  close(): void {
    const { sink, known } = this.around
    for (const write of this.unsettled.keys()) {
      sink.settled(write, withoutHiddenLeaves(write.mutation, known.confirmed))
    }
    this.unsettled.clear()
  }

  private translate({ mutation, steps }: Write, stores: readonly Store[]): Mutation {
    const { known, heard } = this.around
    const { confirmed } = known
    checkTree(mutation.merge, stores)
    checkTree(mutation.delete, stores)
    checkLeaf(steps, [], [])
    return withSafeDeletes(
      mutation,
      {
        trees: [this.ahead.visible, confirmed],
        isCurrent: (path) =>
          known.isLive(path) && (heard.hasLeaf(path) || isBranch(nodeAt(confirmed, path))),
        isLocal: (path) => known.isLocal(path),
      },
      stores,
    )
  }

  private accept(write: Write, sent: Mutation, reply: unknown): void {
    const { sink, known, inbox, reader, barrier, casts } = this.around
    const effects = effectsOf(sent)
    this.unsettled.set(write, sent)
    reader.stored(sent, effects)
    inbox.outcome(() => {
      this.leave(write)
      casts.apply(effects, () =>
        sink.accepted(write, reply, withoutHiddenLeaves(sent, known.confirmed)),
      )
    })
    barrier.after(() => {
      for (const { path, value } of effects) if (value === undefined) this.castBelow(path, write)
      inbox.change(() => this.unsettled.delete(write) && sink.settled(write))
    })
  }

  private refuse(write: Write, sent: Mutation, error: RiptideError): void {
    const { sink, inbox, casts } = this.around
    if (isStoreFailure(error)) casts.ignore(sent)
    inbox.outcome(() => {
      this.leave(write)
      sink.refused(write, error)
    })
  }

  private leave(write: Write): void {
    if (this.answered.push(write) < this.ahead.pending.writes.size) return
    this.ahead = new Replica()
    this.answered = []
  }

  /**
   * The subscribers below a deleted path are not told of it. Where other casts could bring back
   * what our delete took, this makes up the one that is missing, with our later writes in it.
   */
  private castBelow(deleted: readonly string[], from: Write): void {
    const { heard, recent, casts } = this.around
    const paths = heard.has(deleted)
      ? []
      : heard.under(deleted).filter((path) => recent.touches(path))
    if (!paths.length) return
    const writes = [...this.unsettled.keys()]
    const tree = writes
      .slice(writes.indexOf(from))
      .reduce<Node>((root, write) => applyMutation(root, this.unsettled.get(write)!), undefined)
    for (const path of paths) casts.pass(replacement(path, nodeAt(tree, path)))
  }
}
