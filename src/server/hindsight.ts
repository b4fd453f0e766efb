import { nodeAt, updateAt, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'

/** The data that a read rule is asked about: some paths of the tree that it was taken from. */
export interface Judged {
  root: Node
  /** Asked for only if the tree has changed since, and the rule reads it. */
  paths(): readonly Path[]
}

/**
 * Lets a read rule look up the data that is to be sent. Its check may have waited behind others, and
 * in a later tree it would judge other values. All else stays as it is now: a rule compares that with
 * the connection's present state, and may cache it.
 */
export class Hindsight {
  private judged: Judged | undefined

  /** Calls a function, for which `over` shows this data, or none. It ends at the first `await`. */
  during<Result>(judged: Judged | undefined, call: () => Result): Result {
    const outer = this.judged
    this.judged = judged
    try {
      return call()
    } finally {
      this.judged = outer
    }
  }

  /** The tree that the running code is to read. */
  over(present: Node): Node {
    const { judged } = this
    if (!judged || judged.root === present) return present
    return judged
      .paths()
      .reduce((tree, path) => updateAt(tree, path, () => nodeAt(judged.root, path)), present)
  }
}
