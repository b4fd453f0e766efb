// Counts and reads a branch's keys without listing them. Listing 100,000 takes long, and a branch
// that gains a key would need it again.
import { isBranch, keysOf, wideKeys, type Node } from '../../src/tree/node.js'
import { keyAfter } from '../../src/tree/order.js'
import { countOf } from '../../src/tree/positions.js'
import { isRecord } from '../../src/tree/record.js'

const BATCH = 48

/** Whether a node is a branch that is kept in pages. */
export const isWide = (value: unknown): boolean => isBranch(value) && !isRecord(value)

/** The keys of a plain object, such as a part of a frame. A wide one's are listed once. */
export function plainKeys(value: unknown): readonly string[] {
  if (!isRecord(value)) return []
  const keys = wideKeys.get(value) ?? Object.keys(value)
  if (keys.length > 100) wideKeys.set(value, keys)
  return keys
}

/** How many keys a node or a plain object has. */
export const sizeOf = (value: unknown): number =>
  isWide(value) ? countOf(value) : plainKeys(value).length

function* pagedKeys(node: Node): Generator<string> {
  for (let min: string | undefined; ;) {
    const keys = keysOf(node, { min, limit: BATCH })
    yield* keys
    if (keys.length < BATCH) return
    min = keyAfter(keys.at(-1)!)
  }
}

/** The keys of a node or a plain object, read as far as they are needed. */
export const eachKey = (value: unknown): Iterable<string> =>
  isWide(value) ? pagedKeys(value) : plainKeys(value)
