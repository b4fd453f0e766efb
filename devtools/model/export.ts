import { changedKeys, child, isBranch, type Node } from '../../src/tree/node.js'
import type { Path } from '../../src/tree/path.js'
import type { Entry } from '../record/timeline.js'
import type { FrameRecord } from '../record/traffic.js'
import { jsonPieces } from './json.js'
import { pathsOf } from './paths.js'
import { toBlob } from './slices.js'

/** Marks a file as an exported history. */
export const FORMAT = 'riptide-devtools'
export const VERSION = 1

/** What an export holds, oldest first. */
export interface History {
  name: string
  entries: readonly Entry[]
  frames: readonly FrameRecord[]
}

/** The largest subtrees that differ. One without a value was removed. */
function* changes(before: Node, after: Node, path: Path): Generator<{ path: Path; value: Node }> {
  if (before === after) return
  if (!isBranch(before) || !isBranch(after)) return yield { path, value: after }
  for (const key of changedKeys(before, after)) {
    yield* changes(child(before, key), child(after, key), [...path, key])
  }
}

function* list<Item>(
  items: Iterable<Item>,
  separator: string,
  write: (item: Item) => Iterable<string> = jsonPieces,
): Generator<string> {
  let count = 0
  yield '['
  for (const item of items) {
    if (count++) yield separator
    yield* write(item)
  }
  yield ']'
}

function* pieces({ name, entries, frames }: History): Generator<string> {
  let tree = entries[0]?.revision.before.visible
  const head = { format: FORMAT, version: VERSION, name, exportedAt: new Date().toISOString() }
  yield `${JSON.stringify(head).slice(0, -1)},\n"base":`
  yield* jsonPieces(tree ?? {})
  yield ',\n"entries":'
  yield* list(entries, ',\n', function* (entry) {
    const { id, time, source, state, reason, roundTrip, follows, woke, mutation } = entry
    const { after } = entry.revision
    const facts = { id, time, source, state, reason, roundTrip, follows, paths: pathsOf(entry) }
    yield `${JSON.stringify(facts).slice(0, -1)},"woke":`
    yield* jsonPieces(woke)
    if (mutation) {
      yield ',"mutation":'
      yield* jsonPieces(mutation)
    }
    yield ',"changes":'
    yield* list(changes(tree, after.visible, []), ',')
    yield '}'
    tree = after.visible
  })
  yield ',\n"frames":'
  yield* list(frames, ',\n')
  yield '}\n'
}

/** The history as a JSON file: the tree before it, and what each entry changed. */
export const exportHistory = (history: History): Promise<Blob> => toBlob(pieces(history))
