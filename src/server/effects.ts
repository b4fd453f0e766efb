import { startTimer, type Timer } from '../protocol/calls.js'
import { RiptideError, toError } from '../tree/error.js'
import type { Effect } from './interceptor.js'
import type { Report } from './refusal.js'

/** How a failing effect is tried again. */
export interface EffectOptions {
  /** The most tries, the first included. Default 5. */
  attempts?: number
  /** Milliseconds before the second try; each later wait is twice the last. Default 100. */
  delay?: number
}

/** Runs effects apart from their writes, and tries the failing ones again. */
export class Effects {
  private readonly waiting = new Map<Timer, () => void>()
  private readonly running = new Set<Promise<unknown>>()
  private readonly attempts: number
  private readonly delay: number
  private closed = false

  constructor(
    { attempts = 5, delay = 100 }: EffectOptions = {},
    private readonly report: Report,
  ) {
    if (!(attempts >= 1 && delay >= 0)) {
      const message = 'effects.attempts must be 1 or more, and effects.delay 0 or more.'
      throw new RiptideError('invalid_option', message)
    }
    this.attempts = attempts
    this.delay = delay
  }

  start(effect: Effect, attempt = 1): void {
    const running = Promise.resolve()
      .then(effect)
      .catch((cause: unknown) => {
        const giveUp = (): void => {
          const reason = toError(cause, 'callback', 'It threw').message
          const message = `An effect was given up after try ${attempt}; its write is stored. ${reason}`
          this.report(new RiptideError('callback', message, { cause }))
        }
        if (this.closed || attempt >= this.attempts) return giveUp()
        const retry = (): void => {
          this.waiting.delete(timer)
          this.start(effect, attempt + 1)
        }
        const timer = startTimer(retry, this.delay * 2 ** (attempt - 1))
        this.waiting.set(timer, giveUp)
      })
      .finally(() => this.running.delete(running))
    this.running.add(running)
  }

  /** Resolves once the tries that are under way have ended. */
  idle(): Promise<unknown> {
    return Promise.all(this.running)
  }

  /** Gives up the effects that wait for another try. */
  close(): void {
    this.closed = true
    for (const [timer, giveUp] of this.waiting) {
      clearTimeout(timer)
      giveUp()
    }
    this.waiting.clear()
  }
}
