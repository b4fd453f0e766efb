import type { Engine } from '../store/engine.js'
import { blend, type Query, type Region } from '../store/query.js'
import { withSnapshot } from '../store/snapshot.js'
import { RiptideError } from '../tree/error.js'
import { nodeAt, toNode, toPlain, type Node } from '../tree/node.js'
import { toPath } from '../tree/path.js'
import { toRange } from '../tree/range.js'
import { randomId } from '../tree/uuid.js'
import type { RiptideClient } from './client.js'

const VERSION = 1

/** A parsed state. `id` tells one call of `dehydrate` from another. */
export interface State {
  id: string
  regions: (Region & { node: Node })[]
}

/**
 * All that a client has read from the server, as JSON text for a `HydrationBoundary`. The text is
 * safe inside a script tag. Writes that the server has not accepted are left out.
 */
export function dehydrate(client: RiptideClient): string {
  const { queries, replica } = client.engine
  const regions = [...queries.byKey.values()]
    .filter((query) => query.known && !queries.covering(query).some((cover) => cover.known))
    .map(({ path, range, end }) => {
      const value = toPlain(nodeAt(replica.confirmed, path), range && { min: range.min, max: end })
      return { path, range, end, value }
    })
  return JSON.stringify({ version: VERSION, id: randomId(), regions }).replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** Reads what `dehydrate` wrote. */
export function parseState(text: string): State {
  try {
    if (typeof text !== 'string') throw new Error('It is not a string.')
    const { version, id, regions } = JSON.parse(text)
    if (version !== VERSION) throw new Error(`Its version is not ${VERSION}.`)
    return {
      id,
      regions: regions.map(({ path, range, end, value }: Region & { value: unknown }) => ({
        path: toPath(path),
        range: toRange(range),
        end,
        node: toNode(value),
      })),
    }
  } catch (cause) {
    const message = `HydrationBoundary's state must be the text that dehydrate returned. ${(cause as Error).message}`
    throw new RiptideError('invalid_option', message, { cause })
  }
}

/**
 * Puts a state into a client as stale data, outside the regions that are `kept`. The returned
 * function leaves the data to the cache.
 */
export function seed(engine: Engine, state: State, kept: (query: Query) => boolean): () => void {
  const { queries } = engine
  const holds = state.regions.map(({ path, range }) => queries.hold(path, range, false))
  const due = state.regions
    .map((region, at) => ({ region, query: holds[at]![0] }))
    .filter(({ query }) => !kept(query))
  engine.batch(() => {
    engine.change({ source: 'cache' }, (root, replica) => {
      const seeded = due.reduce(
        (tree, { region }) => withSnapshot(tree, region, region.node, replica.localValues()),
        root,
      )
      return blend(queries.trie, kept, root, seeded)
    })
    for (const { region, query } of due) {
      query.known = true
      query.end = region.end
      for (const other of queries.under(query.path)) queries.inherit(other)
      queries.changed(query)
    }
  })
  return () => holds.forEach(([, letGo]) => letGo())
}
