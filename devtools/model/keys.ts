// The keys that one level of an outline shows. None of these lists a wide branch.
import { child, type Node } from '../../src/tree/node.js'
import { floorIndex } from '../../src/tree/order.js'
import { keyAt, rankOf } from '../../src/tree/positions.js'
import { inBounds, type Range } from '../../src/tree/range.js'
import { sizeOf } from './branch.js'

/** Keys in the order in which they are shown. */
export interface Keys {
  readonly size: number
  /** The index of a key, or -1. */
  indexOf(key: string): number
  at(index: number): string
}

/** A branch's keys in order, with those that only the confirmed tree still has. */
export class BranchKeys implements Keys {
  readonly size: number

  constructor(
    private readonly node: Node,
    private readonly deleted: readonly string[],
  ) {
    this.size = sizeOf(node) + this.deleted.length
  }

  indexOf(key: string): number {
    const before = floorIndex(this.deleted, key)
    if (this.deleted[before] === key) return rankOf(this.node, key) + before
    return child(this.node, key) === undefined ? -1 : rankOf(this.node, key) + before + 1
  }

  at(index: number): string {
    const { node, deleted } = this
    let [low, high] = [0, deleted.length]
    while (low < high) {
      const middle = (low + high) >> 1
      const place = rankOf(node, deleted[middle]!) + middle
      if (place === index) return deleted[middle]!
      if (place < index) low = middle + 1
      else high = middle
    }
    return keyAt(node, index - low)
  }
}

/** The keys of a branch that lie in a range. */
export function rangeKeys(node: Node, { min, max, limit = Infinity }: Range): Keys {
  const start = min === undefined ? 0 : rankOf(node, min)
  const end = max === undefined ? sizeOf(node) : rankOf(node, max)
  const size = Math.min(Math.max(end - start, 0), limit)
  return {
    size,
    at: (index) => keyAt(node, start + index),
    indexOf(key) {
      if (!inBounds(key, min, max) || child(node, key) === undefined) return -1
      const index = rankOf(node, key) - start
      return index < size ? index : -1
    },
  }
}

/** The keys of some rows, in their order. */
export const rowKeys = (rows: readonly (readonly [key: string, value?: unknown])[]): Keys => ({
  size: rows.length,
  at: (index) => rows[index]![0],
  indexOf: (key) => rows.findIndex((row) => row[0] === key),
})
