import { child, isBranch } from '../../src/tree/node.js'
import { isRecord } from '../../src/tree/record.js'
import { eachKey, plainKeys } from './branch.js'

/** A leaf as JSON. What only a local write can hold, such as a `Map`, is named in a string. */
export function leafJson(value: unknown): string {
  if (value === undefined) return 'null'
  if (value instanceof Date) return JSON.stringify(value)
  if (typeof value === 'function' || (typeof value === 'object' && value)) {
    return JSON.stringify(`[${value.constructor?.name ?? 'object'}]`)
  }
  return JSON.stringify(isScalar(value) ? value : String(value))
}

const isScalar = (value: unknown): boolean =>
  value === null ||
  typeof value === 'string' ||
  typeof value === 'boolean' ||
  Number.isFinite(value)

/** A few scalars under their keys, which is what most of a large tree is made of. */
function isRow(value: unknown): boolean {
  if (!isRecord(value)) return false
  const keys = plainKeys(value)
  return keys.length <= 100 && keys.every((key) => isScalar(value[key]))
}

/**
 * The JSON of a node or of plain data, piece by piece, so that a reader can pause or stop and no
 * wide branch is ever built. `margin` is the line break and indentation; without it, one line.
 */
export function* jsonPieces(value: unknown, margin = ''): Generator<string> {
  const array = Array.isArray(value)
  if (!array && !isBranch(value)) return yield leafJson(value)
  const inner = margin && `${margin}  `
  let count = 0
  yield array ? '[' : '{'
  for (const key of array ? value.keys() : eachKey(value)) {
    const item: unknown = array ? value[key as number] : child(value, key as string)
    if (item === undefined && !array) continue
    const name = array ? '' : `${JSON.stringify(key)}:${margin && ' '}`
    const lead = (count++ ? ',' : '') + inner + name
    if (!margin && (isScalar(item) || isRow(item))) yield lead + JSON.stringify(item)
    else {
      yield lead
      yield* jsonPieces(item, inner)
    }
  }
  yield (count ? margin : '') + (array ? ']' : '}')
}

/** The start of a value's JSON, and whether that is all of it. */
export function jsonStart(
  value: unknown,
  length: number,
  margin = '',
): { text: string; whole: boolean } {
  let text = ''
  for (const piece of jsonPieces(value, margin)) {
    if ((text += piece).length > length) return { text: text.slice(0, length), whole: false }
  }
  return { text, whole: true }
}

/** Whether JSON can carry a value as it is, so that editing its text loses nothing. */
export function isJson(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(isJson)
  if (isBranch(value)) return [...eachKey(value)].every((key) => isJson(child(value, key)))
  return isScalar(value)
}
