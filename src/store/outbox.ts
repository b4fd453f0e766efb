import { Dispatcher } from '../tree/dispatcher.js'
import { startTimer, type Answer, type Timer } from '../protocol/calls.js'
import { isDeeper, isLarger } from '../protocol/limits.js'
import { MUTATION, PIPELINE } from '../protocol/message.js'
import { applyMutation, type Mutation } from '../tree/apply.js'
import { RiptideError, toError } from '../tree/error.js'
import { rootOf } from '../tree/layers.js'
import { updateAt, type Node } from '../tree/node.js'
import { formatPath } from '../tree/path.js'
import { ownKeys, type Tree } from '../tree/record.js'
import type { Engine, Step } from './engine.js'
import type { Overlay } from './pending.js'
import { blend, isLive } from './query.js'
import { applyWrite, type Replica } from './replica.js'

/** A write as plain data, which can be stored and sent again by another client. */
export interface WriteData extends Overlay {
  /** With `id`, names the write for good, so that a server can apply it once. */
  readonly client: string
  readonly id: number
  /** A pipeline's steps, sent in place of the mutation to a server that has pipelines. */
  readonly steps?: readonly unknown[] | undefined
  /** The name of a step that a plain mutation cannot stand in for. */
  readonly needs?: string | undefined
}

/** A write in the outbox. */
export interface Write extends WriteData {
  /** Where it shows while pending; nowhere if it is not optimistic. */
  replica: Replica | undefined
  /** It has been sent before, so the server may have applied it. */
  tried: boolean
  resent?: boolean
  /** The confirmed tree includes it. */
  landed?: boolean
  answer: Answer
}

/** A write has reached a new state. */
export interface WriteUpdate {
  write: Write
  state: 'queued' | 'sent' | 'confirmed' | 'refused'
  error?: RiptideError | undefined
}

/** Room in a frame for what surrounds the write. */
const ENVELOPE_BYTES = 160

/** The writes that the server has not answered, in order. They are sent without waiting. */
export class Outbox {
  readonly writes = new Set<Write>()
  readonly onUpdate = new Dispatcher<WriteUpdate>()
  /** Sent on this channel and not answered, oldest first. */
  private readonly sent = new Set<Write>()
  /** Accepted by stock, and still shown as pending because their casts may be on the way. */
  private readonly accepted = new Map<Write, Mutation>()
  private lastId = 0
  private timer: Timer
  private progressed = false

  constructor(private readonly engine: Engine) {}

  /** Queues a write, and shows it in `replica`. Resolves to the server's reply. */
  submit(content: Omit<WriteData, 'client' | 'id'>, replica?: Replica): Promise<unknown> {
    const { connection, clientId: client } = this.engine
    if (connection.closed) throw connection.closedError('the write')
    this.checkSize(content)
    connection.start()
    return new Promise((resolve, reject) => {
      const answer: Answer = (error, reply) => (error ? reject(error) : resolve(reply))
      this.add({ ...content, client, id: ++this.lastId, replica, tried: false, answer })
    })
  }

  /** Puts a write at the end of the queue. */
  add(write: Write): void {
    const { engine } = this
    engine.batch(() => {
      const now = this.sent.size === this.writes.size && engine.connection.open
      this.writes.add(write)
      this.announce(write, 'queued')
      const mutation = now && this.translate(write, engine.replica.visible)
      if (this.writes.has(write)) write.replica?.push(write)
      if (mutation) this.send(write, mutation)
    })
  }

  /** Sends all that this channel has not seen. */
  flush(): void {
    const { engine } = this
    if (this.sent.size === this.writes.size) return
    engine.batch(() => {
      let tree = engine.replica.confirmed
      for (const write of [...this.writes]) {
        if (!engine.connection.open) return
        const mutation = !this.sent.has(write) && this.translate(write, tree)
        if (mutation) this.send(write, mutation)
        if (engine.stock && this.writes.has(write)) tree = applyWrite(tree, write)
      }
    })
  }

  /** The sent write that a cast says it comes from. */
  find(client: unknown, id: unknown): Write | undefined {
    for (const write of this.sent) if (write.id === id && write.client === client) return write
    return undefined
  }

  /**
   * Puts a write into the confirmed tree where no subscription brings it. A write that was sent
   * once and answered with no cast is newer than all that has come, so it goes in whole.
   */
  fold(write: Write, reply?: unknown): Step {
    const { queries } = this.engine
    const { landed } = write
    const whole = reply !== undefined && !landed && !write.resent
    write.landed = true
    return (root) => {
      let applied = landed ? root : applyWrite(root, write)
      for (const { path, step } of Array.isArray(reply) ? (write.increments ?? []) : []) {
        applied = updateAt(applied, path, () => (reply as unknown[])[step])
      }
      const next = whole ? applied : blend(queries.trie, isLive, root, applied)
      if (next !== root) queries.sweepLater()
      return next
    }
  }

  /** The channel has ended. What it left unanswered is sent again on the next. */
  reset(): void {
    this.sent.clear()
    this.watch()
    // Their casts may be lost with the channel. What is on the screen stays there.
    for (const [write, sent] of this.accepted)
      this.land(write, (root) => applyMutation(root, sent, true))
  }

  /** Takes back every write that is not answered. */
  abandon(error: RiptideError): void {
    this.engine.batch(() => {
      for (const write of [...this.writes].reverse()) this.refuse(write, error)
    })
    this.watch()
  }

