import { compareKeys } from './order.js'

/** A value's place among the kinds. What has no order of its own comes last, and ties. */
export function kindOf(value: unknown): number {
  if (typeof value === 'number') return Number.isNaN(value) ? 5 : 3
  if (typeof value === 'string') return 4
  if (typeof value === 'boolean') return 2
  return value === undefined ? 0 : value === null ? 1 : 5
}

/**
 * Orders any two values: missing, null, false, true, numbers, strings by their UTF-8 bytes, and then
 * all the rest. No locale plays a part, so every client and the server agree.
 */
export function compareValues(a: unknown, b: unknown): number {
  if (a === b) return 0
  if (typeof a === 'number' && typeof b === 'number' && !Number.isNaN(a - b)) return a < b ? -1 : 1
  const kind = kindOf(a)
  const gap = kind - kindOf(b)
  if (gap || kind === 5) return gap
  if (kind === 4) return compareKeys(a as string, b as string)
  return (a as number) < (b as number) ? -1 : 1
}
