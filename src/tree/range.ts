import { RiptideError, show } from './error.js'
import { compareKeys } from './order.js'

/** A window on a branch's children: from `min`, up to but not including `max`, at most `limit`. */
export interface Range {
  min?: string | undefined
  max?: string | undefined
  limit?: number | undefined
}

/** A range as callers give it: numbers are converted to keys. */
export interface RangeInput {
  min?: string | number | undefined
  max?: string | number | undefined
  limit?: number | undefined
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

/** Whether `key` lies between the bounds. */
export const inBounds = (key: string, min?: string, max?: string): boolean =>
  (min === undefined || compareKeys(key, min) >= 0) &&
  (max === undefined || compareKeys(key, max) < 0)
