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

/**
 * The indexes of the keys, in the keys' order. The Elixir server lists a wide branch by hashes.
 * Numbers sort far faster than text, so a long list is first sorted roughly: each key becomes a
 * number made of its first distinctive characters and its index.
 */
export function orderOf(keys: readonly string[]): number[] {
  const { length } = keys
  const order = keys.map((_, at) => at)
  if (isSorted(keys)) return order
  if (length > 1000) {
    let shared = keys[0]!.slice(0, 100)
    for (const key of keys) while (!key.startsWith(shared)) shared = shared.slice(0, -1)
    const ranks = new Float64Array(order).map((index) => {
      let rank = 0
      for (let at = shared.length, room = 2 ** 53 / length; (room /= 128) > 1; at++) {
        rank = rank * 128 + Math.min(keys[index]!.charCodeAt(at) || 0, 127)
      }
      return rank * length + index
    })
    ranks.sort().forEach((rank, at) => (order[at] = rank % length))
  }
  return order.sort((a, b) => compareKeys(keys[a]!, keys[b]!))
}

/** The index of the last of the sorted `keys` that is not after `key`, or -1. */
export function floorIndex(keys: readonly string[], key: string): number {
  // The engine's own comparison is faster, and agrees unless both keys have such units.
  const plain = !HIGH.test(key)
  let low = 0
  let high = keys.length
  while (low < high) {
    const middle = (low + high) >> 1
    if (plain ? keys[middle]! > key : compareKeys(keys[middle]!, key) > 0) high = middle
    else low = middle + 1
  }
  return low - 1
}

/** The first key that sorts after `key`. */
export const keyAfter = (key: string): string => key + '\0'
