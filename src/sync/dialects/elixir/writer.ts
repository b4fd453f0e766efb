import type { Feature } from '../../../protocol/message.js'
import { Replica } from '../../../store/replica.js'
import { applyMutation, type Mutation } from '../../../tree/apply.js'
import type { RiptideError } from '../../../tree/error.js'
import { rootOf } from '../../../tree/layers.js'
import { isBranch, nodeAt, type Node } from '../../../tree/node.js'
import { combine } from '../../../tree/mutation.js'
import type { Path } from '../../../tree/path.js'
import { below, ownKeys } from '../../../tree/record.js'
import { timeAt } from '../../../tree/timed.js'
import type { Known, Sink } from '../../dialect.js'
import type { Line } from '../../line.js'
import type { Write } from '../../port.js'
import { callFor, checkSteps } from '../frames.js'
import type { Barrier } from './barrier.js'
import type { Casts } from './casts.js'
import { withSafeDeletes } from './deletes.js'
import { effectsOf, replacement, withoutHiddenLeaves } from './effects.js'
import type { Heard } from './heard.js'
import type { Inbox } from './inbox.js'
import type { Reader } from './reader.js'
import type { RecentCasts } from './recent.js'
import { StandIns, STOOD_IN } from './stand-ins.js'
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

/** A write as it went out. */
interface Sent {
  /** With just the deletes that this server needs, and its time in the place of the guesses. */
  mutation: Mutation
  time: number | undefined
}

/** Sends writes in a form that is safe on this server, which answers each before it casts it. */
export class Writer {
  /** The unanswered writes over the confirmed tree: what the next write will meet on the server. */
  private ahead = new Replica()
  /** The writes that have been answered since that was last brought up to date. */
  private answered: Write[] = []
  /** The stored writes whose casts may be on the way. */
  private readonly unsettled = new Map<Write, Sent>()
  private readonly standIns: StandIns

  constructor(private readonly around: Around) {
    this.standIns = new StandIns(around)
  }

  prepare(write: Write): (() => void) | undefined {
    const { line, known, features, store, subscriptions } = this.around
    const standsIn = !features.includes('pipeline')
    checkSteps(write, features, standsIn ? STOOD_IN : [])
    // The snapshots tell what a delete would take with it.
    if (ownKeys(write.mutation.delete).length && subscriptions.holdWhileLoading()) return undefined
    this.ahead.confirm(known.confirmed, { source: 'confirmed', writes: this.answered.splice(0) })
    const safe = store.decide(
      (stores) => this.translate(write, stores),
      () => subscriptions.readable(rootOf(write.mutation)),
    )
    if (!safe) return undefined
    // Any of the unanswered writes may yet be refused.
    const exists = (path: Path): boolean =>
      this.isCurrent(path) &&
      [known.confirmed, this.ahead.visible].every((tree) => nodeAt(tree, path) !== undefined)
    if (standsIn && write.needs && !this.standIns.allow(write, exists)) return undefined
    return () => {
      const time = standsIn && write.times ? this.standIns.now : undefined
      const mutation = time === undefined ? safe : combine(safe, timeAt(write.times!, time))
      this.standIns.sent()
      const [action, body] = callFor({ steps: write.steps, mutation }, features)
      const answer = (error: RiptideError | undefined, reply: unknown): void =>
        error ? this.refuse(write, mutation, error) : this.accept(write, { mutation, time }, reply)
      this.ahead.push(write)
      line.call(action, body, answer, Infinity)
    }
  }

  /** The casts may be lost with the channel. What is on the screen stays there. */
  close(): void {
    const { sink, known } = this.around
    for (const [write, { mutation }] of this.unsettled) {
      // An older cast may since have filled a path whose delete had seemed needless.
      const whole = combine({ delete: write.mutation.delete }, mutation)
      sink.settled(write, withoutHiddenLeaves(whole, known.confirmed))
    }
    this.unsettled.clear()
  }

  /** Whether the tree has all that the server has cast at a path. */
  private isCurrent(path: Path): boolean {
    const { known, heard } = this.around
    return known.isLive(path) && (heard.hasLeaf(path) || isBranch(nodeAt(known.confirmed, path)))
  }

  private translate({ mutation, steps }: Write, stores: readonly Store[]): Mutation {
    const { known } = this.around
    checkTree(mutation.merge, stores)
    checkTree(mutation.delete, stores)
    checkLeaf(steps, [], [])
    return withSafeDeletes(
      mutation,
      {
        trees: [this.ahead.visible, known.confirmed],
        isCurrent: (path) => this.isCurrent(path),
        isLocal: (path) => known.isLocal(path),
      },
      stores,
    )
  }

  private accept(write: Write, sent: Sent, answer: unknown): void {
    const { sink, known, inbox, reader, barrier, casts } = this.around
    const { mutation, time } = sent
    const effects = effectsOf(mutation)
    // The other tabs learn the time from the reply.
    const resultOf = (step: unknown): unknown => (below(step, 'op') === 'server_time' ? time : null)
    const reply = time === undefined ? answer : write.steps!.map(resultOf)
    this.unsettled.set(write, sent)
    reader.stored(mutation, effects)
    inbox.outcome(() => {
      this.leave(write)
      casts.apply(effects, () =>
        sink.accepted(write, reply, withoutHiddenLeaves(mutation, known.confirmed)),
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
      .reduce<Node>(
        (root, write) => applyMutation(root, this.unsettled.get(write)!.mutation),
        undefined,
      )
    for (const path of paths) casts.pass(replacement(path, nodeAt(tree, path)))
  }
}
