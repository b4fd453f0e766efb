// Which index serves a list, and how a list is named to a server. Client and server must agree on both.
import type { Condition, Criteria } from './criteria.js'
import { matches, type Path } from './path.js'
import { put, read, type Tree } from './record.js'

/** An index, as a hello lists it. `where` is sorted, and never holds `orderBy`. */
export interface Index {
  /** '+' stands for any one key. */
  path: Path
  where: readonly string[]
  orderBy?: string | undefined
}

/** The most combinations of `in` values for one list. The server follows each of them. */
export const MOST_COMBINATIONS = 256

/** The index that would serve a list on its branch, if any could. */
export function indexFor({ where, orderBy, min, max }: Criteria): Omit<Index, 'path'> | undefined {
  if (typeof where === 'function' || (min ?? max) !== undefined) return undefined
  const fields: string[] = []
  let combinations = 1
  for (const [field, operator, operand] of where) {
    if (operator === 'in') combinations *= operand.length || 1
    if (field === orderBy) continue
    if (operator !== 'in') return undefined
    fields.push(field)
  }
  return combinations > MOST_COMBINATIONS ? undefined : { where: fields, orderBy }
}

/** The first of the indexes that serves a list. */
export function findIndex(
  indexes: readonly Index[],
  path: Path,
  criteria: Criteria,
): Index | undefined {
  const needed = indexFor(criteria)
  return indexes.find(
    (index) =>
      needed &&
      matches(path, index.path) &&
      index.orderBy === needed.orderBy &&
      index.where.length === needed.where.length &&
      index.where.every((field) => needed.where.includes(field)),
  )
}

/** Conditions as the `where` of `useList`, in its shortest spelling. */
export function toWhere(conditions: readonly Condition[]): Tree {
  const where: Tree = {}
  for (const [field, operator, operand] of conditions) {
    const alone = conditions.every((other) => other[0] !== field || other[1] === operator)
    if (alone && operator === 'in' && operand.length === 1) put(where, field, operand[0])
    else put(where, field, { ...(read(where, field) as Tree), [operator]: operand })
  }
  return where
}

/** The `list` option of a query: the options of `useList` as JSON, the same however they were spelled. */
export function toListOption(criteria: Criteria, limit: number | undefined): string {
  const { where, orderBy, descending, reverse } = criteria
  return JSON.stringify({
    where: toWhere(where as readonly Condition[]),
    orderBy: orderBy === undefined ? undefined : [orderBy, descending ? 'desc' : 'asc'],
    reverse: reverse || undefined,
    limit,
  })
}
