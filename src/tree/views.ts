import { eachChild, toPlain, type Node } from './node.js'
import type { Slice } from './range.js'

/** A branch's `[key, value]` pairs in key order, frozen. */
export function entriesOf(node: Node, range?: Slice): readonly (readonly [string, unknown])[] {
  const entries: (readonly [string, unknown])[] = []
  eachChild(node, range, (key, value) => entries.push(Object.freeze([key, toPlain(value)])))
  return Object.freeze(entries)
}

/** A branch's values in key order. */
export const valuesOf = (node: Node, range?: Slice): unknown[] =>
  entriesOf(node, range).map(([, value]) => value)
