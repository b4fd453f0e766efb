import { toCriteria, type Condition } from '../../tree/criteria.js'
import { findIndex, toWhere, type Index } from '../../tree/indexes.js'
import type { Path } from '../../tree/path.js'
import { toRange } from '../../tree/range.js'
import { isRecord, type Tree } from '../../tree/record.js'
import type { ReadOptions } from '../interceptor.js'
import { scopeOf, type Guards } from './scope.js'
import type { Selection } from './window.js'

/** A list that a client has asked for, and that an index serves. */
export interface ListRequest extends Selection {
  /** The query's `list` option, as it came. */
  text: string
  /** The rows that the read rules are asked about, besides those shown. */
  scope: Selection | undefined
  /** What the read rules are told. */
  options: ReadOptions
}

function frozen<const Value>(value: Value): Value {
  if (typeof value === 'object' && value) Object.values(Object.freeze(value)).forEach(frozen)
  return value
}

function parse(text: unknown): Tree {
  try {
    const options: unknown = typeof text === 'string' && JSON.parse(text)
    if (isRecord(options)) return options
  } catch {
    // The message below says more than the parser's.
  }
  throw new Error('list must be the JSON text of an object with where, orderBy, reverse and limit.')
}

/** Reads the `list` option of a query. Gives nothing if no index serves it, and throws if it is malformed. */
export function toListRequest(
  indexes: readonly Index[],
  path: Path,
  text: unknown,
  guards: Guards,
): ListRequest | undefined {
  const given = parse(text)
  const criteria = toCriteria(given)
  const index = findIndex(indexes, path, criteria)
  if (!index) return undefined
  const { orderBy, descending } = criteria
  const limit = toRange(given)?.limit
  // The rules see what the index will do, not what the client wrote, and cannot change it.
  const options: ReadOptions = { where: frozen(toWhere(criteria.where as readonly Condition[])) }
  if (orderBy !== undefined) options.orderBy = frozen([orderBy, descending ? 'desc' : 'asc'])
  if (limit !== undefined) options.limit = limit
  const selection = { index, criteria, limit }
  return { ...selection, text: text as string, scope: scopeOf(selection, guards), options }
}
