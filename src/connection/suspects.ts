// What is sent again on each channel can end each in turn. The close does not say which frame was to
// blame, and answers to earlier ones may be lost with it, so a suspect is tried alone.
import { byteLength } from '../protocol/limits.js'
import {
  MUTATION,
  ON_DISCONNECT,
  PING,
  PIPELINE,
  QUERY,
  type Message,
} from '../protocol/message.js'
import { RiptideError } from '../tree/error.js'
import { below } from '../tree/record.js'

type Call = Message & { type: 'call' }

/** The close code of a frame that is too large, in either direction. */
export const TOO_BIG = 1009
/** The closes that a frame can cause. The others tell of the server's state, or of the login. */
const BLAMING: unknown[] = [undefined, 1002, 1003, 1005, 1006, 1007, 1008, TOO_BIG, 1011]
/** The calls that the client repeats by itself. */
const REPEATED = [MUTATION, PIPELINE, QUERY, ON_DISCONNECT]
/** How many of the oldest unanswered calls are suspected. If all are cleared, that is progress. */
const OLDEST = 4
/** The pings that a channel must survive before a trial, to show that nothing else is ending it. */
const CONTROL_PINGS = 8
/** The failed trials in a row that convict: where the close names the size, and where it does not. */
const TRIALS = { size: 3, other: 5 }
/** A close that names no size counts only if it follows the frame this soon. */
const PROMPT_MS = 500
/** A channel that has lasted this long ends all suspicion, since limits and data change. */
const FORGET_MS = 60_000

/**
 *     noted --left unanswered again--> suspected --its trials fail--> convicted
 *
 * A close that names the size leads straight to suspected. An answer clears a call in any state.
 */
type Standing =
  | { kind: 'noted' }
  | { kind: 'suspected'; failed: number }
  | { kind: 'convicted'; verdict: RiptideError }

/** A call that waits for its turn. */
interface Turn {
  call: Call
  send(): void
  fail(error: RiptideError): void
}

/**
 *     free --a suspect comes--> waiting --all is answered--> control --the pings pass--> trial
 *       ^------------------------------------its answer-----------------------------------+
 */
type Phase =
  | { kind: 'free' | 'waiting' }
  | { kind: 'control'; since: number }
  | { kind: 'trial'; call: Call; since: number; patience: number; alone: boolean }

/** What the suspects need of their connection. */
interface Host {
  hold(): () => void
  /** Calls `answered` if this channel answers a ping. */
  ping(answered: () => void): void
  /** The cause of the latest failures is out of the way. */
  solved(): void
}

const textOf = ({ action, body }: Call): string => {
  try {
    return action + JSON.stringify(body)
  } catch {
    // Only a format of the application's own can carry it.
    return action
  }
}

function verdictOn(text: string, close: RiptideError): RiptideError {
  const { body } = close
  const bySize = below(body, 'code') === TOO_BIG
  let message = bySize
    ? `Its frame of ${byteLength(text)} bytes, or the answer, is too large for the server or a proxy.`
    : `It ended the connection each of the ${TRIALS.other} times that it was sent alone. ${close.message}`
  if (process.env.NODE_ENV !== 'production') {
    message += bySize
      ? ' Split it, or raise that limit. Give the limit as limits.frameBytes to have a larger write refused at once.'
      : ' Look in the log of the server or its proxy; if the size is the cause, split it.'
  }
  return new RiptideError(bySize ? 'too_large' : 'network', message, { body })
}

/** Finds the call that ends one channel after another, and fails it in place of sending it. */
export class Suspects {
  /** By the text of a call, which is the same on each channel. */
  private readonly standings = new Map<string, Standing>()
  /** This channel's unanswered calls, oldest first. */
  private readonly open = new Map<Call['key'], Call>()
  private turns: Turn[] = []
  private phase: Phase = { kind: 'free' }
  private release: (() => void) | undefined
  private openedAt: number | undefined
  /**
   * The action of a call that was convicted with no cause named, until another such call is
   * answered. A server that crashes on every write must not have them all refused.
   */
  private unproven: string | undefined

  constructor(private readonly host: Host) {}

  /** Sends a call: at once, unless it is a suspect or behind one. A heartbeat never waits. */
  pass(turn: Turn): void {
    if (turn.call.action === PING) return turn.send()
    this.openedAt ??= Date.now()
    if (this.standings.size && Date.now() - this.openedAt > FORGET_MS) this.standings.clear()
    const standing = this.suspicionOf(turn.call)
    if (standing?.kind === 'convicted') return turn.fail(standing.verdict)
    if (!this.release && !standing) return this.send(turn)
    this.turns.push(turn)
    this.release ??= this.host.hold()
    this.advanceSoon()
  }

