import { guard, type Report } from '../tree/dispatcher.js'
import { changedKeys, child, isBranch, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { Trie } from '../tree/trie.js'

/** With more children than this in a trie, it is cheaper to ask the tree what changed. */
const FEW = 8

/** Visits the items of a trie whose paths hold different nodes in the two trees. */
export function eachChanged<Item>(
  level: Trie<Item> | undefined,
  before: Node,
  after: Node,
  visit: (item: Item) => void,
): void {
  if (!level || Object.is(before, after)) return
  const { items, children } = level
  if (items.size) for (const item of items) visit(item)
  if (!children.size) return
  const narrow = children.size > FEW && isBranch(before) && isBranch(after)
  for (const key of narrow ? changedKeys(before, after) : children.keys()) {
    eachChanged(children.get(key), child(before, key), child(after, key), visit)
  }
}

/** A listener on a path. `wake` says that the value, or its query's state, may have changed. */
export interface Watcher {
  readonly path: Path
  readonly wake: () => void
}

interface Entry extends Watcher {
  isDue: boolean
}

/** Watchers by path. Each is woken once, when the outermost batch is complete. */
export class Watchers {
  private readonly trie = new Trie<Entry>()
  /** In order. One that was removed meanwhile is no longer `isDue`. */
  private due: Entry[] = []
  private readonly notices: (() => void)[] = []
  private depth = 0

  constructor(private readonly report: Report) {}

  /** Returns the function that removes the watcher. */
  add({ path, wake }: Watcher): () => void {
    const entry = { path, wake, isDue: false }
    this.trie.add(path, entry)
    return () => {
      this.trie.remove(path, entry)
      entry.isDue = false
    }
  }

  /** Visits the watchers whose values differ between two trees. */
  affected(before: Node, after: Node, visit: (watcher: Watcher) => void): void {
    eachChanged(this.trie, before, after, visit)
  }

  /** Wakes the watchers at and under a path. */
  touch(path: Path): void {
    this.batch(() => this.trie.at(path)?.all().forEach(this.enqueue))
  }

  /** Inside a batch: has the `affected` watchers woken at its end. */
  wakeAffected(before: Node, after: Node): void {
    eachChanged(this.trie, before, after, this.enqueue)
  }

  /** Inside a batch: runs `notice` at its end, in order and ahead of the watchers. */
  afterwards(notice: () => void): void {
    this.notices.push(notice)
  }

  batch<Result>(change: () => Result): Result {
    this.depth++
    try {
      return change()
    } finally {
      // The depth stays up meanwhile, so what a listener changes joins the end of this round.
      if (this.depth === 1) this.flush()
      this.depth--
    }
  }

  private readonly enqueue = (entry: Entry): void => {
    if (!entry.isDue) this.due.push(entry)
    entry.isDue = true
  }

  private flush(): void {
    const { due, report } = this
    this.giveNotice()
    for (const entry of due) {
      if (!entry.isDue) continue
      entry.isDue = false
      guard(entry.wake, report)
      this.giveNotice()
    }
    if (due.length) this.due = []
  }

  private giveNotice(): void {
    const { notices, report } = this
    if (!notices.length) return
    for (const notice of notices) guard(notice, report)
    notices.length = 0
  }
}
