import type { Path } from '../../../tree/path.js'
import { Trie } from '../../../tree/trie.js'
import type { Barrier } from './barrier.js'

interface Listening {
  readonly path: Path
  readonly since: number
  /** Its answer may have overtaken casts that were meant only for a subscription below it. */
  overtaking: boolean
}

/** The paths whose casts this channel gets. The server has no unsubscribe, so they only grow. */
export class Heard {
  private readonly paths = new Trie<Listening>()

  constructor(private readonly barrier: Barrier) {}

  add(path: Path, since: number): void {
    if (this.isExactly(path)) return
    const listening = { path, since, overtaking: this.paths.at(path) !== undefined }
    this.paths.add(path, listening)
    if (listening.overtaking) this.barrier.after(() => (listening.overtaking = false))
  }

  /** The stamp from which casts under a path have come; `Infinity` if none do. */
  since(path: Path): number {
    return Math.min(...this.paths.above(path).map(({ since }) => since))
  }

  /** Whether casts under a path come. */
  has(path: Path): boolean {
    return this.paths.above(path).length > 0
  }

  /** Whether a leaf at a path is cast. Its own subscriber is told only of its deletes. */
  hasLeaf(path: Path): boolean {
    return this.has(path.slice(0, -1))
  }

  /** Whether that was so already when the server queued the cast that comes now. */
  hadLeaf(path: Path): boolean {
    return this.paths.above(path.slice(0, -1)).some(({ overtaking }) => !overtaking)
  }

  isExactly(path: Path): boolean {
    return !!this.paths.at(path)?.items.size
  }

  /** Whether any cast can touch a path. */
  overlaps(path: Path): boolean {
    return this.has(path) || this.under(path).length > 0
  }

  under(path: Path): Path[] {
    return (this.paths.at(path)?.all() ?? []).map((one) => one.path)
  }
}
