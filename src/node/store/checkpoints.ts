import { setImmediate as nextTask } from 'node:timers/promises'
import type { Committed } from '../../server/committed.js'
import type { Log } from '../../server/log.js'
import { partsOf } from './checkpoint.js'
import type { Position, Store } from './store.js'

// A checkpoint is due once the log since the last one is a quarter of the state's size. So a start
// replays little, and each byte that is written costs four more, however large the tree.
const SHARE = 1 / 4
const LEAST = 4 * 1024 * 1024

/** Writes a checkpoint now and then, in slices beside the writes, so that the log can be trimmed. */
export class Checkpoints {
  private writing: Promise<void> | undefined
  private stopped = false

  constructor(
    private readonly store: Store,
    private readonly log: Log,
    /** The length of the entries since any process last began one. */
    public logged: number,
  ) {}

  isDue({ treeBytes, ledger }: Committed): boolean {
    return !this.writing && this.logged > Math.max(LEAST, (treeBytes + ledger.bytes) * SHARE)
  }

  /** Notes a committed entry. */
  count(length: number, checkpoint: boolean | undefined): void {
    this.logged = checkpoint ? 0 : this.logged + length
  }

  /** Starts on a state that is at `position` now. */
  take(committed: Committed, position: Position): void {
    this.writing = this.write(partsOf(committed), position)
      .catch(({ message }: Error) => {
        const text = `No checkpoint was written to ${this.store.name}, so its log grows: ${message}`
        if (!this.stopped) this.log('checkpoint_failed', text)
      })
      .finally(() => (this.writing = undefined))
  }

  /** Gives up the one that is being written. */
  async stop(): Promise<void> {
    this.stopped = true
    await this.writing
  }

  private async write(parts: Iterable<string>, at: Position): Promise<void> {
    let count = 0
    try {
      await nextTask()
      for (const part of parts) {
        if (this.stopped) throw new Error('The server is stopping.')
        await this.store.addPart(at, count++, part)
        await nextTask()
      }
    } catch (cause) {
      await this.store.discard(at).catch(() => {})
      throw cause
    }
    // Never discarded from here on: a `publish` that fails may have happened.
    await this.store.publish(at, count)
  }
}
