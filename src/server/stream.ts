import { eachChild, type Node } from '../tree/node.js'
import { keyAfter } from '../tree/order.js'
import type { Range } from '../tree/range.js'

const BATCH = 256

/** A branch's children in a range, in order and lazily. */
export function* childrenOf(node: Node, range: Range = {}): Generator<[string, Node]> {
  let { min, limit: left = Infinity } = range
  while (left > 0) {
    const batch: [string, Node][] = []
    const limit = Math.min(left, BATCH)
    eachChild(node, { min, max: range.max, limit }, (key, value) => batch.push([key, value]))
    yield* batch
    if (batch.length < limit) return
    min = keyAfter(batch.at(-1)![0])
    left -= limit
  }
}
