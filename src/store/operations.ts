import type { Node } from '../tree/node.js'

/** Sets a leaf, deletes (no `value`), or adds (`by`). `order` rises with time. */
export interface Operation {
  readonly order: number
  readonly value?: Node
  readonly by?: number
  /** The depth of its path down to which something must exist already. It can create only what is deeper. */
  readonly within?: number
}

/** A write takes three orders: for its deletes, its leaves and its increments. */
export const ORDERS_IN_A_WRITE = 3

/** Whether an operation can create the node at a depth of its path. */
export const makes = ({ value, by, within = 0 }: Operation, depth: number): boolean =>
  within < depth && (value !== undefined || by !== undefined)

/** An operation, with what is known of all up to it. */
interface Entry {
  readonly operation: Operation
  /** The latest that sets or deletes. It may have left. */
  readonly overwrite: Operation | undefined
  /** The sum of the whole increments, and the count of the others. */
  readonly total: number
  readonly inexact: number
}

const NO_ENTRY: Entry = { operation: { order: 0 }, overwrite: undefined, total: 0, inexact: 0 }

/** Up to here, whole numbers give the same sum in any order, however many are pending. */
const isExact = (n: number): boolean => Number.isInteger(n) && Math.abs(n) <= 2 ** 32

/** A counter after an increment. The server refuses to add to anything but a number or nothing. */
export const increment = (node: Node, by: number): Node =>
  node === undefined || typeof node === 'number' ? (node ?? 0) + by : node

/** The pending operations at one path. What they make of a node is found without visiting each. */
export class Operations {
  private readonly entries: Entry[] = []
  /** The entries before this index have left. `shift` would move all of a long array. */
  private start = 0
  /** What the increments from `first` on make of a node. Fractions must be added one by one. */
  private sum: { first: Operation; from: Node; to: Node } | undefined = undefined

  get size(): number {
    return this.entries.length - this.start
  }

  add(operation: Operation): void {
    const { by } = operation
    const { overwrite, total, inexact } = this.entries.at(-1) ?? NO_ENTRY
    this.entries.push({
      operation,
      overwrite: by === undefined ? operation : overwrite,
      total: by !== undefined && isExact(by) ? total + by : total,
      inexact: by === undefined || isExact(by) ? inexact : inexact + 1,
    })
    if (by === undefined) this.sum = undefined
    else if (this.sum) this.sum.to = increment(this.sum.to, by)
  }

  /** Returns whether that can change the result: it does not, if a later operation overwrites it. */
  remove(operation: Operation): boolean {
    const { entries, sum } = this
    const counted = operation.order >= (this.overwrite?.order ?? 0)
    if (entries[this.start]!.operation !== operation) {
      const at = entries.findLastIndex((entry) => entry.operation === operation)
      this.sum = undefined
      for (const later of entries.splice(at).slice(1)) this.add(later.operation)
      return counted
    }
    const next = entries[++this.start]?.operation
    if (sum?.first === operation) {
      this.sum = next && { first: next, from: increment(sum.from, operation.by!), to: sum.to }
    }
    if (this.start * 2 >= entries.length) {
      entries.splice(0, this.start)
      this.start = 0
    }
    return counted
  }

  /** The order of the first after `floor` that can create a node at `depth`, or `Infinity`. */
  firstMaker(floor: number, depth: number): number {
    for (let at = this.firstAfter(floor); at < this.entries.length; at++) {
      const { operation } = this.entries[at]!
      if (makes(operation, depth)) return operation.order
    }
    return Infinity
  }

  /** A node after those that follow `floor`, and the order up to which all below it is overwritten. */
  apply(node: Node, floor: number): [Node, number] {
    const { overwrite } = this
    if (overwrite && overwrite.order > floor) [node, floor] = [overwrite.value, overwrite.order]
    return [this.addFrom(this.firstAfter(floor), node), floor]
  }

  /** The latest that sets or deletes. */
  get overwrite(): Operation | undefined {
    const { entries, start } = this
    const latest = entries.at(-1)?.overwrite
    return latest && latest.order >= entries[start]!.operation.order ? latest : undefined
  }

  private firstAfter(floor: number): number {
    let [low, high] = [this.start, this.entries.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if (this.entries[middle]!.operation.order > floor) high = middle
      else low = middle + 1
    }
    return low
  }

  private addFrom(at: number, from: Node): Node {
    const { entries, sum } = this
    const [first, last] = [entries[at], entries.at(-1)]
    if (!first || !last || (from !== undefined && typeof from !== 'number')) return from
    if (sum?.first === first.operation && sum.from === from) return sum.to
    const second = (from ?? 0) + first.operation.by!
    if (isExact(second) && first.inexact === last.inexact) return second + last.total - first.total
    let to = second
    while (++at < entries.length) to += entries[at]!.operation.by!
    this.sum = { first: first.operation, from, to }
    return to
  }
}
