import { rowsIn, type Region } from '../store/region.js'
import type { Seed } from '../sync/port.js'
import { RiptideError } from '../tree/error.js'
import { keysOf, nodeAt, toNode, toPlain } from '../tree/node.js'
import { toPath } from '../tree/path.js'
import { restoreRange } from '../tree/range.js'
import { randomId } from '../tree/uuid.js'
import type { RiptideClient } from './client.js'

const VERSION = 1

/** A parsed state. `id` tells one call of `dehydrate` from another. */
export interface State {
  id: string
  regions: Seed[]
}

/**
 * All that a client has read from the server, as JSON text for a `HydrationBoundary`. The text is
 * safe inside a script tag. Writes that the server has not accepted are left out.
 */
export function dehydrate(client: RiptideClient): string {
  const { queries, replica } = client.port
  const regions = [...queries.byKey.values()]
    .filter((query) => queries.isOutermost(query))
    .map(({ path, range, end, listed }) => {
      const node = nodeAt(replica.confirmed, path)
      const value = listed
        ? toPlain(rowsIn(listed, node))
        : toPlain(node, range && { min: range.min, max: end })
      return { path, range, end, value, listed: listed && { ...listed, keys: undefined } }
    })
  return JSON.stringify({ version: VERSION, id: randomId(), regions }).replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

function toSeed({ path, range, end, value, listed }: Region & { value: unknown }): Seed {
  const node = toNode(value)
  return {
    ...{ path: toPath(path), range: restoreRange(range), end, node },
    listed: listed && { ...listed, keys: new Set(keysOf(node)) },
  }
}

/** Reads what `dehydrate` wrote. */
export function parseState(text: string): State {
  try {
    if (typeof text !== 'string') throw new Error('It is not a string.')
    const { version, id, regions } = JSON.parse(text)
    if (version !== VERSION) throw new Error(`Its version is not ${VERSION}.`)
    return {
      id,
      regions: regions.map(toSeed),
    }
  } catch (cause) {
    const message = `HydrationBoundary's state must be the text that dehydrate returned. ${(cause as Error).message}`
    throw new RiptideError('invalid_option', message, { cause })
  }
}
