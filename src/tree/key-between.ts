import { generateKeyBetween } from 'fractional-indexing'
import { RiptideError, show } from './error.js'

function isOrderKey(value: unknown): boolean {
  if (typeof value !== 'string' || !/^[0-9A-Za-z]+$/.test(value)) return false
  try {
    return !!generateKeyBetween(value, null)
  } catch {
    return false
  }
}

/**
 * A string that sorts after `before` and ahead of `after`, to order rows by. Either may be
 * undefined, for an end of the list. Moving a row then writes that row alone.
 */
export function keyBetween(before?: string | null, after?: string | null): string {
  for (const value of [before, after]) {
    if (value == null || isOrderKey(value)) continue
    const message = `keyBetween takes values that it has made, or undefined, not ${show(value)}.`
    throw new RiptideError('invalid_value', message)
  }
  if (before != null && after != null && before >= after) {
    const remedy =
      before === after ? 'Give one of the two rows a new value first.' : 'Pass the lower one first.'
    const message = `Nothing sorts after "${before}" and ahead of "${after}". ${remedy}`
    throw new RiptideError('invalid_value', message)
  }
  return generateKeyBetween(before, after)
}