  /** A frame that is no call has been sent, so the call on trial is not alone. */
  disturb(): void {
    if (this.phase.kind === 'trial') this.phase.alone = false
  }

  /** The far end has answered a call. */
  answered(key: Call['key']): void {
    const call = this.open.get(key)
    if (call && this.standings.size) this.standings.delete(textOf(call))
    if (call?.action === this.unproven) this.unproven = undefined
  }

  /** Nobody waits for a call any longer. */
  done(key: Call['key']): void {
    const { phase } = this
    if (!this.open.delete(key) && this.release) {
      this.turns = this.turns.filter(({ call }) => call.key !== key)
    }
    if (phase.kind === 'trial' && phase.call.key === key) this.phase = { kind: 'free' }
    if (this.release) this.advanceSoon()
  }

  /** The channel has ended, with its calls still open. */
  ended(error: RiptideError | undefined): void {
    const { phase, release } = this
    const code = below(error?.body, 'code')
    if (Date.now() - (this.openedAt ?? Date.now()) > FORGET_MS) this.standings.clear()
    if (error?.code !== 'network' || !BLAMING.includes(code)) this.startOver()
    else if (phase.kind === 'trial') this.judge(phase, error)
    else {
      this.startOver()
      this.suspect(code === TOO_BIG)
    }
    this.open.clear()
    this.turns = []
    this.phase = { kind: 'free' }
    this.release = this.openedAt = undefined
    release?.()
  }

  private suspicionOf(call: Call): Standing | undefined {
    const standing = this.standings.size ? this.standings.get(textOf(call)) : undefined
    return standing?.kind === 'noted' ? undefined : standing
  }

  private send(turn: Turn): void {
    this.open.set(turn.call.key, turn.call)
    turn.send()
  }

  /** Not at once: an answer is handled first, and may hold the connection. */
  private advanceSoon(): void {
    void Promise.resolve().then(() => this.advance())
  }

  private advance(): void {
    while (this.phase.kind === 'free' || this.phase.kind === 'waiting') {
      const [turn] = this.turns
      if (!turn) {
        const { release } = this
        this.phase = { kind: 'free' }
        this.release = undefined
        return release?.()
      }
      const standing = this.suspicionOf(turn.call)
      if (standing && this.open.size) return void (this.phase = { kind: 'waiting' })
      if (standing) return this.control(turn)
      this.send(this.turns.shift()!)
    }
  }

  private control(turn: Turn): void {
    const phase = (this.phase = { kind: 'control', since: Date.now() })
    const next = (left: number): void => {
      if (this.phase !== phase) return
      if (left) return this.host.ping(() => next(left - 1))
      this.phase = { kind: 'free' }
      if (this.turns[0] !== turn) return this.advance()
      const since = Date.now()
      const patience = Math.max(PROMPT_MS, since - phase.since)
      this.phase = { kind: 'trial', call: turn.call, since, patience, alone: true }
      this.send(this.turns.shift()!)
    }
    next(CONTROL_PINGS)
  }

  private judge(
    { call, since, patience, alone }: Phase & { kind: 'trial' },
    close: RiptideError,
  ): void {
    const text = textOf(call)
    const standing = this.standings.get(text)
    const size = below(close.body, 'code') === TOO_BIG
    const telling = alone && (size || (Date.now() - since <= patience && !this.unproven))
    if (!telling || standing?.kind !== 'suspected') return this.startOver()
    if (++standing.failed < (size ? TRIALS.size : TRIALS.other)) return
    this.standings.set(text, { kind: 'convicted', verdict: verdictOn(text, close) })
    if (!size) this.unproven = call.action
    this.host.solved()
  }

  /** Something else has ended a channel, so it may have ended the trials so far. */
  private startOver(): void {
    for (const one of this.standings.values()) if (one.kind === 'suspected') one.failed = 0
  }

  private suspect(bySize: boolean): void {
    const { standings } = this
    const calls = [...this.open.values()].filter(({ action }) => REPEATED.includes(action))
    const texts = (bySize ? calls : calls.slice(0, OLDEST)).map(textOf)
    const largest = texts.reduce((most, text) => (text.length > most.length ? text : most), '')
    for (const text of new Set([...texts.slice(0, OLDEST), largest].filter(Boolean))) {
      const kind = standings.get(text)?.kind
      if (!kind && !bySize) standings.set(text, { kind: 'noted' })
      else if (!kind || kind === 'noted') standings.set(text, { kind: 'suspected', failed: 0 })
    }
  }
}
