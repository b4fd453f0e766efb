import type { Client } from '../../connection/client.js'
import { applyWrite, type Cause, type Replica } from '../../store/replica.js'
import type { Replicas, Step } from '../../store/replicas.js'
import { applyMutation, type Mutation } from '../../tree/apply.js'
import { RiptideError } from '../../tree/error.js'
import { updateAt, type Node } from '../../tree/node.js'
import { randomId } from '../../tree/uuid.js'
import type { Channel } from '../channel.js'
import type { Events, Outcome, Queries, StoredWrite, WriteContent, WriteUpdate } from '../port.js'
import { checkSize, failureOf, rejectAll } from './errors.js'
import { LeafGuard } from './leaves.js'
import { WriteLog } from './log.js'
import { Outbox } from './outbox.js'
import { Repeats } from './repeats.js'
import { WriteState } from './write.js'

/** The confirmed trees, as writes change them. */
export interface Confirmed {
  readonly queries: Queries
  advance(cause: Cause, step: Step): void
  /** A tree that is `inside` within the live regions, and `outside` elsewhere. */
  whereLive(inside: Node, outside: Node): Node
  /** The same, for the live windows of lists alone. */
  whereListed(inside: Node, outside: Node): Node
  /** Data may have been put where no query covers it. */
  strayed(): void
}

/** The life of the writes: checked, queued and shown, sent, and confirmed or taken back. */
export class Writing {
  readonly log: WriteLog
  /** Each sees a write before it is queued, and throws to refuse it. */
  readonly checks = new Set<(content: WriteContent) => void>()
  private client: string | undefined
  private lastId = 0
  private readonly repeats: Repeats
  private readonly leaves: LeafGuard
  private readonly outbox: Outbox

  constructor(
    private readonly connection: Client,
    private readonly channel: Pick<Channel, 'dialect' | 'limits'>,
    private readonly replicas: Replicas,
    private readonly confirmed: Confirmed,
    private readonly events: Events,
    /** Asks for a call of `send`, later in this tick. */
    private readonly sendSoon: () => void,
  ) {
    // A new channel sends it again.
    const stalled = (ms: number): void =>
      connection.link.drop(new RiptideError('timeout', `A write got no answer within ${ms} ms.`))
    this.log = new WriteLog(connection.deadlines.reusable(stalled))
    this.repeats = new Repeats(this.log, sendSoon)
    this.leaves = new LeafGuard(this.log.all, confirmed.queries)
    this.outbox = new Outbox({
      ...{ connection, channel, replicas, log: this.log },
      repeats: this.repeats,
      leaves: this.leaves,
      sent: (write) => this.announce(write, 'sent'),
      refuse: (write, error) => this.refuse(write, error),
    })
    events.query.add(() => this.outbox.queryChanged())
  }

  get clientId(): string {
    return (this.client ??= randomId())
  }

  /** Whether an increment is to be sent again. A snapshot that holds it already would show it twice. */
  get resendsIncrement(): boolean {
    for (const write of this.log.unsent) if (write.tried && write.increments) return true
    return false
  }

  submit(content: WriteContent, replica?: Replica): Promise<unknown> {
    const { connection, log } = this
    const { limits } = this.channel
    const { visible, confirmed } = replica ?? this.replicas.main
    this.leaves.checkNew(content, visible)
    for (const check of this.checks) check(content)
    if (connection.closed) throw connection.closedError('the write')
    checkSize(content, limits)
    connection.start()
    return new Promise((resolve, reject) => {
      const name = { client: this.clientId, id: ++this.lastId }
      const write = new WriteState(name, content, replica, ({ error, reply }) =>
        error ? reject(error) : resolve(reply),
      )
      write.fits = limits
      this.replicas.batch(() => {
        log.append(write)
        this.announce(write, 'queued')
        const first = log.unsent.size === 1
        const waits = first && this.leaves.mustWait(write, confirmed)
        if (waits) this.sendSoon()
        // What the server cannot take is refused before it ever shows.
        const send = first && !waits ? this.outbox.prepare(write) : undefined
        if (log.all.has(write)) replica?.push(write)
        send?.()
      })
    })
  }

  restore(stored: readonly StoredWrite[]): WriteState[] {
    const { log } = this
    const { main } = this.replicas
    // Its caller is gone, so a refusal is reported.
    const answer = ({ error }: Outcome): void => {
      if (error && error.code !== 'closed' && error.code !== 'user_changed')
        this.connection.report(error)
    }
    const writes = stored.map((one) => {
      if (one instanceof WriteState) return one
      const write = new WriteState(one, one, one.optimistic ? main : undefined, answer, true)
      write.revise({ stored: true, tried: one.tried })
      return write
    })
    const added = writes.filter((write) => !log.all.has(write))
    this.replicas.batch(() => {
      for (const write of writes) log.append(write)
      for (const write of added) this.announce(write, 'queued')
      const shown = writes.filter((write) => write.replica === main && !write.echoed)
      main.append(shown, added)
    })
    return writes
  }

