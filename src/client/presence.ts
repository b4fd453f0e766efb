import { userChanged } from '../connection/login.js'
import { MUTATION, ON_DISCONNECT, PIPELINE } from '../protocol/message.js'
import { stepsFor } from '../stores/content.js'
import type { Port } from '../sync/port.js'
import type { Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import { rootOf } from '../tree/layers.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { formatPath, toPath, type PathInput } from '../tree/path.js'
import { isEqual } from '../tree/record.js'
import { fillTimes, timesIn } from '../tree/server-time.js'
import type { TimedMutation } from '../tree/timed.js'
import { randomId } from '../tree/uuid.js'
import { copyMutation, writeAt } from '../tree/value.js'
import type { RiptideClient } from './client.js'
import type { Checked, TreeMutation, ValueAt } from '../tree/register.js'

/** A write that the server holds for the end of the connection. */
export interface DisconnectWrite {
  /** Resolves once the server first holds it. A failure is also reported, so it may be ignored. */
  readonly ready: Promise<void>
  /** Takes it back. */
  cancel(): void
}

/** A value that is in the tree for as long as this client is connected. */
export interface Presence<Value = unknown> {
  /** Resolves once the value is first stored. A failure is also reported, so it may be ignored. */
  readonly ready: Promise<void>
  /** Replaces the value. Of the updates made during one round trip, only the last is sent. */
  update(value: Value): void
  /** Makes the disconnect write now, and stops. */
  leave(): void
}

/** What `presence` and `usePresence` take. */
export interface PresenceOptions<Value = unknown> {
  /** The value to leave at the path on disconnecting. Default: the path is removed. */
  offline?: Value | undefined
}

/** A mutation that the caller owns, as plain data: each `serverTime()` becomes a path in `times`. */
function toTimed(mutation: Mutation): TimedMutation {
  const times = timesIn(mutation.merge)
  return times.length ? { ...mutation, merge: fillTimes(mutation.merge, 0), times } : mutation
}

/** The action and body that make a mutation now. */
function callFor({ times, ...mutation }: TimedMutation): [action: string, body: object] {
  return times ? [PIPELINE, { steps: stepsFor(mutation, times) }] : [MUTATION, mutation]
}

/** The clients whose logins are followed, each with the last channel that was left a write. */
const leftOn = /* @__PURE__ */ new WeakMap<Port, number>()

/**
 * A renewal may log someone else in. So the server keeps the state from before it for the disconnect
 * writes, until the user has turned out to be the same.
 */
function pinDuringLogins(port: Port): void {
  const { connection } = port
  const pin = (pin: boolean): void => {
    if (leftOn.get(port) !== connection.epoch || !port.features?.includes('pin_state')) return
    connection.request(ON_DISCONNECT, { pin }, () => {}, Infinity)
  }
  if (!leftOn.has(port)) {
    connection.login.onRenew.add(() => pin(true))
    connection.login.onLogin.add(({ renewed, changed }) => renewed && !changed && pin(false))
  }
  leftOn.set(port, connection.epoch)
}

/**
 * Keeps a `farewell` registered on each connection, and after it writes the `greeting`. Neither goes
 * through the write log: a queued greeting could outlive the page, and be sent with no farewell behind it.
 *
 * @internal
 */
export class Lease {
  readonly ready: Promise<void>
  /** Hears of each success and failure. */
  onResult: ((error?: RiptideError) => void) | undefined
  ended = false
  private readonly key = randomId()
  private readonly stops: (() => void)[]
  private settle!: (error?: RiptideError) => void
  /** What the current channel has been sent. A new channel starts with nothing. */
  private channel: {
    held?: boolean
    greeted?: TimedMutation | undefined
    busy?: boolean
    repeating?: boolean
  } = {}
  private unsupported = false

  constructor(
    private readonly client: RiptideClient,
    private readonly farewell: TimedMutation,
    private greeting?: TimedMutation,
  ) {
    const { connection, port } = client
    port.checkSize({ mutation: farewell })
    if (greeting) port.checkSize({ mutation: greeting })
    this.ready = new Promise((resolve, reject) => {
      this.settle = (error) => (error ? reject(error) : resolve())
    })
    this.ready.catch(() => {})
    this.stops = [
      connection.onResume.add(() => this.advance()),
      connection.onEnd.add(() => (this.channel = {})),
      connection.link.onState.add(() => this.checkClosed()),
      port.events.userChange.add(() => {
        this.stop()
        this.fail(userChanged())
      }),
    ]
    connection.start()
    this.checkClosed()
    // Later, so that the caller can set `onResult`, and a lease that ends at once sends nothing.
    // Not `queueMicrotask`, which Jest's fake timers hold back.
    void Promise.resolve().then(() => this.advance())
  }

  update(greeting: TimedMutation): void {
    if (isEqual(greeting, this.greeting)) return
    this.client.port.checkSize({ mutation: greeting })
    this.greeting = greeting
    this.advance()
  }

  /** Takes the farewell back from the server, after writing it if there was a greeting. */
  end(): void {
    if (this.ended) return
    const { connection } = this.client
    const { channel, key, farewell } = this
    this.stop()
    this.settle(new RiptideError('aborted', `${this.name} was ended before the server had it.`))
    if (!channel.held && !channel.busy) return
    // While a login is renewed, frames wait. If the channel ends meanwhile, the server does the rest.
    const send = (): void => {
      if (!connection.open) return
      stopWaiting()
      if (channel.greeted) this.request(...callFor(farewell), (error) => error && this.fail(error))
      this.request(ON_DISCONNECT, { key, mutation: null }, (error) => error && this.fail(error))
    }
    const stopWaiting = (): void => waits.forEach((stop) => stop())
    const waits = [connection.onResume.add(send), connection.onEnd.add(stopWaiting)]
    send()
  }

  private get name(): string {
    const what = this.greeting ? 'The presence at' : 'The disconnect write to'
    return `${what} ${formatPath(rootOf(this.farewell))}`
  }

  /** Sends the next thing that the channel lacks. One call is out at a time. */
  private advance(): void {
    const { channel, key, farewell, greeting } = this
    const { connection, port } = this.client
    if (this.ended || channel.busy || !connection.open) return
    const lack = !port.features?.includes('on_disconnect')
      ? ON_DISCONNECT
      : (farewell.times ?? greeting?.times) &&
        !port.features.includes('server_time') &&
        'server_time'
    if (lack) {
      const message = `This server cannot run writes on disconnect: it lacks ${lack}.`
      if (!this.unsupported) this.fail(new RiptideError('unsupported', message))
      this.unsupported = true
      return
    }
    const registering = !channel.held
    if (!registering && channel.greeted === greeting) return
    const { greeted } = channel
    if (registering) pinDuringLogins(port)
    else channel.greeted = greeting
    channel.busy = true
    const [action, body] = registering
      ? [ON_DISCONNECT, { key, mutation: farewell }]
      : callFor(greeting!)
    this.request(action, body, (error) => {
      channel.busy = false
      channel.held ||= !error
      channel.repeating = !!error && !channel.repeating && connection.login.willRenew(error)
      if (this.ended) return
      // The renewal's end resumes it.
      if (channel.repeating) channel.greeted = greeted
      else if (error) this.fail(error)
      else if (!registering || !greeting) {
        this.settle()
        this.onResult?.()
      }
      if (channel.held) this.advance()
    })
  }

  /** Calls on the current channel. If that ends first there is no answer: the next starts afresh. */
  private request(action: string, body: unknown, answer: (error?: RiptideError) => void): void {
    this.client.connection.request(
      action,
      body,
      (error) => error?.code !== 'outcome_unknown' && answer(error),
      Infinity,
    )
  }

  private checkClosed(): void {
    const { connection } = this.client
    if (connection.closed) this.settle(connection.closedError('the disconnect write'))
  }

  private fail({ code, message, body }: RiptideError): void {
    const details = { path: rootOf(this.farewell), body }
    const error = new RiptideError(code, `${this.name} failed. ${message}`, details)
    this.settle(error)
    this.onResult?.(error)
    this.client.connection.report(error)
  }

  private stop(): void {
    this.ended = true
    for (const stop of this.stops) stop()
  }
}

/**
 * Leaves a mutation for the server to write when this client disconnects, and leaves it again on
 * each new connection. Bad input throws.
 */
export function onDisconnect(client: RiptideClient, mutation: TreeMutation): DisconnectWrite {
  const lease = new Lease(client, toTimed(copyMutation(mutation, 'write')))
  return { ready: lease.ready, cancel: () => lease.end() }
}

/** @internal The mutation that replaces a presence's value. */
export const replacing = (path: unknown, value: unknown): TimedMutation =>
  toTimed(writeAt(toPath(path), value, 'write', true))

/**
 * Sets a path on each connection, and has the server remove it when that connection ends. Bad
 * input throws.
 */
export function presence<const Path extends PathInput>(
  client: RiptideClient,
  input: Checked<Path>,
  value: NoInfer<ValueAt<Path>>,
  options: NoInfer<PresenceOptions<ValueAt<Path>>> = {},
): Presence<ValueAt<Path>> {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('presence', options, { offline: 1 })
  }
  const path = toPath(input)
  const lease = new Lease(client, replacing(path, options.offline), replacing(path, value))
  return {
    ready: lease.ready,
    update: (next) => lease.update(replacing(path, next)),
    leave: () => lease.end(),
  }
}
