import { matcherOf, matchIn, type Criteria, type Matcher } from './criteria.js'
import { changedKeys, filterChildren, mapChildren, type Node } from './node.js'

/** The keys of the rows that changed. Undefined if so many did that one pass over all is quicker. */
export function fewChanges(
  before: Node,
  after: Node,
  matches: number,
): readonly string[] | undefined {
  if (before === undefined) return undefined
  const keys = changedKeys(before, after)
  return keys.length > Math.max(1000, matches / 4) ? undefined : keys
}

/** Keeps those rows of a branch that match. It asks `where` once about each version of a row. */
export class Sieve {
  private branch: Node
  private matches: Node
  private readonly isMatch: Matcher

  constructor(private readonly criteria: Criteria) {
    this.isMatch = matcherOf(criteria)
  }

  /**
   * The matches of another version of the branch, where the last had `count`. If `where` throws,
   * nothing has changed.
   */
  pass(branch: Node, count: number): Node {
    if (branch === this.branch) return this.matches
    const { criteria, isMatch, matches } = this
    const keys = fewChanges(this.branch, branch, count)
    this.matches = keys
      ? mapChildren(matches, keys, (_, key) => matchIn(branch, key, criteria, isMatch))
      : filterChildren(branch, { min: criteria.min, max: criteria.max }, isMatch)
    this.branch = branch
    return this.matches
  }
}
