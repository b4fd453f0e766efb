import { startTimer, type Timer } from '../protocol/calls.js'
import { isDeletion } from '../tree/apply.js'
import { nodeAt, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { Trie } from '../tree/trie.js'
import type { Expiry, Write } from './change.js'
import { eachTouched } from './cut.js'

const LONGEST_TIMER = 2 ** 31 - 1

/** The paths that are due to be deleted. */
export class Expiries {
  private readonly trie = new Trie<Expiry>()
  private readonly timers = new Map<Expiry, Timer>()
  private expire: ((expiry: Expiry) => void) | undefined

  /** Calls `expire` for each expiry as it falls due. It stands until a write ends it. */
  start(expire: (expiry: Expiry) => void): void {
    this.expire = expire
    for (const expiry of this.timers.keys()) this.arm(expiry)
  }

  stop(): void {
    this.expire = undefined
    for (const timer of this.timers.values()) clearTimeout(timer)
  }

  has(expiry: Expiry): boolean {
    return this.timers.has(expiry)
  }

  /** The expiries that a write uses up or replaces, and those of what it deletes or empties. */
  endedBy({ mutation, expiries = [], expired }: Write, before: Node, after: Node): Expiry[] {
    if (!this.timers.size) return []
    const at = (path: Path): Expiry[] => [...(this.trie.at(path)?.items ?? [])]
    const ended = [...expiries.flatMap(({ path }) => at(path)), ...(expired ? at(expired) : [])]
    if (!mutation) return ended
    eachTouched(this.trie, mutation, before, (expiry, _merge, remove) => {
      if (isDeletion(remove) || nodeAt(after, expiry.path) === undefined) ended.push(expiry)
    })
    return ended
  }

  follow(write: Write, before: Node, after: Node): void {
    for (const expiry of this.endedBy(write, before, after)) {
      clearTimeout(this.timers.get(expiry))
      this.timers.delete(expiry)
      this.trie.remove(expiry.path, expiry)
    }
    for (const expiry of write.expiries ?? []) {
      this.trie.add(expiry.path, expiry)
      this.timers.set(expiry, undefined)
      if (this.expire) this.arm(expiry)
    }
  }

  save(): Expiry[] {
    return [...this.timers.keys()]
  }

  private arm(expiry: Expiry): void {
    const left = Math.max(expiry.at - Date.now(), 0)
    const due = (): void => (left > LONGEST_TIMER ? this.arm(expiry) : this.expire?.(expiry))
    this.timers.set(expiry, startTimer(due, left))
  }
}