  /** Sends what this channel has not seen, for as long as frames may be sent. */
  send(): void {
    this.outbox.send()
  }

  /** A write's own change has come. It leaves in the same step, or an increment would show twice. */
  echo(write: WriteState, mutation: Mutation, change: Step): void {
    const rest = this.completing(write)
    write.echo()
    const cause: Cause = { source: 'server', mutation, writes: [write] }
    this.replicas.batch(() => {
      this.overtake(write)
      this.confirmed.advance(cause, (root, replica) => rest(change(root, replica), replica))
    })
  }

  confirm(write: WriteState, reply: unknown): void {
    this.finish(write, { reply }, () => {
      if (!write.echoed || write.increments || write.times) {
        this.confirmed.advance(
          { source: 'confirmed', writes: [write] },
          this.completing(write, reply),
        )
      }
      write.answer({ reply })
    })
  }

  /** It stays among the pending writes, which hides the older changes that may yet come. */
  accept(write: WriteState, reply: unknown, applied: Mutation): void {
    this.finish(write, { reply }, () => {
      write.accept()
      this.confirmed.advance({ source: 'confirmed' }, (root) => applyMutation(root, applied))
      this.confirmed.strayed()
      // The caller of one that does not show expects to read its result.
      if (write.optimistic) write.answer({ reply })
    })
  }

  settle(write: WriteState, applied: Mutation | undefined): void {
    const step = applied && ((root: Node) => applyMutation(root, applied))
    this.replicas.change({ source: 'confirmed', writes: [write] }, step)
    write.answer({})
  }

  /** A refusal that may only mean that the login ran out puts the write back, once. */
  refuse(write: WriteState, cause: RiptideError): void {
    if (!write.mayRepeat || !this.log.all.has(write) || !this.connection.login.willRenew(cause)) {
      return this.takeBack(write, failureOf(write, cause))
    }
    this.repeats.putBack(write, cause)
    this.outbox.answered()
  }

  takeBack(write: WriteState, error: RiptideError): void {
    this.finish(write, { error }, () => {
      this.replicas.change({ source: 'rollback', mutation: write.mutation, writes: [write] })
      write.answer({ error })
    })
  }

  disconnected(): void {
    this.log.requeue()
    this.outbox.resume()
  }

  /** Takes back every write that is not answered, in one change. */
  abandon(cause: RiptideError): void {
    const writes = [...this.log.all].reverse()
    if (!writes.length) return
    this.replicas.batch(() => {
      for (const write of writes) this.leave(write, { error: cause })
      rejectAll(writes, cause)
      this.replicas.change({ source: 'rollback', writes })
    })
    this.outbox.resume()
  }

  /** Keeps the result of the right order, if a write has overtaken some that were put back. */
  private overtake(later: WriteState): void {
    const overtaken = this.repeats.applied(later)
    if (!overtaken) return
    if (overtaken.kept.length) this.replicas.showAgain()
    for (const { write } of overtaken.kept) this.events.rewritten.trigger(write)
    for (const { write, refusal } of overtaken.lost) this.refuse(write, refusal)
  }

  /**
   * Puts a write into the confirmed tree where no subscription brings it. A write that was sent
   * once and answered with no change is newer than all that has come, so it goes in whole. But
   * not into a list's window, which hears nothing exactly if its rows have stayed as they were.
   */
  private completing(write: WriteState, reply?: unknown): Step {
    const { echoed } = write
    const whole = reply !== undefined && !echoed && !write.resent
    return (root) => {
      let applied = echoed ? root : applyWrite(root, write)
      for (const { path, step } of Array.isArray(reply) ? write.computed : []) {
        applied = updateAt(applied, path, () => (reply as unknown[])[step])
      }
      const next = whole
        ? this.confirmed.whereListed(root, applied)
        : this.confirmed.whereLive(root, applied)
      if (next !== root) this.confirmed.strayed()
      return next
    }
  }

  /** Ends a write, unless it has left the log already. */
  private finish(write: WriteState, outcome: Outcome, change: () => void): void {
    this.replicas.batch(() => {
      if (!outcome.error) this.overtake(write)
      if (this.leave(write, outcome)) change()
    })
    this.outbox.answered()
  }

  private leave(write: WriteState, outcome: Outcome): boolean {
    if (!this.log.remove(write)) return false
    this.repeats.answered(write)
    this.announce(write, outcome.error ? 'refused' : 'confirmed', outcome)
    return true
  }

  /** Listeners hear of it once the change is complete. */
  private announce(write: WriteState, state: WriteUpdate['state'], outcome?: Outcome): void {
    const { events, replicas } = this
    if (!events.write.size) return
    replicas.main.watchers.afterwards(() => events.write.trigger({ write, state, ...outcome }))
  }
}
