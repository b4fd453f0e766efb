// Which subscriber of the Elixir server hears what of a write.
import { createHash } from 'node:crypto'
import { comparePaths, isMap, nest, toMap, type ElixirMutation } from './elixir-maps.js'

/** What a write has at and under one path. */
export interface Layer extends ElixirMutation {
  path: string[]
}

/** An Erlang map is sorted up to this size. A larger one is in the order of its keys' hashes. */
const SORTED_UP_TO = 32

/** The hash is not Erlang's: what matters is that a child can come before its parent. */
function inMapOrder<Item extends { path: string[] }>(items: Item[]): Item[] {
  if (items.length <= SORTED_UP_TO) return items.sort((a, b) => comparePaths(a.path, b.path))
  const hash = ({ path }: Item) => createHash('sha1').update(JSON.stringify(path)).digest()
  return items
    .map((item) => ({ item, rank: hash(item).readUInt32BE() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item)
}

/** Each path at which the merge or the delete has a map. A leaf or a delete's mark is no layer. */
export function layersOf(mutation: ElixirMutation): Layer[] {
  const layers: Layer[] = []
  const visit = (path: string[], merge: unknown, remove: unknown) => {
    if (!isMap(merge) && !isMap(remove)) return
    const layer = { path, merge: toMap(merge), delete: toMap(remove) }
    layers.push(layer)
    for (const key of new Set([...Object.keys(layer.merge), ...Object.keys(layer.delete)])) {
      visit([...path, key], layer.merge[key], layer.delete[key])
    }
  }
  visit([], mutation.merge, mutation.delete)
  return inMapOrder(layers)
}

/**
 * One cast for the subscribers of each layer, and of each deleted path. A replaced branch is both,
 * and its cast takes the delete of whichever came first: the parent's mark, or its own empty one.
 */
export function castsOf(mutation: ElixirMutation): { path: string[]; body: ElixirMutation }[] {
  const casts = new Map<string, { path: string[]; body: ElixirMutation }>()
  const castAt = (path: string[], remove: unknown) => {
    const topic = JSON.stringify(path)
    if (!casts.has(topic))
      casts.set(topic, { path, body: { delete: nest(path, remove), merge: {} } })
    return casts.get(topic)!.body
  }
  for (const { path, merge, delete: marks } of layersOf(mutation)) {
    castAt(path, marks).merge = nest(path, merge)
    for (const key of Object.keys(marks)) if (marks[key] === 1) castAt([...path, key], 1)
  }
  return inMapOrder([...casts.values()])
}
