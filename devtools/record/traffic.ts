import type { FrameEvent } from '../../src/connection/frames.js'
import { MUTATION, PIPELINE, QUERY, type Message } from '../../src/protocol/message.js'
import { below, isRecord, put } from '../../src/tree/record.js'
import { REDACTED, redactFields, soundsSecret } from './redact.js'
import { Ring } from './ring.js'

/** A frame as it is shown and exported. Secrets are gone before it is kept. */
export interface FrameRecord {
  id: number
  time: number
  direction: 'in' | 'out'
  type: Message['type']
  key: number | string | undefined
  /** For an answer, the action of its call. */
  action: string
  body: unknown
  /** A switch of the panel made or swallowed it, so it was never on the wire. */
  simulated?: boolean
  /** For a query's reply, the query tree. */
  asked?: unknown
}

/** The slowest round trip of a moment. */
export interface Sample {
  time: number
  ms: number
}

const SAMPLE_MS = 250
/** Calls that time out are never answered, so the open ones need a bound. */
const OPEN_CALLS = 20_000

/** The tree's data is shown as it is. Only what `onSend` may have added beside it is checked. */
function redactData(body: unknown): unknown {
  if (!isRecord(body)) return body
  const secrets = Object.keys(body).filter((key) => soundsSecret(key) && !isRecord(body[key]))
  const copy = secrets.length ? { ...body } : body
  for (const key of secrets) put(copy, key, REDACTED)
  return copy
}

/** Keeps the latest frames and round-trip times. */
export class Traffic {
  readonly frames = new Ring<FrameRecord>(1)
  readonly pings = new Ring<Sample>(600)
  readonly writes = new Ring<Sample>(600)
  /** The query tree behind each snapshot's `merge`. It names the paths without a look at the rows. */
  readonly asked = new WeakMap<object, unknown>()
  private readonly open = new Map<string, { action: string; query: unknown }>()
  private lastId = 0

  onFrame({ direction, message, login }: Omit<FrameEvent, 'type'>): FrameRecord {
    const { type } = message
    const key = 'key' in message ? message.key : undefined
    const ours = (type === 'call') === (direction === 'out')
    const callId = `${ours}:${key}`
    const call = 'action' in message ? undefined : this.open.get(callId)
    const action = 'action' in message ? message.action : (call?.action ?? '')
    if (call) this.open.delete(callId)
    else if (type === 'call' && this.open.size < OPEN_CALLS) {
      this.open.set(callId, { action, query: action === QUERY ? message.body : undefined })
    }
    const merge = below(message.body, 'merge')
    if (call?.query && isRecord(merge)) this.asked.set(merge, call.query)
    const data = [MUTATION, QUERY, PIPELINE].includes(action)
    // An answer whose call was not seen may be a login's.
    const secret = login || !action || soundsSecret(action)
    const body = secret ? REDACTED : data ? redactData(message.body) : redactFields(message.body)
    const asked = type === 'reply' ? call?.query : undefined
    const frame = { id: ++this.lastId, time: Date.now(), direction, type, key, action, body, asked }
    this.frames.push(frame)
    return frame
  }

  sample(series: Ring<Sample>, ms: number): void {
    const time = Date.now()
    const { last } = series
    if (last && time - last.time < SAMPLE_MS) last.ms = Math.max(last.ms, ms)
    else series.push({ time, ms })
  }

  /** The channel has ended, and its calls will not be answered. */
  forgetCalls(): void {
    this.open.clear()
  }
}
