// The rows that a list tells of, and that the read rules are therefore asked about.
//
// They are more than its matches. A refusal is an answer too: if it depended on whether a denied
// value passes a test, a client could read that value out by trying bounds.
import type { Condition } from '../../tree/criteria.js'
import type { Index } from '../../tree/indexes.js'
import type { Selection } from './window.js'

/** Which parts of a branch's rows the rules may refuse, while they allow the branch. */
export interface Guards {
  /** A whole row, or any part of one. */
  rows: boolean
  /** Whether a rule's pattern ends at this field. */
  field(name: string): boolean
}

/** The fields of a row that an index reads. */
export const fieldsOf = ({ where, orderBy }: Index): readonly string[] =>
  orderBy === undefined ? where : [...where, orderBy]

/**
 * The rows that pass a list's tests of the `where` fields that no rule guards. Those tests stay, or
 * "my rows" would be refused for the rows of others. Nothing, if no rule could refuse what an index reads.
 */
export function scopeOf({ index, criteria }: Selection, guards: Guards): Selection | undefined {
  if (!guards.rows && !fieldsOf(index).some(guards.field)) return undefined
  const open = index.where.filter((field) => !guards.field(field))
  const where = (criteria.where as readonly Condition[]).filter(([field]) => open.includes(field))
  return {
    index: { path: index.path, where: open, orderBy: undefined },
    criteria: { ...criteria, where, orderBy: undefined, descending: false, reverse: false },
    limit: undefined,
  }
}
