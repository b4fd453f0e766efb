import { startTimer, type Timer } from '../protocol/calls.js'
import { isDeletion, type Mutation } from '../tree/apply.js'
import { nodeAt, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { Trie } from '../tree/trie.js'
import { eachTouched } from './cut.js'

interface Expiry {
  path: Path
  timer: Timer
}

const LONGEST_TIMER = 2 ** 31 - 1

/** The paths that are due to be deleted. */
export class Expiries {
  private readonly trie = new Trie<Expiry>()
  private closed = false

  /**
   * Calls `expire` after `ms`, in place of any earlier expiry of the path. Its argument tells
   * whether the expiry still stands: a write may cancel it while the delete waits for a rule.
   */
  set(path: Path, ms: number, expire: (stands: () => boolean) => Promise<void>): void {
    for (const earlier of this.trie.at(path)?.items ?? []) this.cancel(earlier)
    if (this.closed) return
    const expiry: Expiry = { path, timer: undefined }
    const stands = (): boolean => this.trie.at(path)?.items.has(expiry) ?? false
    const arm = (left: number): void => {
      expiry.timer = startTimer(() => {
        if (left > LONGEST_TIMER) arm(left - LONGEST_TIMER)
        else void expire(stands).then(() => this.cancel(expiry))
      }, left)
    }
    this.trie.add(path, expiry)
    arm(ms)
  }

  /** Cancels the expiries of what a write deleted, replaced or emptied. */
  follow(mutation: Mutation, before: Node, after: Node): void {
    const ended: Expiry[] = []
    eachTouched(this.trie, mutation, before, (expiry, _merge, remove) => {
      if (isDeletion(remove) || nodeAt(after, expiry.path) === undefined) ended.push(expiry)
    })
    for (const expiry of ended) this.cancel(expiry)
  }

  close(): void {
    this.closed = true
    for (const expiry of this.trie.all()) this.cancel(expiry)
  }

  private cancel(expiry: Expiry): void {
    clearTimeout(expiry.timer)
    this.trie.remove(expiry.path, expiry)
  }
}
