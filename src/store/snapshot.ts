import { reconcile } from '../tree/apply.js'
import { child, keysOf, mapChildren, updateAt, type Node } from '../tree/node.js'
import { keyAfter } from '../tree/order.js'
import type { Range } from '../tree/range.js'
import type { Region } from './region.js'

/** The key before which a reply is the whole truth. After a full window, nothing is known. */
export function endOfReply(node: Node, range: Range | undefined): string | undefined {
  if (range?.limit === undefined) return range?.max
  const keys = keysOf(node, range)
  return keys.length < range.limit ? range.max : keys.length ? keyAfter(keys.at(-1)!) : ''
}

/**
 * A tree in which the region is what the reply says, and nothing outside it changed. The reply for a
 * list has only rows of its window, and need not repeat those that are there.
 */
export function withSnapshot(
  root: Node,
  { path, range, end, listed }: Region,
  reply: Node,
  local?: Node,
): Node {
  // A reply for the root says nothing about the top-level keys that only this client has.
  if (!path.length) reply = mapChildren(reply, keysOf(local), (n, key) => n ?? child(local, key))
  return updateAt(root, path, (old) => {
    if (!range) return reconcile(old, reply)
    const region = { min: range.min, max: end }
    const keys = new Set([...keysOf(old, region), ...keysOf(reply, listed ? undefined : region)])
    return mapChildren(old, keys, (node, key) => reconcile(node, child(reply, key)))
  })
}
