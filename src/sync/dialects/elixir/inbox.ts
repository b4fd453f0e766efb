import type { Barrier } from './barrier.js'

interface Report {
  readonly make: () => void
  /** It is true whatever was lost with the channel. */
  readonly lasting: boolean
}

/**
 * Passes reports on in order. A snapshot can overtake casts that are older than it, and those
 * would take the screen back in time. So what follows one waits for a barrier, and comes at once.
 */
export class Inbox {
  private readonly held: Report[] = []
  private pauses = 0

  constructor(private readonly barrier: Barrier) {}

  get idle(): boolean {
    return !this.held.length
  }

  /** Reports a change. */
  change(make: () => void): void {
    this.pass({ make, lasting: false }, this.pauses > 0)
  }

  /** Reports the answer to a read, which waits only for the reports ahead of it. */
  answer(make: () => void): void {
    this.pass({ make, lasting: false }, false)
  }

  /** Reports what has become of a write. */
  outcome(make: () => void): void {
    this.pass({ make, lasting: true }, false)
  }

  /** Keeps changes back until the casts that the server has queued by now have all come. */
  pause(): void {
    this.pauses++
    this.barrier.after(() => {
      if (!--this.pauses) for (const { make } of this.held.splice(0)) make()
    })
  }

  close(): void {
    for (const { make, lasting } of this.held.splice(0)) if (lasting) make()
  }

  private pass(report: Report, wait: boolean): void {
    if (wait || !this.idle) this.held.push(report)
    else report.make()
  }
}
