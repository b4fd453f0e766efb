import { formatPath, type Path } from '../../../tree/path.js'
import type { Read } from '../../dialect.js'
import type { GraceClock } from './clock.js'

/** What is to be read once more, each a grace period after its stamp. */
export class Doubts {
  private readonly paths = new Map<string, [path: Path, stamp: number]>()
  private readonly subscriptions = new Map<Read, number>()

  constructor(
    private readonly clock: GraceClock,
    /** Without it, no doubt is kept. */
    readonly enabled: boolean,
  ) {}

  get size(): number {
    return this.paths.size + this.subscriptions.size
  }

  /** A later doubt puts the read off: until the writes to a path stop, their casts decide. */
  aboutPath(path: Path, stamp = this.clock.stamp()): void {
    if (!this.enabled) return
    const key = formatPath(path)
    this.paths.set(key, [path, Math.max(stamp, this.paths.get(key)?.[1] ?? stamp)])
    this.clock.run()
  }

  aboutSubscription(read: Read, stamp = this.clock.stamp()): void {
    if (!this.enabled) return
    this.subscriptions.set(read, Math.max(stamp, this.subscriptions.get(read) ?? stamp))
    this.clock.run()
  }

  /** Removes and gives those whose grace period has passed. */
  takeDue(): { paths: Path[]; subscriptions: Read[] } {
    const { horizon } = this.clock
    const paths = [...this.paths].filter(([, [, stamp]]) => stamp <= horizon)
    const subscriptions = [...this.subscriptions].filter(([, stamp]) => stamp <= horizon)
    for (const [key] of paths) this.paths.delete(key)
    for (const [read] of subscriptions) this.subscriptions.delete(read)
    return {
      paths: paths.map(([, [path]]) => path),
      subscriptions: subscriptions.map(([read]) => read),
    }
  }
}
