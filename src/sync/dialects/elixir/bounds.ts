// PostgreSQL orders keys with the separator after each. That differs from the order of their bytes
// in one way: a key comes after the longer keys that start with it. So `al` follows `alex`.
import type { Path } from '../../../tree/path.js'
import { inBounds, type Range } from '../../../tree/range.js'
import { SEPARATOR } from './text.js'

/** The last character of all. */
export const LAST = '\u{10ffff}'

/** A bound that is just before `key`, and before all that starts with it, in both orders. */
function justBefore(key: string): string | undefined {
  const characters = [...key]
  const code = characters.pop()?.codePointAt(0)
  if (code === undefined) return undefined
  const start = characters.join('')
  if (code === 1) return justBefore(start)
  return start + String.fromCodePoint(code === 0xe000 ? 0xd7ff : code - 1) + LAST + LAST
}

/**
 * Without a `max`, the server makes one by raising the path's last byte. PostgreSQL refuses the
 * result where that is no longer UTF-8: after 7F, and after BF, as in ÿ.
 */
function needsMax(path: Path): boolean {
  const code = [...(path.at(-1) ?? '')].pop()?.codePointAt(0) ?? 0
  return code >= 0x7f && code % 64 === 63
}

/** The range to ask for. On both stores it holds the given one, but for `prefixesOf` its end. */
export function widen(path: Path, range: Range | undefined): Range | undefined {
  const { min, max, limit } = range ?? {}
  if (!min && max === undefined && !needsMax(path)) return range
  return {
    min: min && justBefore(min),
    max: max !== undefined ? (justBefore(max) ?? '\x01') : needsMax(path) ? LAST : undefined,
    limit,
  }
}

/** The keys in a range that are before `key`, and that PostgreSQL puts after it. */
export function prefixesOf(key: string, { min, max }: Range): string[] {
  const prefixes: string[] = []
  let prefix = ''
  for (const character of key) {
    if (prefix && character <= SEPARATOR && inBounds(prefix, min, max)) prefixes.push(prefix)
    prefix += character
  }
  return prefixes
}
