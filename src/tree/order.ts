// UTF-16 order differs from code point order only where a surrogate meets U+E000 to U+FFFF.
const HIGH = /[\ud800-\uffff]/

const rank = (unit: number): number => (unit >= 0xd800 && unit < 0xe000 ? unit + 0x2800 : unit)

/** Orders keys by their UTF-8 bytes, as the server does. */
export function compareKeys(a: string, b: string): number {
  for (let at = 0; at < a.length && at < b.length; at++) {
    const left = a.charCodeAt(at)
    const right = b.charCodeAt(at)
    if (left !== right) return rank(left) - rank(right)
  }
  return a.length - b.length
}

/** Whether the keys are in order already. */
export function isSorted(keys: readonly string[]): boolean {
  for (let at = 1; at < keys.length; at++) {
    if (compareKeys(keys[at - 1]!, keys[at]!) > 0) return false
  }
  return true
}

/** Sorts keys in place. */
export const sortKeys = (keys: string[]): string[] =>
  keys.some((key) => HIGH.test(key)) ? keys.sort(compareKeys) : keys.sort()

/** The index of the last of the sorted `keys` that is not after `key`, or -1. */
export function floorIndex(keys: readonly string[], key: string): number {
  let low = 0
  let high = keys.length
  while (low < high) {
    const middle = (low + high) >> 1
    if (compareKeys(keys[middle]!, key) > 0) high = middle
    else low = middle + 1
  }
  return low - 1
}

/** The first key that sorts after `key`. */
export const keyAfter = (key: string): string => key + '\0'
