import type { Deadline } from '../../connection/deadlines.js'
import type { WriteState } from './write.js'

/** The writes that the server has not answered, in order, and how far this channel has got in them. */
export class WriteLog {
  readonly all = new Set<WriteState>()
  /** Those that this channel has not seen. */
  readonly unsent = new Set<WriteState>()
  /** One for all writes. It runs while any is sent and unanswered, and is the oldest one's. */
  private deadline: Deadline | undefined

  constructor(private readonly startDeadline: () => Deadline) {}

  /** Puts a write at the end. One that is here already moves. */
  append(write: WriteState): void {
    const moved = this.all.delete(write)
    this.all.add(write)
    if (!moved || this.unsent.delete(write)) this.unsent.add(write)
  }

  send(write: WriteState): void {
    this.unsent.delete(write)
    write.send()
    this.deadline ??= this.startDeadline()
  }

  /** Returns whether it was there. */
  remove(write: WriteState): boolean {
    const [oldest] = this.all
    if (!this.all.delete(write)) return false
    this.unsent.delete(write)
    if (this.all.size === this.unsent.size) this.stopDeadline()
    else if (write === oldest) this.deadline?.extend()
    return true
  }

  /** The channel has ended. What it left unanswered is to be sent again. */
  requeue(): void {
    this.unsent.clear()
    for (const write of this.all) {
      write.requeue()
      this.unsent.add(write)
    }
    this.stopDeadline()
  }

  private stopDeadline(): void {
    this.deadline?.stop()
    this.deadline = undefined
  }
}
