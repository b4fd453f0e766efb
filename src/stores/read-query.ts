import { nodeAt, toPlain, type Node } from '../tree/node.js'
import { RANGE_OPTIONS, warnOfUnknown } from '../tree/option-names.js'
import { toPath, type PathInput } from '../tree/path.js'
import { parseQuery, type QueryOptions, type QueryPart, type QueryTree } from '../tree/query.js'
import { toRange, type Range } from '../tree/range.js'
import type { Tree } from '../tree/record.js'
import { endOfReply, withSnapshot } from '../store/snapshot.js'

/** The range in a store's query options. */
export function rangeOf(options: QueryOptions | undefined): Range | undefined {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown("a store's query", options, { ...RANGE_OPTIONS, subscribe: 1 })
  }
  return toRange(options)
}

/** The one part that a path and its options ask for. */
export const toPart = (path: PathInput, options?: QueryOptions): QueryPart => ({
  path: toPath(path),
  range: rangeOf(options),
  subscribe: options?.subscribe === true,
})

/** The parts of a query tree, or of a path with options. */
export const toParts = (query: QueryTree | PathInput, options?: QueryOptions): QueryPart[] =>
  Array.isArray(query) ? [toPart(query, options)] : parseQuery(query)

/** One tree that holds each part's node at its path, cut to its range. */
export function assemble(parts: QueryPart[], nodes: Node[]): Tree {
  const root = parts.reduce<Node>(
    (tree, { path, range }, at) =>
      withSnapshot(tree, { path, range, end: endOfReply(nodes[at], range) }, nodes[at]),
    undefined,
  )
  return (toPlain(root) ?? {}) as Tree
}

/** What a tree holds for a query. */
export const readQuery = (root: Node, parts: QueryPart[]): Tree =>
  assemble(
    parts,
    parts.map(({ path }) => nodeAt(root, path)),
  )
