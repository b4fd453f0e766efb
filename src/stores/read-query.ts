import { keysOf, nodeAt, toPlain, type Node } from '../tree/node.js'
import { REVERSIBLE_OPTIONS, warnOfUnknown } from '../tree/option-names.js'
import { toPath, type PathInput } from '../tree/path.js'
import { parseQuery, type QueryOptions, type QueryPart, type QueryTree } from '../tree/query.js'
import { planRange, type RangePlan, type ReversibleRange, type Slice } from '../tree/range.js'
import type { Tree } from '../tree/record.js'
import { endOfReply, withSnapshot } from '../store/snapshot.js'

/** The options of a store's query. */
export interface ReadOptions extends QueryOptions, ReversibleRange {}

function planOf(options: ReadOptions | undefined): RangePlan {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown("a store's query", options, { ...REVERSIBLE_OPTIONS, subscribe: 1 })
  }
  return planRange(options)
}

/** What a store's query options take from a node that is at hand. */
export function sliceOf(options: ReadOptions | undefined): Slice | undefined {
  const { range, reversed } = planOf(options)
  return reversed ?? range
}

/** The one part that a path and its options ask for. */
export const toPart = (path: PathInput, options?: ReadOptions): QueryPart => ({
  path: toPath(path),
  ...planOf(options),
  subscribe: options?.subscribe === true,
})

/** The parts of a query tree, or of a path with options. */
export const toParts = (
  query: QueryTree<ReadOptions> | PathInput,
  options?: ReadOptions,
): QueryPart[] =>
  Array.isArray(query) ? [toPart(query, options)] : parseQuery(query, [], planRange)

/** One tree that holds each part's node at its path, cut to its range. */
export function assemble(parts: QueryPart[], nodes: Node[]): Tree {
  const root = parts.reduce<Node>((tree, { path, range, reversed }, at) => {
    const node = nodes[at]
    if (reversed) {
      const min = keysOf(node, reversed).at(-1)
      if (min === undefined) return tree
      range = { min, max: reversed.max }
    }
    return withSnapshot(tree, { path, range, end: endOfReply(node, range) }, node)
  }, undefined)
  return (toPlain(root) ?? {}) as Tree
}

/** What a tree holds for a query. */
export const readQuery = (root: Node, parts: QueryPart[]): Tree =>
  assemble(
    parts,
    parts.map(({ path }) => nodeAt(root, path)),
  )
