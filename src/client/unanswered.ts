import type { Port, Write } from '../sync/port.js'
import { isDeletion } from '../tree/apply.js'
import { isLeaf, walkMutation } from '../tree/layers.js'
import type { Path } from '../tree/path.js'
import { Trie } from '../tree/trie.js'

/** The paths that a write sets, deletes or adds to. */
function pathsOf({ mutation, increments = [] }: Write): Path[] {
  const paths = increments.map(({ path }) => path)
  walkMutation(mutation, (path, merge, remove) => {
    if (!isLeaf(merge) && !isDeletion(remove)) return true
    paths.push(path)
    return false
  })
  return paths
}

/** A client's unanswered writes by path, so that a write costs nothing for the rows it leaves alone. */
class Unanswered {
  private readonly paths = new Map<Write, Path[]>()
  private readonly writes = new Trie<Write>()
  private readonly listeners = new Trie<() => void>()

  constructor(private readonly port: Port) {
    for (const write of port.writes) this.follow(write)
    port.events.write.add(({ write }) => this.follow(write))
  }

  /** Whether one of them is at, above or under a path. */
  touches(path: Path): boolean {
    let level: Trie<Write> | undefined = this.writes
    for (const key of path) if (level && !level.items.size) level = level.children.get(key)
    return Boolean(level?.items.size || level?.children.size)
  }

  /** Calls `wake` when `touches(path)` may have changed. Returns the function that stops it. */
  watch(path: Path, wake: () => void): () => void {
    this.listeners.add(path, wake)
    return () => this.listeners.remove(path, wake)
  }

  private follow(write: Write): void {
    const { listeners, writes } = this
    const waiting = this.port.writes.has(write)
    if (waiting === this.paths.has(write)) return
    const paths = this.paths.get(write) ?? pathsOf(write)
    if (waiting) this.paths.set(write, paths)
    else this.paths.delete(write)
    const due: (() => void)[] = []
    for (const path of paths) {
      if (waiting) writes.add(path, write)
      else writes.remove(path, write)
      listeners.above(path, due)
      listeners.at(path)?.all(due)
    }
    for (const wake of new Set(due)) wake()
  }
}

const indexes = /* @__PURE__ */ new WeakMap<Port, Unanswered>()

/** A client's index. It is made at its first use, and lasts as long as the client. */
export function unansweredOf(port: Port): Unanswered {
  if (!indexes.has(port)) indexes.set(port, new Unanswered(port))
  return indexes.get(port)!
}
