import { child, isBranch, keysOf, toPlain, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { isRecord, put, read, type Tree } from '../tree/record.js'

/** About the characters in one stored mutation of a large region. Each is a task's work to load. */
export const PIECE_SIZE = 200_000

/** The parts of a tree that fit in a piece, or are leaves, each with its size. */
function* partsOf(node: Node, path: Path): Generator<[path: Path, value: unknown, size: number]> {
  for (const key of keysOf(node)) {
    const inner = child(node, key)
    const wide = isBranch(inner) && !isRecord(inner)
    const size = wide ? Infinity : JSON.stringify(inner).length
    if (size > PIECE_SIZE && isBranch(inner)) yield* partsOf(inner, [...path, key])
    else yield [[...path, key], toPlain(inner), size + key.length]
  }
}

function branchIn(tree: Tree, key: string): Tree {
  if (!read(tree, key)) put(tree, key, {})
  return read(tree, key) as Tree
}

/** The JSON of mutations that together make a tree. There is at least one. */
export function* piecesOf(tree: Node): Generator<string> {
  let merge: Tree = {}
  let total = 0
  for (const [path, value, size] of partsOf(tree, [])) {
    if (total >= PIECE_SIZE) {
      yield JSON.stringify({ merge, delete: {} })
      merge = {}
      total = 0
    }
    put(path.slice(0, -1).reduce(branchIn, merge), path.at(-1)!, value)
    total += size
  }
  yield JSON.stringify({ merge, delete: {} })
}
