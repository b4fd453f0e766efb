import { isDeletion } from '../../tree/apply.js'
import type { RiptideError } from '../../tree/error.js'
import { isLeaf, walkMutation } from '../../tree/layers.js'
import type { Path } from '../../tree/path.js'
import { Trie } from '../../tree/trie.js'
import type { WriteLog } from './log.js'
import type { WriteState } from './write.js'

/** A path that a write changes. */
interface Mark {
  path: Path
  adds: boolean
}

/** A write that was put back, and the refusal that stands if it cannot be sent again. */
interface Waiting {
  write: WriteState
  refusal: RiptideError
}

function marksOf({ mutation, increments = [] }: WriteState): Mark[] {
  const marks = increments.map(({ path }) => ({ path, adds: true }))
  walkMutation(mutation, (path, merge, remove) => {
    if (!isLeaf(merge) && !isDeletion(remove)) return true
    marks.push({ path, adds: false })
    return false
  })
  return marks
}

/**
 * The writes that were refused for a login that had run out, and are to be sent once more. They
 * wait for the answers to those that were sent behind them, since the server may accept one.
 */
export class Repeats {
  /** The writes that were sent behind a waiting one, and are not answered. Only these may be sent. */
  readonly behind = new Set<WriteState>()
  private marks = new Trie<Mark & Waiting>()

  constructor(
    private readonly log: WriteLog,
    /** The waiting writes have their places again. */
    private readonly ready: () => void,
  ) {}

  putBack(write: WriteState, refusal: RiptideError): void {
    const { log, behind } = this
    if (!behind.has(write)) for (const later of log.sentFrom(write)) behind.add(later)
    log.putBack(write)
    this.mark({ write, refusal })
    this.answered(write)
  }

  /**
   * The server has applied a write. Each waiting one that it has overtaken takes it in, so that the
   * result is that of the right order. Gives those too, and the ones for which that cannot be done.
   */
  applied(later: WriteState): { kept: Waiting[]; lost: Waiting[] } | undefined {
    if (!this.behind.has(later)) return undefined
    const met = new Map<WriteState, Waiting & { lost: boolean }>()
    for (const { path, adds } of marksOf(later)) {
      for (const mark of [...this.marks.above(path), ...(this.marks.at(path)?.all() ?? [])]) {
        const { write, refusal } = mark
        if ((adds && mark.adds) || !this.log.all.has(write)) continue
        const lost = adds || !!(write.needs ?? later.times) || !!met.get(write)?.lost
        met.set(write, { write, refusal, lost })
      }
    }
    const kept = [...met.values()].filter(({ lost }) => !lost)
    for (const waiting of kept) {
      waiting.write.absorb(later.mutation)
      this.mark(waiting, marksOf(later))
    }
    this.answered(later)
    return { kept, lost: [...met.values()].filter(({ lost }) => lost) }
  }

  answered(write: WriteState): void {
    if (!this.behind.delete(write) || this.behind.size) return
    this.marks = new Trie()
    this.log.sortUnsent()
    this.ready()
  }

  private mark({ write, refusal }: Waiting, marks = marksOf(write)): void {
    for (const mark of marks) this.marks.add(mark.path, { ...mark, write, refusal })
  }
}
