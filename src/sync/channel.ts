import type { Client } from '../connection/client.js'
import { TOO_BIG } from '../connection/suspects.js'
import { DEFAULT_LIMITS, ENVELOPE_BYTES, type FrameLimits } from '../protocol/limits.js'
import { HELLO, type Feature } from '../protocol/message.js'
import type { RiptideError } from '../tree/error.js'
import { below } from '../tree/record.js'
import type { Dialect } from './dialect.js'
import { Line } from './line.js'

/** No proxy's limit is so low that a query of this many bytes would have to be split. */
const SHORT_QUERY = 2048

/**
 *     down --greet--> greeting --the hello's answer--> up
 *       ^----------------+-------------end-------------+
 */
type State =
  | { kind: 'down' }
  | { kind: 'greeting' }
  | { kind: 'up'; features: readonly Feature[]; line: Line; dialect: Dialect }

export type MakeDialect = (line: Line) => Dialect

/** Finds out what kind of server each channel of a connection leads to. */
export class Channel {
  /** The limits as last heard. The object is replaced only when one of them changes. */
  limits: FrameLimits
  /** What the latest hello listed as its indexes. Undefined until there has been one. */
  indexes: unknown
  private state: State = { kind: 'down' }
  /** Falls when a long query may have ended a channel. Splitting does no harm, so it needs no proof. */
  private queryBytes = Infinity

  constructor(
    private readonly connection: Client,
    private readonly ownLimits: Partial<FrameLimits> = {},
    private readonly dialectFor: (
      features: readonly Feature[],
    ) => MakeDialect | Promise<MakeDialect>,
  ) {
    this.limits = this.limitsUnder(undefined)
  }

  get features(): readonly Feature[] | undefined {
    return this.state.kind === 'up' ? this.state.features : undefined
  }

  /** The dialect, while frames may be sent. */
  get dialect(): Dialect | undefined {
    return this.state.kind === 'up' && this.connection.open ? this.state.dialect : undefined
  }

  /** Says hello, and loads the dialect that the answer calls for. Resolves to whether the channel is then up. */
  async greet(client: string): Promise<boolean> {
    const greeting: State = (this.state = { kind: 'greeting' })
    const reply = await new Promise((resolve, reject) => {
      // The Elixir server refuses the hello, which is its answer.
      this.connection.request(HELLO, { client }, (error, body) =>
        error && error.code !== 'refused' ? reject(error) : resolve(body),
      )
    })
    if (this.state !== greeting) return false
    const listed = below(reply, 'features')
    const features = Array.isArray(listed) ? listed : []
    const found = this.dialectFor(features)
    const makeDialect = found instanceof Promise ? await found : found
    if (this.state !== greeting) return false
    const limits = this.limitsUnder(below(reply, 'limits'))
    if (limits.frameBytes !== this.limits.frameBytes || limits.depth !== this.limits.depth) {
      this.limits = limits
    }
    this.indexes = below(reply, 'indexes') ?? []
    const line = new Line(
      this.connection,
      Math.min(this.queryBytes, limits.frameBytes - ENVELOPE_BYTES),
    )
    this.state = { kind: 'up', features, line, dialect: makeDialect(line) }
    return true
  }

  end(error?: RiptideError): void {
    const { state } = this
    this.state = { kind: 'down' }
    if (state.kind !== 'up') return
    const longest = below(error?.body, 'code') === TOO_BIG ? state.line.longestQuery : 0
    if (longest > SHORT_QUERY) this.queryBytes = Math.min(this.queryBytes, longest / 2)
    state.line.close()
    state.dialect.close()
  }

  /** A proxy's limit is known only to the application, so the smaller of the two holds. */
  private limitsUnder(stated: unknown): FrameLimits {
    const smaller = (name: keyof FrameLimits): number => {
      const given = [this.ownLimits[name], below(stated, name)].filter((n) => typeof n === 'number')
      return given.length ? Math.min(...given) : DEFAULT_LIMITS[name]
    }
    return { frameBytes: smaller('frameBytes'), depth: smaller('depth') }
  }
}
