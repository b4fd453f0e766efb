import type { FrameLimits } from '../../protocol/limits.js'
import type { Replica } from '../../store/replica.js'
import type { Mutation } from '../../tree/apply.js'
import { combine } from '../../tree/mutation.js'
import type { Path } from '../../tree/path.js'
import { below } from '../../tree/record.js'
import { copyMutation } from '../../tree/value.js'
import type { Outcome, Write, WriteContent, WriteData, WriteFacts } from '../port.js'

/**
 * A write is over once the server has answered it and the confirmed tree includes it. Those two
 * come in either order, or at once. A refusal ends it in any state, unless it leads to the one `repeat`.
 *
 *     queued --send--> sent --echo----> echoed ----the answer-----> over
 *        ^-requeue,-----+ +---accept--> accepted --it has settled--> over
 *          repeat
 */
type State =
  | { kind: 'queued'; tried: boolean }
  | { kind: 'sent'; resent: boolean }
  | { kind: 'echoed' }
  | { kind: 'accepted' }

/** A write, and every transition between its states. */
export class WriteState implements Write {
  readonly client: string
  readonly id: number
  edit: WriteContent['edit']
  steps: WriteContent['steps']
  readonly paths: WriteContent['paths']
  readonly needs: WriteContent['needs']
  readonly requires: WriteContent['requires']
  readonly times: WriteContent['times']
  increments: WriteContent['increments']
  repeated = false
  /** It outlives this client, in the device's store. */
  stored = false
  /** The limits that it is known to keep. */
  fits: FrameLimits | undefined = undefined
  /** Holds its mutation, which it may build only when asked. */
  private source: Pick<WriteContent, 'mutation'>
  private state: State = { kind: 'queued', tried: false }

  constructor(
    { client, id }: Pick<WriteData, 'client' | 'id'>,
    content: WriteContent,
    /** Where it shows while pending; nowhere if it is not optimistic. */
    readonly replica: Replica | undefined,
    /** Tells its caller how it ended. Only the first call counts. */
    readonly answer: (outcome: Outcome) => void,
    readonly restored = false,
  ) {
    this.client = client
    this.id = id
    this.source = content
    this.edit = content.edit
    this.increments = content.increments
    this.steps = content.steps
    this.needs = content.needs
    this.requires = content.requires
    this.times = content.times
    this.paths = content.paths
  }

  get mutation(): Mutation {
    return this.source.mutation
  }

  get optimistic(): boolean {
    return this.replica !== undefined
  }

  get tried(): boolean {
    return this.state.kind !== 'queued' || this.state.tried
  }

  get resent(): boolean {
    return this.state.kind === 'sent' && this.state.resent
  }

  get sentOnce(): boolean {
    return this.state.kind === 'sent' && !this.state.resent
  }

  get echoed(): boolean {
    return this.state.kind === 'echoed'
  }

  /** The values that the server works out, each with the index of the step whose result it is. */
  get computed(): { path: Path; step: number }[] {
    const step = this.steps?.findIndex((one) => below(one, 'op') === 'server_time') ?? -1
    return [...(this.times ?? []).map((path) => ({ path, step })), ...(this.increments ?? [])]
  }

  get mayRepeat(): boolean {
    return this.state.kind === 'sent' && !this.repeated
  }

  /** One that was echoed on an earlier channel stays so: it is sent only to get its answer. */
  send(): void {
    if (this.state.kind === 'queued') this.state = { kind: 'sent', resent: this.state.tried }
  }

  requeue(): void {
    if (this.state.kind === 'sent') this.state = { kind: 'queued', tried: true }
  }

  /** The server has refused it for a login that ran out. Only an earlier sending can have got through. */
  repeat(): void {
    this.state = { kind: 'queued', tried: this.resent }
    this.repeated = true
  }

  /** Makes it end with what a later write has done already. */
  absorb(later: Mutation): void {
    this.source = { mutation: copyMutation(combine(this.mutation, later), 'json') }
    this.edit = this.steps = this.fits = undefined
  }

  echo(): void {
    this.state = { kind: 'echoed' }
  }

  accept(): void {
    this.state = { kind: 'accepted' }
  }

  revise({ stored, tried, increments }: WriteFacts): void {
    this.stored ||= !!stored
    this.increments = increments ?? this.increments
    if (tried && this.state.kind === 'queued') this.state = { kind: 'queued', tried }
  }
}
