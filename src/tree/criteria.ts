// Which rows a list holds, and in what order.
import { RiptideError, show } from './error.js'
import { child, fieldReader, toPlain, type Node } from './node.js'
import { inBounds, planRange, type ReversibleRange } from './range.js'
import { isEqual, isRecord } from './record.js'
import { compareValues, kindOf } from './value-order.js'

/** A value that a field can be compared with. */
export type Scalar = string | number | boolean | null

type Bound = 'gt' | 'gte' | 'lt' | 'lte'

/** One test of one field. Equality is `in` with one value. */
export type Condition =
  | readonly [field: string, operator: 'in', values: readonly Scalar[]]
  | readonly [field: string, operator: Bound, bound: string | number]

/** A filter that only the client can run. */
export type Predicate = (row: never, key: string) => unknown

/** A list's filter and order. But for a predicate it is JSON, the same however it was spelled. */
export interface Criteria {
  where: readonly Condition[] | Predicate
  /** Without it, the rows go by key. */
  orderBy: string | undefined
  descending: boolean
  /** Turns the whole order round, ties included. */
  reverse: boolean
  min: string | undefined
  max: string | undefined
}

function refuse(message: string): never {
  throw new RiptideError('invalid_option', message)
}

const isScalar = (value: unknown): value is Scalar =>
  value === null ||
  typeof value === 'string' ||
  typeof value === 'boolean' ||
  Number.isFinite(value)

const describe = (value: unknown): string =>
  Array.isArray(value) ? 'an array' : value instanceof Date ? 'a Date' : show(value)

const SCALARS = 'a string, a finite number, a boolean or null'

function toCondition(field: string, operator: string, operand: unknown): Condition {
  const name = `where.${field}.${operator}`
  if (operator === 'in') {
    if (!Array.isArray(operand)) refuse(`${name} must be an array, not ${describe(operand)}.`)
    for (const value of operand) {
      if (!isScalar(value)) refuse(`Each of ${name} must be ${SCALARS}, not ${describe(value)}.`)
    }
    return [field, operator, [...new Set<Scalar>(operand)].sort(compareValues)]
  }
  if (!['gt', 'gte', 'lt', 'lte'].includes(operator)) {
    refuse(`${name} is no operator. Use gt, gte, lt, lte or in, or give where a function.`)
  }
  if (typeof operand !== 'string' && !Number.isFinite(operand)) {
    refuse(`${name} must be a string or a finite number, not ${describe(operand)}.`)
  }
  return [field, operator as Bound, operand as string | number]
}

const definedKeys = (record: Record<string, unknown>): string[] =>
  Object.keys(record)
    .filter((key) => record[key] !== undefined)
    .sort()

function toConditions(where: unknown): Condition[] {
  if (!isRecord(where)) refuse(`where must be an object or a function, not ${describe(where)}.`)
  const conditions: Condition[] = []
  for (const field of definedKeys(where)) {
    const test = where[field]
    if (isScalar(test)) conditions.push([field, 'in', [test]])
    else if (isRecord(test)) {
      for (const name of definedKeys(test)) conditions.push(toCondition(field, name, test[name]))
    } else {
      refuse(
        `where.${field} must be ${SCALARS}, or operators such as { in: […] }, not ${describe(test)}.`,
      )
    }
  }
  return conditions
}

function toOrder(orderBy: unknown): Pick<Criteria, 'orderBy' | 'descending'> {
  if (orderBy == null) return { orderBy: undefined, descending: false }
  const parts: unknown[] = Array.isArray(orderBy) ? orderBy : [orderBy]
  const [field, direction = 'asc'] = parts
  if (typeof field !== 'string' || parts.length > 2) {
    refuse(`orderBy must be one field's name, alone or as in ['due', 'desc'].`)
  }
  if (direction !== 'asc' && direction !== 'desc') {
    refuse(`The direction of orderBy must be 'asc' or 'desc', not ${describe(direction)}.`)
  }
  return { orderBy: field, descending: direction === 'desc' }
}

/** Checks a caller's filter and order, and copies them. */
export function toCriteria(
  input: ReversibleRange & { where?: unknown; orderBy?: unknown },
): Criteria {
  const { where } = input
  const { range, reversed } = planRange(input)
  const tests = typeof where === 'function' ? (where as Predicate) : toConditions(where ?? {})
  const { orderBy, descending } = toOrder(input.orderBy)
  return {
    where: tests,
    orderBy,
    descending,
    reverse: !!reversed,
    min: range?.min,
    max: range?.max,
  }
}

/** Whether two criteria give the same list. A predicate is the same only as itself. */
export const isSameCriteria = (a: Criteria, b: Criteria): boolean =>
  a.orderBy === b.orderBy &&
  a.descending === b.descending &&
  a.reverse === b.reverse &&
  a.min === b.min &&
  a.max === b.max &&
  isEqual(a.where, b.where)

function toTest([, operator, operand]: Condition): (value: unknown) => boolean {
  if (operator === 'in') {
    const [only] = operand
    const values = new Set<unknown>(operand)
    return values.size === 1 ? (value) => value === only : (value) => values.has(value)
  }
  const kind = kindOf(operand)
  const sign = operator.startsWith('gt') ? 1 : -1
  const inclusive = operator.endsWith('e')
  // A bound holds only for its own kind: a row without a date is not "due before March".
  return (value) =>
    value === operand
      ? inclusive
      : kindOf(value) === kind && compareValues(value, operand) * sign > 0
}

/** Tells whether a row passes `where`. */
export type Matcher = (row: Node, key: string) => unknown

export function matcherOf({ where }: Criteria): Matcher {
  if (typeof where === 'function') return (row, key) => where(toPlain(row) as never, key)
  const fields = where.map(([field]) => fieldReader(field))
  const tests = where.map(toTest)
  return (row) => {
    for (let at = 0; at < tests.length; at++) if (!tests[at]!(fields[at]!(row))) return false
    return true
  }
}

/** The row under a key of a branch, if it lies between the bounds and matches. */
export function matchIn(branch: Node, key: string, { min, max }: Criteria, isMatch: Matcher): Node {
  const row = inBounds(key, min, max) ? child(branch, key) : undefined
  return row !== undefined && isMatch(row, key) ? row : undefined
}
