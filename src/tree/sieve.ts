import { matcherOf, type Criteria } from './criteria.js'
import { changedKeys, child, filterChildren, mapChildren, type Node } from './node.js'
import { inBounds } from './range.js'

/** From this many changed rows on, one pass over the branch is quicker than changing each. */
const MANY = 1000

/** Keeps those rows of a branch that match. It asks `where` once about each version of a row. */
export class Sieve {
  private branch: Node
  private matches: Node
  private readonly isMatch: (row: Node, key: string) => unknown

  constructor(private readonly criteria: Criteria) {
    this.isMatch = matcherOf(criteria)
  }

  /** The matches of another version of the branch. If `where` throws, nothing has changed. */
  pass(branch: Node): Node {
    if (branch === this.branch) return this.matches
    const { isMatch, matches } = this
    const { min, max } = this.criteria
    const keys = this.branch === undefined ? undefined : changedKeys(this.branch, branch)
    this.matches =
      !keys || keys.length > MANY
        ? filterChildren(branch, { min, max }, isMatch)
        : mapChildren(matches, keys, (_, key) => {
            const row = inBounds(key, min, max) ? child(branch, key) : undefined
            return row !== undefined && isMatch(row, key) ? row : undefined
          })
    this.branch = branch
    return this.matches
  }
}
