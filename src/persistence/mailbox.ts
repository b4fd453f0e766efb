import type { Port } from '../sync/port.js'
import type { Path } from '../tree/path.js'
import type { Queue } from './queue.js'
import type { News, Outcome, Tabs } from './tabs.js'

/** Keeps other tabs' news until a round takes it. Denials cannot wait, and pass at once, both ways. */
export class Mailbox {
  /** The keys of stored writes that this tab has yet to show. */
  private waiting: string[] = []
  private outcomes: Outcome[] = []
  /** The denial in hand is another tab's news, and need not be told. */
  private hearing = false

  constructor(
    private readonly port: Port,
    private readonly tabs: Tabs,
    private readonly queue: Queue,
  ) {}

  get isEmpty(): boolean {
    return !this.waiting.length && !this.outcomes.length
  }

  get hasWaiting(): boolean {
    return this.waiting.length > 0
  }

  /** A connected tab reads all the stored writes, so it needs no keys. */
  keep({ waiting = [], answered = [] }: News, connected: boolean): void {
    this.outcomes = this.outcomes.concat(answered)
    if (!connected) this.waiting = this.waiting.concat(waiting)
  }

  takeWaiting(): string[] {
    return this.waiting.splice(0)
  }

  /** Tells the queue what became of its writes in other tabs. */
  deliverOutcomes(): void {
    this.queue.heard(this.outcomes.splice(0))
  }

  hearDenial({ denied }: News): void {
    if (!denied || denied.user !== this.queue.user) return
    this.hearing = true
    this.port.deny(denied.path)
    this.hearing = false
  }

  tellDenial(path: Path): void {
    const { user } = this.queue
    if (user && !this.hearing) this.tabs.post({ denied: { user, path } })
  }
}
