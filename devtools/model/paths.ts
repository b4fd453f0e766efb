import type { Overlay } from '../../src/store/pending.js'
import { changedKeys, child, isBranch, type Node } from '../../src/tree/node.js'
import type { Path } from '../../src/tree/path.js'
import { below, isRecord } from '../../src/tree/record.js'
import type { Entry } from '../record/timeline.js'
import { plainKeys } from './branch.js'
import { pathText } from './text.js'

/** A change of more paths than this is named by their parents. */
const MOST_PATHS = 24

type Pair = readonly [unknown, unknown]

/** The deepest paths that cover all of two trees and are few enough to list. */
function cover(roots: Pair, keysBelow: (a: unknown, b: unknown) => readonly string[]): Path[] {
  const found: Path[] = []
  const queue: [Path, ...Pair][] = [[[], ...roots]]
  for (let at = 0; at < queue.length; at++) {
    const [path, a, b] = queue[at]!
    const keys = keysBelow(a, b)
    const others = found.length + queue.length - at - 1
    if (!keys.length || others + keys.length > MOST_PATHS) found.push(path)
    else for (const key of keys) queue.push([[...path, key], child(a, key), child(b, key)])
  }
  return found
}

function mutationKeys(merge: unknown, remove: unknown): readonly string[] {
  // What lies under a delete is replaced as a whole.
  if (remove && !isRecord(remove)) return []
  const [merged, removed] = [plainKeys(merge), plainKeys(remove)]
  if (merged.length > MOST_PATHS || !removed.length) return merged
  return removed.length > MOST_PATHS ? removed : [...new Set([...merged, ...removed])]
}

const differingKeys = (before: Node, after: Node): readonly string[] =>
  isBranch(before) && isBranch(after) ? changedKeys(before, after) : []

/** The paths that a query tree asks for. */
export const askedPaths = (query: unknown): Path[] =>
  cover([query, undefined], (level) => {
    const keys = plainKeys(level)
    return isRecord(below(level, keys[0]!)) ? keys : []
  })

/** The paths that a write changes. */
export function writePaths({ mutation, increments = [] }: Overlay): Path[] {
  const counters = increments.slice(0, MOST_PATHS).map(({ path }) => path)
  const paths = cover([mutation.merge, mutation.delete], mutationKeys)
  return counters.length ? [...paths.filter((path) => path.length), ...counters] : paths
}

function findPaths({ asked, mutation, write, revision }: Entry): Path[] {
  if (asked) return askedPaths(asked)
  if (mutation) return writePaths(write ?? { mutation })
  const { before, after } = revision
  return cover([before.visible ?? {}, after.visible ?? {}], differingKeys)
}

/** The paths that an entry wrote or read. */
export const pathsOf = (entry: Entry): readonly Path[] => (entry.paths ??= findPaths(entry))

/**
 * The test of whether an entry lists a path that holds the text, or changed the path that the text
 * spells. A blank text needs none.
 */
export function pathFilter(text: string): ((entry: Entry) => boolean) | undefined {
  const needle = text.trim().toLowerCase()
  const path = text.trim().split('/').filter(Boolean)
  if (!needle) return undefined
  return (entry) =>
    pathsOf(entry).some((listed) => pathText(listed).toLowerCase().includes(needle)) ||
    entry.revision.changed(path)
}
