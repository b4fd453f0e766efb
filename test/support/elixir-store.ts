// What the Elixir server's stores share: one sorted list of leaves with no notion of a branch, and
// the way that a path and its bounds become a span of that list. Most of their faults start here.
import { compareLists, toBytes, type Leaf } from './elixir-maps.js'

export type StoreName = 'memory' | 'postgres'

export interface Bounds {
  min?: string
  max?: string
}

export type Write = (deletes: string[][], merges: Leaf[]) => void

export interface Store {
  /** Every leaf, in the store's order. */
  all(): Leaf[]
  /** The leaves that the store finds for a path, in its order. Some may lie outside the path. */
  scan(path: string[], bounds: Bounds): Leaf[]
  /** Deletes, and then merges. If it throws, nothing has changed. */
  write: Write
  /** A write whose transaction starts now, and overlaps those that are stored before it. */
  begin(): Write
}

/** The bytes with the last one raised by one, which need not be UTF-8 any more. */
function raise(bytes: string) {
  const last = bytes.charCodeAt(bytes.length - 1)
  return bytes.slice(0, -1) + String.fromCharCode(last ? last + 1 : 0x7f)
}

/** The two ends, as lists of bytes, of the span under a name. An empty bound is no bound. */
export function endsOf(name: string, { min, max }: Bounds): [from: string[], to: string[]] {
  const bytes = toBytes(name) || '\0'
  return [min ? [bytes, toBytes(min)] : [bytes], max ? [bytes, toBytes(max)] : [raise(bytes)]]
}

/** Leaves, sorted by an id that is a list of bytes. */
export class SortedRows {
  private rows: { id: string[]; leaf: Leaf }[] = []

  all(): Leaf[] {
    return this.rows.map(({ leaf }) => leaf)
  }

  has(id: string[]): boolean {
    const row = this.rows[this.seek(id)]
    return row !== undefined && compareLists(row.id, id) === 0
  }

  /** Replaces the row of exactly this id. Rows above and below its path stay. */
  put(id: string[], leaf: Leaf) {
    this.rows.splice(this.seek(id), this.has(id) ? 1 : 0, { id, leaf })
  }

  between(from: string[], to: string[]): Leaf[] {
    return this.rows.slice(this.seek(from), this.seek(to)).map(({ leaf }) => leaf)
  }

  removeBetween(from: string[], to: string[]) {
    this.rows.splice(this.seek(from), this.seek(to) - this.seek(from))
  }

  removeWhere(doomed: (id: string[]) => boolean) {
    this.rows = this.rows.filter(({ id }) => !doomed(id))
  }

  /** The index of the first row that is not before `id`. */
  private seek(id: string[]) {
    let low = 0
    let high = this.rows.length
    while (low < high) {
      const middle = (low + high) >> 1
      if (compareLists(this.rows[middle]!.id, id) < 0) low = middle + 1
      else high = middle
    }
    return low
  }
}
