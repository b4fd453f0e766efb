import type { ReusableDeadline } from '../../connection/deadlines.js'
import type { WriteState } from './write.js'

/** The writes that the server has not answered, in order, and how far this channel has got in them. */
export class WriteLog {
  readonly all = new Set<WriteState>()
  /** Those that this channel has not seen. */
  readonly unsent = new Set<WriteState>()

  /** The one `deadline` runs while any write is sent and unanswered, and starts anew at each answer. */
  constructor(private readonly deadline: ReusableDeadline) {}

  /** How many this channel has sent, and has no answer for. */
  get unanswered(): number {
    return this.all.size - this.unsent.size
  }

  /** Those that this channel has sent, from one on. */
  sentFrom(first: WriteState): WriteState[] {
    const sent = [...this.all].filter((write) => !this.unsent.has(write))
    return sent.slice(sent.indexOf(first))
  }

  /** Puts a write at the end. One that is here already moves. */
  append(write: WriteState): void {
    const moved = this.all.delete(write)
    this.all.add(write)
    if (!moved || this.unsent.delete(write)) this.unsent.add(write)
  }

  send(write: WriteState, timeout: number): void {
    this.unsent.delete(write)
    write.send()
    if (this.unanswered === 1) this.deadline.begin(timeout)
  }

  /** Returns whether it was there. */
  remove(write: WriteState): boolean {
    if (!this.all.delete(write)) return false
    if (!this.unsent.delete(write)) this.answered()
    return true
  }

  /** An answered write is to be sent again. `sortUnsent` gives it its place. */
  putBack(write: WriteState): void {
    write.repeat()
    this.unsent.add(write)
    this.answered()
  }

  sortUnsent(): void {
    for (const write of this.all) if (this.unsent.delete(write)) this.unsent.add(write)
  }

  /** The channel has ended. What it left unanswered is to be sent again. */
  requeue(): void {
    this.unsent.clear()
    for (const write of this.all) {
      write.requeue()
      this.unsent.add(write)
    }
    this.deadline.stop()
  }

  private answered(): void {
    if (this.unanswered) this.deadline.extend()
    else this.deadline.rest()
  }
}
