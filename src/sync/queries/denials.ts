import { overlaps, type Region } from '../../store/region.js'
import type { Path } from '../../tree/path.js'
import { Trie } from '../../tree/trie.js'

/** As many as the queries that are cached. */
const CAPACITY = 1000

/** The paths that the server has refused, so that no older copy can bring their data back. */
export class Denials {
  /** The oldest first. */
  private readonly all = new Set<Path>()
  private readonly byPath = new Trie<Path>()

  add(path: Path): void {
    if (this.byPath.at(path)?.items.size) return
    this.all.add(path)
    this.byPath.add(path, path)
    const [oldest] = this.all
    if (this.all.size > CAPACITY) this.remove(oldest!)
  }

  /** Whether a region holds any of them, or lies under one. */
  touch(region: Region): boolean {
    return this.byPath.above(region.path).length + this.within(region).length > 0
  }

  /** The server has answered for a region. */
  lift(region: Region): void {
    for (const path of this.within(region)) this.remove(path)
  }

  private within(region: Region): Path[] {
    return (this.byPath.at(region.path)?.all() ?? []).filter((path) => overlaps(region, path))
  }

  private remove(path: Path): void {
    this.all.delete(path)
    this.byPath.remove(path, path)
  }
}
