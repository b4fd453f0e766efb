// Stock's memory store: one sorted list of leaf paths, with no notion of a branch. Its faults all
// follow from that. It shares no code with src/, so that a mistake there cannot hide here.

export type Branch = Record<string, unknown>

export interface StockRange {
  min?: string
  max?: string
  limit?: number
}

interface Row {
  path: string[]
  /** The path as UTF-8, one character a byte, so that `<` gives Erlang's order. */
  bytes: string[]
  value: unknown
}

export const isMap = (value: unknown): value is Branch =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** A map without a prototype, in which `__proto__` and `constructor` are ordinary keys. */
export const emptyMap = (): Branch => Object.create(null)

/** Parses JSON into maps without a prototype. */
export const decode = (text: string): unknown =>
  JSON.parse(text, (_, value) => (isMap(value) ? Object.assign(emptyMap(), value) : value))

/** Sets a path, making a map of whatever stands in the way. */
export function putIn(root: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value
  const map = isMap(root) ? root : emptyMap()
  map[key] = putIn(map[key], rest, value)
  return map
}

export const getIn = (root: unknown, path: readonly string[]): unknown =>
  path.reduce((level, key) => (isMap(level) ? level[key] : undefined), root)

/** Every leaf with its path. An empty map has none. */
export const flatten = (value: unknown, path: string[] = []): [string[], unknown][] =>
  isMap(value)
    ? Object.keys(value).flatMap((key) => flatten(value[key], [...path, key]))
    : [[path, value]]

const toBytes = (key: string) => Buffer.from(key).toString('latin1')

function compareBytes(a: string[], b: string[]) {
  for (let at = 0; at < a.length && at < b.length; at++) {
    if (a[at] !== b[at]) return a[at]! < b[at]! ? -1 : 1
  }
  return a.length - b.length
}

export const comparePaths = (a: string[], b: string[]) =>
  compareBytes(a.map(toBytes), b.map(toBytes))

export class StockStore {
  private readonly rows: Row[] = []

  /** Replaces the row of exactly this path. Rows above and below it stay. */
  insert(path: string[], value: unknown) {
    const bytes = path.map(toBytes)
    const at = this.seek(bytes)
    const taken = at < this.rows.length && compareBytes(this.rows[at]!.bytes, bytes) === 0
    this.rows.splice(at, taken ? 1 : 0, { path, bytes, value })
  }

  remove(path: string[]) {
    const [from, to] = this.span(path, {})
    this.rows.splice(from, to - from)
  }

  /** Adds the rows of a path to `into`. A branch's rows follow a leaf at its path, and hide it. */
  scan(path: string[], range: StockRange, into: Branch) {
    let children = 0
    let previous: Row | undefined
    for (const row of this.rows.slice(...this.span(path, range))) {
      if (!previous || previous.path[path.length] !== row.path[path.length]) children++
      if (children > (range.limit ?? Infinity)) break
      putIn(into, row.path, row.value)
      previous = row
    }
    return into
  }

  /** Without `max`, a span runs to the end of all keys that begin with the path's last key. */
  private span(path: string[], { min, max }: StockRange): [from: number, to: number] {
    if (!path.length) return [0, this.rows.length]
    const bytes = path.map(toBytes)
    const from = min == null ? bytes : [...bytes, toBytes(min)]
    const to =
      max == null ? [...bytes.slice(0, -1), bytes.at(-1) + '\xff'] : [...bytes, toBytes(max)]
    return [this.seek(from), this.seek(to)]
  }

  /** The index of the first row that is not before `bytes`. */
  private seek(bytes: string[]) {
    let low = 0
    let high = this.rows.length
    while (low < high) {
      const middle = (low + high) >> 1
      if (compareBytes(this.rows[middle]!.bytes, bytes) < 0) low = middle + 1
      else high = middle
    }
    return low
  }
}
