import { applyMutation, diffNodes, EMPTIED, isDeletion, type Mutation as Shape } from './apply.js'
import { RiptideError, show } from './error.js'
import { isLeaf, layersOf, type Layer } from './layers.js'
import { toNode, toPlain, type Node } from './node.js'
import { toPath, type PathInput } from './path.js'
import { below, isRecord, keysOfBoth, nest, put, read, type Tree } from './record.js'
import { copyMutation, copyValue, writeAt } from './value.js'

/** A change to the tree. Each path marked 1 in `delete` goes first; then `merge` is written. */
export type Mutation = Shape

type Input = Partial<Mutation>

/** Folds one level of a later mutation into `into`, which the caller owns, as it does the rest. */
function absorb(into: Mutation, merge: unknown, remove: unknown, deleted: boolean): void {
  for (const key of keysOfBoth(merge, remove)) {
    const laterMerge = below(merge, key)
    let laterRemove = below(remove, key)
    let value = read(into.merge, key)
    let mark = read(into.delete, key)
    // A leaf wiped out what was stored below it; a branch that follows must not bring that back.
    if (isDeletion(laterRemove) || (isLeaf(value) && isRecord(laterMerge))) {
      value = laterRemove = undefined
      mark = 1
    }
    const gone = deleted || isDeletion(mark)
    const inner = {
      merge: isRecord(value) ? value : {},
      delete: isRecord(mark) ? mark : {},
    }
    absorb(inner, laterMerge, laterRemove, gone)
    if (isLeaf(laterMerge)) value = laterMerge
    else if (isRecord(value) || isRecord(laterMerge)) value = inner.merge
    if (!mark && Object.keys(inner.delete).length) mark = inner.delete
    if (value === undefined) delete into.merge[key]
    else put(into.merge, key, value)
    if (mark !== undefined && !deleted) put(into.delete, key, mark)
  }
}

/** Marks the branches that later deletes emptied, or drops them where a delete covers them. */
function markEmptied(merge: Tree, remove: unknown): Tree | undefined {
  const deleted = isDeletion(remove)
  for (const [key, value] of Object.entries(merge)) {
    if (!isRecord(value)) continue
    const kept = markEmptied(value, deleted ? remove : below(remove, key))
    if (kept) put(merge, key, kept)
    else delete merge[key]
  }
  return Object.keys(merge).length ? merge : deleted ? undefined : EMPTIED
}

function create(merge: Tree = {}, remove: Tree = {}): Mutation {
  return copyMutation({ merge, delete: remove }, 'local')
}

/** For the sync core, which would pull in all of `Mutation` by taking it from there. */
export function combine(first: Input, second: Input): Mutation
export function combine(mutations: Iterable<Input>): Mutation
export function combine(first: Input | Iterable<Input>, second?: Input): Mutation {
  const result = create()
  const inputs = Symbol.iterator in Object(first) ? first : [first, second]
  for (const input of inputs as Iterable<Input>) {
    const next = copyMutation(input, 'local')
    absorb(result, next.merge, next.delete, false)
  }
  markEmptied(result.merge, result.delete)
  return result
}

function putMerge(path: PathInput, value: unknown): Mutation
function putMerge(mutation: Input, path: PathInput, value: unknown): Mutation
function putMerge(first: Input | PathInput, second: unknown, third?: unknown): Mutation {
  return isRecord(first)
    ? combine(first, putMerge(second as PathInput, third))
    : writeAt(toPath(first), second, 'local')
}

function putDelete(path: PathInput): Mutation
function putDelete(mutation: Input, path: PathInput): Mutation
function putDelete(first: Input | PathInput, second?: PathInput): Mutation {
  return isRecord(first)
    ? combine(first, putDelete(second!))
    : writeAt(toPath(first), undefined, 'local', true)
}

const copyToNode = (tree: Tree): Node => toNode(copyValue(tree, [], 'local'))

function* chunk(mutations: Iterable<Input>, size: number): Generator<Mutation> {
  if (!Number.isInteger(size) || size < 1) {
    throw new RiptideError(
      'invalid_option',
      `A chunk holds 1 or more mutations, not ${show(size)}.`,
    )
  }
  let batch: Input[] = []
  for (const mutation of mutations) {
    if (batch.push(mutation) < size) continue
    yield combine(batch)
    batch = []
  }
  if (batch.length) yield combine(batch)
}

/** Plain functions over `{ merge, delete }`. None changes or keeps its arguments. */
export const Mutation = {
  /** A mutation of the given halves. */
  create,
  /** A mutation that merges `value` at `path`, after what `mutation` does. */
  putMerge,
  /** A mutation that deletes `path`, after what `mutation` does. */
  putDelete,
  /** One mutation that does what the given ones do in order. */
  combine,
  /** Combines the mutations `size` at a time, lazily. */
  chunk,
  /** The tree after the mutation, frozen. */
  apply: (tree: Tree, mutation: Input): Tree =>
    (toPlain(applyMutation(copyToNode(tree), copyMutation(mutation, 'local'))) ??
      Object.freeze({})) as Tree,
  /** The smallest mutation that turns `old` into `next`. */
  diff: (old: Tree, next: Tree): Mutation => diffNodes(copyToNode(old), copyToNode(next)),
  /** The same mutation, moved under `path`. */
  inflate(path: PathInput, mutation: Input): Mutation {
    const copied = copyMutation(mutation, 'local')
    const keys = toPath(path)
    return { merge: nest(keys, copied.merge) as Tree, delete: nest(keys, copied.delete) as Tree }
  },
  /** A `[path, layer]` pair for each branch of the mutation, parents first. */
  layers: (mutation: Input): Layer[] => layersOf(copyMutation(mutation, 'local')),
}
