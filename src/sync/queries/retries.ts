import { startTimer, type Timer } from '../../protocol/calls.js'
import type { RiptideError } from '../../tree/error.js'

/** Another try on this channel would fail as well, or end the channel. */
const LASTING = ['invalid_value', 'too_large', 'network']

/** Tries failed queries again, when the connection's policy says. */
export class Retries<Query> {
  private readonly failed = new Map<Query, { attempts: number; timer: Timer }>()

  constructor(
    private readonly delayAfter: (error: RiptideError, attempt: number) => number | false,
    private readonly retry: (query: Query) => void,
  ) {}

  schedule(query: Query, error: RiptideError): void {
    const attempts = (this.failed.get(query)?.attempts ?? 0) + 1
    const delay = !LASTING.includes(error.code) && this.delayAfter(error, attempts)
    this.cancel(query)
    const timer = delay === false ? undefined : startTimer(() => this.retry(query), delay)
    this.failed.set(query, { attempts, timer })
  }

  cancel(query: Query): void {
    clearTimeout(this.failed.get(query)?.timer)
    this.failed.delete(query)
  }

  /** The channel has ended, and the next tries them all at once. Their counts go on. */
  pause(): void {
    for (const { timer } of this.failed.values()) clearTimeout(timer)
  }
}
