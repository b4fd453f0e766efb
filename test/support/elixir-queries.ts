// How the Elixir server takes a query apart, and puts its reply together.
import { comparePaths, emptyMap, isMap, putIn, refusal, type Leaf } from './elixir-maps.js'
import type { Bounds, Store } from './elixir-store.js'

export type QueryOptions = Bounds & { limit?: number; subscribe?: boolean }
export type Ask = [path: string[], options: QueryOptions]

const OPTIONS = ['min', 'max', 'limit', 'subscribe']

/** A map that holds no map is a path's options. The root's are never understood. */
export function asksOf(query: unknown, path: string[] = []): Ask[] {
  if (!isMap(query)) throw refusal(`%BadMapError{term: ${JSON.stringify(query)}}`)
  if (Object.values(query).some(isMap)) {
    const keys = Object.keys(query).sort((a, b) => comparePaths([a], [b]))
    return keys.flatMap((key) => asksOf(query[key], [...path, key]))
  }
  if (!path.length) return [[path, query]]
  const given = OPTIONS.filter((name) => query[name] != null)
  return [[path, Object.fromEntries(given.map((name) => [name, query[name]]))]]
}

export const isBare = (options: QueryOptions) => !Object.keys(options).length

/** A limit counts runs of leaves with one key at `depth`, whatever path they are under. */
function limited(leaves: Leaf[], depth: number, limit: number | undefined): Leaf[] {
  if (limit === undefined) return leaves
  const runs: Leaf[][] = []
  leaves.forEach((leaf, at) => {
    if (!at || leaves[at - 1]![0][depth] !== leaf[0][depth]) runs.push([])
    runs.at(-1)!.push(leaf)
  })
  return (limit < 0 ? runs.slice(limit) : runs.slice(0, limit)).flat()
}

/** A branch's leaves follow a leaf at its own path, and hide it. */
export const inflate = (leaves: Leaf[]) =>
  leaves.reduce<unknown>((tree, [path, value]) => putIn(tree, path, value), emptyMap())

/** What a store holds for the asks. With `limit: 0` it is not asked, and so cannot fail. */
export const readAll = (store: Store, asks: Ask[]) =>
  inflate(
    asks.flatMap(([path, options]) => {
      if (!path.length) return isBare(options) ? [] : store.scan(path, {})
      if (options.limit === 0) return []
      return limited(store.scan(path, options), path.length, options.limit)
    }),
  )

/** The reply deletes each path that was asked for with no option. */
export const marksOf = (asks: Ask[]) =>
  asks.reduce<unknown>(
    (marks, [path, options]) => (isBare(options) ? putIn(marks, path, 1) : marks),
    emptyMap(),
  )
