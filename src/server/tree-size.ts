import { changedKeys, child, eachChild, isBranch, type Node } from '../tree/node.js'
import { isRecord } from '../tree/record.js'

// Two quotes, a colon, and a comma or a brace.
const AROUND_KEY = 4

/** The length of a node's JSON, without escapes. It may stop counting once it is past `most`. */
export function sizeOf(node: Node, most = Infinity): number {
  if (node === undefined) return 0
  if (typeof node === 'string') return node.length + 2
  if (typeof node !== 'object' || !node) return String(node).length
  if (Array.isArray(node)) return JSON.stringify(node).length
  let size = 1
  const add = (key: string, inner: Node): void => {
    if (size <= most) size += key.length + AROUND_KEY + sizeOf(inner, most - size)
  }
  // A narrow branch is a plain object, and a sum needs no order.
  if (isRecord(node)) for (const key of Object.keys(node)) add(key, node[key])
  else eachChild(node, undefined, add)
  return size
}

/** By how much `after` is larger than `before`. What the two share costs nothing. */
export function growth(before: Node, after: Node): number {
  if (before === after) return 0
  if (!isBranch(before) || !isBranch(after)) return sizeOf(after) - sizeOf(before)
  let total = 0
  for (const key of changedKeys(before, after)) {
    const [old, next] = [child(before, key), child(after, key)]
    const keys = Number(old === undefined) - Number(next === undefined)
    total += growth(old, next) + keys * (key.length + AROUND_KEY)
  }
  return total
}