  private checkSize({ mutation, steps }: Pick<WriteData, 'mutation' | 'steps'>): void {
    const { frameBytes, depth } = this.engine.limits
    const excess = isDeeper(mutation, depth + 1)
      ? `${depth} levels`
      : isLarger(JSON.stringify(steps ?? mutation), frameBytes - ENVELOPE_BYTES) &&
        `${frameBytes} bytes`
    if (!excess) return
    const path = rootOf(mutation)
    const message = `The write to ${formatPath(path)} exceeds the limit of ${excess}. Split it.`
    throw new RiptideError('too_large', message, { path })
  }

  /** The mutation to send to this server. A write that the server cannot take is refused. */
  private translate(write: Write, before: Node): Mutation | void {
    const { features, stock, limitsChanged } = this.engine
    const { mutation, needs } = write
    try {
      if (needs && !features!.includes('pipeline')) {
        throw new RiptideError('unsupported', `This server cannot run a pipeline's ${needs} step.`)
      }
      if (limitsChanged) this.checkSize(write)
      return stock ? stock.translate(write, before) : mutation
    } catch (cause) {
      this.refuse(write, toError(cause, 'invalid_value', 'Cannot send the write'))
    }
  }

  private send(write: Write, mutation: Mutation): void {
    const { connection, features, stock } = this.engine
    const { client, id } = write
    const steps = features!.includes('pipeline') && write.steps
    const body = { ...(steps ? { steps } : mutation), ...(!stock && { client, id }) }
    const answer: Answer = (error, reply) => {
      if (error?.code === 'outcome_unknown' || !this.writes.has(write)) return
      this.progressed ||= this.sent.values().next().value === write
      this.engine.batch(() =>
        error ? this.refuse(write, error) : this.accept(write, mutation, reply),
      )
      if (!this.sent.size) this.watch()
    }
    write.resent = write.tried
    write.tried = true
    this.sent.add(write)
    if (!this.timer) this.watch()
    this.announce(write, 'sent')
    connection.request(steps ? PIPELINE : MUTATION, body, answer, Infinity)
  }

  /** One timer for all writes: if the oldest stays unanswered, a new channel sends it again. */
  private watch(): void {
    const { link, timeout } = this.engine.connection
    const check = (): void => {
      if (this.progressed) return this.watch()
      link.drop(new RiptideError('timeout', `A write got no answer within ${timeout} ms.`))
    }
    clearTimeout(this.timer)
    this.progressed = false
    this.timer = this.sent.size ? startTimer(check, timeout) : undefined
  }

  private accept(write: Write, sent: Mutation, reply: unknown): void {
    const { engine } = this
    const { stock } = engine
    this.remove(write, 'confirmed')
    if (!stock) {
      if (!write.landed || write.increments) {
        engine.advance({ source: 'confirmed', writes: [write] }, this.fold(write, reply))
      }
      return write.answer(undefined, reply)
    }
    // Stock casts a write after its reply, so whatever follows can only correct this.
    stock.advance({ source: 'confirmed' }, (root) => applyMutation(root, sent, true))
    stock.accepted(sent)
    engine.queries.sweepLater()
    this.accepted.set(write, sent)
    stock.barrier(() => this.land(write, (root) => root))
    if (write.replica) write.answer(undefined, reply)
  }

  private land(write: Write, step: Step): void {
    if (!this.accepted.delete(write)) return
    this.engine.change({ source: 'confirmed', writes: [write] }, step)
    write.answer(undefined)
  }

  private refuse(write: Write, cause: RiptideError): void {
    const { mutation } = write
    const path = cause.path ?? rootOf(mutation)
    const { body } = cause
    // The server handled a resent write long ago, and may well have accepted it.
    const unknown = Array.isArray(body) && body[0] === 'outcome_forgotten'
    // Unless the server itself refused its only sending, an earlier one may have got through.
    const doubtful = unknown || (cause.code === 'refused' ? write.resent : write.tried)
    const stored =
      (this.engine.connection.options as Tree).persistence && /closed|user/.test(cause.code)
    const fate = stored
      ? 'was not answered, and is sent later if it was saved'
      : doubtful
        ? 'may have been applied'
        : 'was taken back'
    const message = `The write to ${formatPath(path)} ${fate}. ${cause.message}`
    const error = new RiptideError(unknown ? 'outcome_unknown' : cause.code, message, {
      path,
      body,
    })
    this.remove(write, 'refused', error)
    this.engine.change({ source: 'rollback', mutation, writes: [write] }, (root) => root)
    write.answer(error)
  }

  private remove(write: Write, state: WriteUpdate['state'], error?: RiptideError): void {
    this.writes.delete(write)
    this.sent.delete(write)
    this.announce(write, state, error)
  }

  /** Listeners hear of it once the change is complete. */
  private announce(write: Write, state: WriteUpdate['state'], error?: RiptideError): void {
    const { onUpdate, engine } = this
    if (!onUpdate.size) return
    engine.replica.watchers.afterwards(() => onUpdate.trigger({ write, state, error }))
  }

  /** Whether a queued write deletes anything. */
  get deletes(): boolean {
    return [...this.writes].some(({ mutation }) => ownKeys(mutation.delete).length)
  }
}
