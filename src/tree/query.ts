import { RiptideError } from './error.js'
import { formatPath, type Path } from './path.js'
import { toRange, type Range, type RangeInput } from './range.js'
import { isRecord, put, read, type Tree } from './record.js'

/** What may stand at a leaf of a query tree. */
export interface QueryOptions extends RangeInput {
  subscribe?: boolean | undefined
}

/** A tree of paths whose leaves are options. A key named like an option is a path if it holds an object. */
export type QueryTree = QueryOptions | { [key: string]: QueryTree }

/** One path of a query. */
export interface QueryPart {
  path: Path
  range: Range | undefined
  subscribe: boolean
}

/** The paths that a query tree asks for. */
export function parseQuery(query: unknown, path: Path = []): QueryPart[] {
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
    ? Object.keys(query).flatMap((key) => parseQuery(query[key], [...path, key]))
    : [{ path, range: toRange(query), subscribe: query.subscribe === true }]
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
