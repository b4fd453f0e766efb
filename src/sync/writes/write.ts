import type { FrameLimits } from '../../protocol/limits.js'
import type { Replica } from '../../store/replica.js'
import type { Mutation } from '../../tree/apply.js'
import type { Outcome, Write, WriteContent, WriteData, WriteFacts } from '../port.js'

/**
 * A write is over once the server has answered it and the confirmed tree includes it. Those two
 * come in either order, or at once. A refusal ends it in any state.
 *
 *     queued --send--> sent --echo----> echoed ----the answer-----> over
 *        ^---requeue----+ +---accept--> accepted --it has settled--> over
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
  readonly mutation: Mutation
  readonly steps: WriteContent['steps']
  readonly needs: WriteContent['needs']
  increments: WriteContent['increments']
  /** It outlives this client, in the device's store. */
  stored = false
  /** The limits that it is known to keep. */
  fits: FrameLimits | undefined
  private state: State = { kind: 'queued', tried: false }

  constructor(
    data: WriteData,
    /** Where it shows while pending; nowhere if it is not optimistic. */
    readonly replica: Replica | undefined,
    /** Tells its caller how it ended. Only the first call counts. */
    readonly answer: (outcome: Outcome) => void,
    readonly restored = false,
  ) {
    this.client = data.client
    this.id = data.id
    this.mutation = data.mutation
    this.increments = data.increments
    this.steps = data.steps
    this.needs = data.needs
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

  get echoed(): boolean {
    return this.state.kind === 'echoed'
  }

  /** One that was echoed on an earlier channel stays so: it is sent only to get its answer. */
  send(): void {
    if (this.state.kind === 'queued') this.state = { kind: 'sent', resent: this.state.tried }
  }

  requeue(): void {
    if (this.state.kind === 'sent') this.state = { kind: 'queued', tried: true }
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
