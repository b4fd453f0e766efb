import { RiptideError, show } from './error.js'
import { compareKeys } from './order.js'

/** A window on a branch's children: from `min`, up to but not including `max`, at most `limit`. */
export interface Range {
  min?: string | undefined
  max?: string | undefined
  limit?: number | undefined
  /** @internal Asks for the first rows of a list instead: see `listRange`. */
  list?: string | undefined
}

/**
 * @internal The range of a list's window. `list` is the list's options, as JSON. Whatever does not
 * know of lists, such as an earlier release that finds it stored, sees a range with no key in it.
 */
export const listRange = (list: string): Range => ({ max: '', list })

/** @internal A range that was sent or stored, which may be a list's. */
export const restoreRange = (given: Range | undefined): Range | undefined =>
  given?.list === undefined ? toRange(given) : listRange(given.list)

/** A range as callers give it: numbers are converted to keys. */
export interface RangeInput {
  min?: string | number | undefined
  max?: string | number | undefined
  limit?: number | undefined
}

/** A range as a client's callers give it. */
export interface ReversibleRange extends RangeInput {
  /** Last key first, so that `limit` counts from the end. All from `min` to `max` is loaded. */
  reverse?: boolean | undefined
}

/** A range to take from a node, in either direction. A server is only ever sent a `Range`. */
export interface Slice extends Range {
  reverse?: boolean | undefined
}

/** The range to load for a caller and, if theirs is reversed, the slice of it that they get. */
export interface RangePlan {
  range: Range | undefined
  reversed?: Slice | undefined
}

function toBound(bound: unknown): string | undefined {
  if (bound == null) return undefined
  if (typeof bound === 'string' || Number.isFinite(bound)) return String(bound)
  throw new RiptideError('invalid_option', `min and max must be keys, not ${show(bound)}.`)
}

/** Checks a caller's range. Gives undefined when it restricts nothing. */
export function toRange(input: RangeInput | undefined): Range | undefined {
  if (!input || (input.min ?? input.max ?? input.limit) == null) return undefined
  const limit = input.limit ?? undefined
  if (limit !== undefined && !(Number.isInteger(limit) && limit >= 0)) {
    throw new RiptideError(
      'invalid_option',
      `limit must be a whole number from 0, not ${show(limit)}.`,
    )
  }
  return { min: toBound(input.min), max: toBound(input.max), limit }
}

/** Checks a caller's range. A server counts `limit` from the start, so a reversed one loads without. */
export function planRange(input: ReversibleRange | undefined): RangePlan {
  const range = toRange(input)
  const reverse = input?.reverse ?? false
  if (typeof reverse !== 'boolean') {
    throw new RiptideError('invalid_option', `reverse must be a boolean, not ${show(reverse)}.`)
  }
  return reverse
    ? { range: toRange({ ...range, limit: undefined }), reversed: { ...range, reverse } }
    : { range }
}

/** Whether `key` lies between the bounds. */
export const inBounds = (key: string, min?: string, max?: string): boolean =>
  (min === undefined || compareKeys(key, min) >= 0) &&
  (max === undefined || compareKeys(key, max) < 0)
