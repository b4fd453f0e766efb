// The data of every case: rows of four fields, under ids like those of `UUID.ascending`.

export interface Row {
  count: number
  done: boolean
  owner: string
  title: string
}

const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'

/** A number that looks random, and is the same in each run. */
export function scramble(n: number): number {
  n = Math.imul(n ^ (n >>> 16), 0x45d9f3b)
  n = Math.imul(n ^ (n >>> 16), 0x45d9f3b)
  return (n ^ (n >>> 16)) >>> 0
}

/** The id of the row at an index: one made each second, so ids sort as their indexes do. */
export function idOf(index: number): string {
  const ms = 1.7e12 + index * 1000
  const digits: string[] = []
  for (let at = 7; at >= 0; at--) digits.push(DIGITS[Math.floor(ms / 62 ** at) % 62]!)
  for (let at = 0; at < 12; at++) digits.push(DIGITS[scramble(index * 12 + at) % 62]!)
  return digits.join('')
}

export const rowOf = (index: number): Row => ({
  count: 0,
  done: index % 3 === 0,
  owner: `user-${index % 50}`,
  title: `Row number ${index}`,
})

export const upTo = (length: number): number[] => Array.from({ length }, (_, index) => index)

/** `wanted` indexes, spread evenly over `size` rows. */
export const spread = (wanted: number, size: number): number[] =>
  upTo(wanted).map((at) => Math.floor((at * size) / wanted))

/** The JSON text of the rows at these indexes, in this order. */
export const rowsText = (indexes: number[]): string =>
  `{${indexes.map((index) => `"${idOf(index)}":${JSON.stringify(rowOf(index))}`).join()}}`

/** Throws unless the work gave what it should. It also runs in the browser. */
export function check(what: string, actual: unknown, expected: unknown): void {
  if (actual !== expected) throw new Error(`${what}: expected ${expected}, found ${actual}.`)
}
