// The text that the Elixir server, or one of its stores, cannot keep.
import { RiptideError } from '../../../tree/error.js'
import { formatPath, type Path } from '../../../tree/path.js'
import type { Range } from '../../../tree/range.js'
import { isRecord } from '../../../tree/record.js'
import type { Store } from './store.js'

/** PostgreSQL holds a path as one text, with this after each key. */
export const SEPARATOR = '×'

/** With the `u` flag, a pair is one character outside this class. */
const HALF_PAIR = /[\ud800-\udfff]/u

function faultOfText(text: string, stores: readonly Store[]): string | false {
  if (HALF_PAIR.test(text)) return 'holds half of a surrogate pair, which the server cannot decode'
  return (
    stores.includes('postgres') && text.includes('\0') && 'holds NUL, which PostgreSQL cannot store'
  )
}

function faultOfKey(key: string, stores: readonly Store[]): string | false {
  if (!stores.includes('postgres')) return faultOfText(key, stores)
  if (!key) return "is empty, and the server's PostgreSQL store would drop it from the path"
  if (!key.includes(SEPARATOR)) return faultOfText(key, stores)
  return `holds ${SEPARATOR}, at which the server's PostgreSQL store would split it in two`
}

function checkKey(key: string, parent: Path, stores: readonly Store[]): void {
  const fault = faultOfKey(key, stores)
  if (!fault) return
  const message = `The key ${JSON.stringify(key)} ${fault}. Use another key, or encode this one.`
  throw new RiptideError('invalid_value', message, { path: [...parent, key] })
}

/** Checks all the text in a leaf. The keys of an object in an array are only text. */
export function checkLeaf(value: unknown, path: Path, stores: readonly Store[]): void {
  if (typeof value === 'object' && value) {
    const items = Array.isArray(value) ? value : Object.entries(value).flat()
    return items.forEach((item) => checkLeaf(item, path, stores))
  }
  const fault = typeof value === 'string' && faultOfText(value, stores)
  if (fault)
    throw new RiptideError('invalid_value', `A text at ${formatPath(path)} ${fault}.`, { path })
}

/** Checks one half of a mutation. */
export function checkTree(tree: unknown, stores: readonly Store[], path: Path = []): void {
  if (!isRecord(tree)) return checkLeaf(tree, path, stores)
  for (const key of Object.keys(tree)) {
    checkKey(key, path, stores)
    checkTree(tree[key], stores, [...path, key])
  }
}

/** Checks a read. */
export function checkRead(path: Path, range: Range | undefined, stores: readonly Store[]): void {
  path.forEach((key, at) => checkKey(key, path.slice(0, at), stores))
  checkLeaf([range?.min, range?.max], path, stores)
  if (path.at(-1) !== '') return
  const message = 'The server cannot read an empty key by itself. Read its parent.'
  throw new RiptideError('invalid_value', message, { path })
}

/** The start of a path that every store can read. */
export function soundPart(path: Path): Path {
  const faulty = path.findIndex((key) => faultOfKey(key, ['postgres']))
  return faulty < 0 ? path : path.slice(0, faulty)
}
