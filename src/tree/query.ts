import { RiptideError } from './error.js'
import { formatPath, type Path } from './path.js'
import { toRange, type RangeInput, type RangePlan } from './range.js'
import { isRecord, put, read, type Tree } from './record.js'

/** What may stand at a leaf of a query tree. */
export interface QueryOptions extends RangeInput {
  subscribe?: boolean | undefined
}

/** A tree of paths whose leaves are options. A key named like an option is a path if it holds an object. */
export type QueryTree<Options = QueryOptions> = Options | { [key: string]: QueryTree<Options> }

/** One path of a query. */
export interface QueryPart extends RangePlan {
  path: Path
  subscribe: boolean
}

/** The paths that a query tree asks for. `plan` reads a path's range: the protocol has no `reverse`. */
export function parseQuery(
  query: unknown,
  path: Path = [],
  plan = (options: RangeInput): RangePlan => ({ range: toRange(options) }),
): QueryPart[] {
  const values = isRecord(query) ? Object.values(query) : []
  const children = values.filter(isRecord).length
  if (!isRecord(query) || (children && children < values.length)) {
    throw new RiptideError(
      'invalid_option',
      `The query at ${formatPath(path)} must be an object of options or of child paths, not both.`,
      { path },
    )
  }
  return children
    ? Object.keys(query).flatMap((key) => parseQuery(query[key], [...path, key], plan))
    : [{ path, ...plan(query), subscribe: query.subscribe === true }]
}

/** The query tree for parts of which none lies at or under another. */
export function buildQuery(parts: Iterable<QueryPart>): Tree {
  const query: Tree = {}
  for (const { path, range, subscribe } of parts) {
    let level = query
    for (const key of path) {
      if (!read(level, key)) put(level, key, {})
      level = level[key] as Tree
    }
    for (const [name, value] of Object.entries({ ...range, subscribe })) {
      if (value !== undefined) level[name] = value
    }
  }
  return query
}
