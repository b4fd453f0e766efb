// What else a delete takes with it, on each store.
import { child, keysOf, nodeAt, type Node } from '../../../tree/node.js'
import { keyAfter } from '../../../tree/order.js'
import { startsWith, type Path } from '../../../tree/path.js'
import { LAST } from './bounds.js'
import type { Store } from './store.js'
import { SEPARATOR } from './text.js'

/** A place in a tree: under `path`, at the keys that start with `start`. */
interface Cursor {
  node: Node
  path: Path
  start: string
}

const keysAt = ({ node, start }: Cursor): readonly string[] =>
  keysOf(node, { min: start, max: start + LAST })

/** The characters that follow the start in some key. It seeks, since a list may be very long. */
function* nextCharacters({ node, start }: Cursor): Generator<string> {
  for (let min = keyAfter(start); ;) {
    const [key] = keysOf(node, { min, max: start + LAST, limit: 1 })
    if (key === undefined) return
    const [character] = key.slice(start.length)
    yield character!
    const past = start + character + LAST
    min = keyAfter(key.startsWith(past) ? key : past)
  }
}

/** Whether all of a text fits a pattern of SQL's LIKE. */
function isLike(text: string[], pattern: string[]): boolean {
  // The lengths of the text's starts that the pattern so far can stand for.
  let ends = [0]
  for (const sign of pattern) {
    if (sign === '%') ends = [...Array(text.length + 1).keys()].slice(ends[0])
    else
      ends = ends
        .filter((at) => at < text.length && (sign === '_' || sign === text[at]))
        .map((at) => at + 1)
    if (!ends.length) return false
  }
  return ends.includes(text.length)
}

/** Tries every path below a cursor, of which `text` has been passed, against the pattern's rest. */
function* scan(cursor: Cursor, text: string, pattern: string[]): Generator<Path> {
  for (const key of keysAt(cursor)) {
    const path = [...cursor.path, key]
    const longer = text + key.slice(cursor.start.length) + SEPARATOR
    if (isLike([...longer], pattern)) yield path
    else yield* scan({ node: child(cursor.node, key), path, start: '' }, longer, pattern)
  }
}

/** The paths whose joined keys fit the rest of a pattern. A wildcard matches the separator too. */
function* matches(cursor: Cursor, pattern: string[]): Generator<Path> {
  const { node, path, start } = cursor
  const [sign, ...rest] = pattern
  if (sign === undefined) return yield path
  if (sign === '%') return yield* scan(cursor, '', pattern)
  const inner = sign === '_' || sign === SEPARATOR ? child(node, start) : undefined
  if (inner !== undefined) yield* matches({ node: inner, path: [...path, start], start: '' }, rest)
  for (const next of sign === '_' ? nextCharacters(cursor) : sign === SEPARATOR ? [] : [sign]) {
    yield* matches({ node, path, start: start + next }, rest)
  }
}

/**
 * The other paths of a tree that a delete of `path` takes. In memory those are the siblings that
 * start with its key. PostgreSQL takes the path for a pattern, in which `_` and `%` are wildcards.
 */
export function* takenWith(root: Node, path: Path, stores: readonly Store[]): Generator<Path> {
  if (stores.includes('memory')) {
    const parent = path.slice(0, -1)
    const key = path.at(-1)!
    for (const other of keysOf(nodeAt(root, parent), { min: keyAfter(key), max: key + LAST })) {
      yield [...parent, other]
    }
  }
  if (stores.includes('postgres') && path.some((key) => /[_%]/.test(key))) {
    const pattern = [...(path.join(SEPARATOR) + SEPARATOR)]
    for (const other of matches({ node: root, path: [], start: '' }, pattern)) {
      if (!startsWith(other, path)) yield other
    }
  }
}

/** Why a delete of `path` would miss it and take something else, if it would. */
export function whyMissed(path: Path, stores: readonly Store[]): string | undefined {
  if (stores.includes('memory') && path.at(-1) === '') return 'an empty key'
  if (stores.includes('postgres') && path.some((key) => key.includes('\\'))) {
    return 'a path with a backslash'
  }
  return undefined
}
