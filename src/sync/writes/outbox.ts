import type { Client } from '../../connection/client.js'
import { startTimer, type Timer } from '../../protocol/calls.js'
import type { Replicas } from '../../store/replicas.js'
import { toError, type RiptideError } from '../../tree/error.js'
import type { Channel } from '../channel.js'
import { checkSize } from './errors.js'
import type { LeafGuard } from './leaves.js'
import type { WriteLog } from './log.js'
import type { Repeats } from './repeats.js'
import type { WriteState } from './write.js'

/**
 * How many writes of a long queue are sent in one task. The next lot follows in the next task, while
 * the dialect's window has room. A hidden tab's timers are slow, so it also follows at once when no
 * more than one lot is unanswered.
 */
const SLICE = 100

/** Why the queue stands still. The connection is held, so that reads and calls stay behind it. */
interface Pause {
  until: 'answers' | 'snapshot'
  release(): void
  /** Between two lots: the dialect's window, and the timer for the next lot. */
  window: number
  timer?: Timer
}

interface Around {
  connection: Client
  channel: Pick<Channel, 'dialect' | 'limits'>
  replicas: Replicas
  log: WriteLog
  repeats: Repeats
  leaves: LeafGuard
  sent(write: WriteState): void
  refuse(write: WriteState, error: RiptideError): void
}

/** Decides when each queued write goes out. */
export class Outbox {
  private pause: Pause | undefined

  constructor(private readonly around: Around) {}

  /** Sends what this channel has not seen, for as long as frames may be sent. */
  send(): void {
    const { channel, replicas, log, repeats, leaves } = this.around
    let room = SLICE
    replicas.batch(() => {
      for (const write of repeats.behind.size ? repeats.behind : log.unsent) {
        if (!channel.dialect) return
        if (!log.unsent.has(write)) continue
        if (!room) return this.wait('answers', channel.dialect.window)
        const awaited = leaves.awaitedBy(write, replicas.main.confirmed)
        if (awaited.some((query) => query.subscribed)) return this.wait('snapshot')
        const send = this.prepare(write, true)
        send?.()
        if (send && log.all.has(write)) room--
      }
      if (channel.dialect && repeats.behind.size) this.wait('answers')
    })
  }

  /** The function that sends a write now, if it can go. One that the server cannot take is refused. */
  prepare(write: WriteState, waited = false): (() => void) | undefined {
    const { connection, channel, replicas, log, leaves, sent, refuse } = this.around
    const { dialect, limits } = channel
    if (!dialect) return undefined
    try {
      if (write.fits !== limits) checkSize(write, limits)
      write.fits = limits
      if (waited && !write.echoed) leaves.checkQueued(write, replicas.main.confirmed)
      const send = dialect.prepare(write)
      if (!send) return undefined
      return () => {
        log.send(write, connection.timeout)
        sent(write)
        send()
      }
    } catch (cause) {
      refuse(write, toError(cause, 'invalid_value', 'Cannot send the write'))
      return undefined
    }
  }

  /** A write has been answered, or has left the queue in another way. */
  answered(): void {
    const { pause } = this
    if (pause?.until !== 'answers') return
    if (this.around.log.unanswered <= SLICE) this.resume()
    else this.resumeIfRoom(pause)
  }

  /** A query has changed state. A write that it shows to be a slip goes before any reader wakes. */
  queryChanged(): void {
    const { pause } = this
    const { watchers } = this.around.replicas.main
    if (pause?.until !== 'snapshot') return
    watchers.batch(() => watchers.afterwards(() => this.pause === pause && this.resume()))
  }

  resume(): void {
    const { pause } = this
    this.pause = undefined
    clearTimeout(pause?.timer)
    pause?.release()
  }

  private resumeIfRoom(pause: Pause): void {
    if (this.around.log.unanswered + SLICE > pause.window) return
    pause.timer ??= startTimer(() => this.resume(), 0)
  }

  private wait(until: Pause['until'], window = 0): void {
    this.pause = { until, window, release: this.around.connection.hold() }
    this.resumeIfRoom(this.pause)
  }
}
