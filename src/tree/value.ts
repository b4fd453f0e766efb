import { EMPTIED, type Mutation } from './apply.js'
import { asMutation, type Edit } from './edit.js'
import { RiptideError, show } from './error.js'
import { formatPath, type Path } from './path.js'
import { isRecord, put, type Tree } from './record.js'
import { SERVER_TIME } from './server-time.js'

/**
 * 'json' makes of a value what JSON would. 'write' does too, but keeps each `serverTime()`. 'local'
 * keeps all that JSON cannot carry, as opaque leaves.
 */
export type CopyMode = 'json' | 'write' | 'local'

function refuse(path: Path, what: string, remedy: string): never {
  const message = `Cannot write ${what} at ${formatPath(path)}. ${remedy}`
  throw new RiptideError('invalid_value', message, { path: [...path] })
}

const CONVERT = 'Convert it to a value that JSON can carry.'

function toJsonLeaf(value: unknown, path: Path): unknown {
  const kind = typeof value
  if (kind === 'string' || kind === 'boolean' || value == null) return value
  // Adding 0 turns -0 into 0, as JSON does.
  if (Number.isFinite(value)) return (value as number) + 0
  return refuse(path, kind === 'number' ? show(value) : `a ${kind}`, CONVERT)
}

/**
 * The name of an instance's class, if its content is not in its own fields. A copy of those would
 * lose the content, and where there are none, would delete what it was to replace.
 */
function opaqueClass(value: object): string | undefined {
  const tag = Object.prototype.toString.call(value).slice(8, -1)
  // The platform's classes, and Error's and Blob's subclasses. A typed array does show its items.
  if (tag !== 'Object' && tag in globalThis && !ArrayBuffer.isView(value)) return tag
  if (Object.keys(value).length) return undefined
  // With methods or getters it has something to show; without, it is as empty as `{}`.
  for (let level = value; !isRecord(level);) {
    level = Object.getPrototypeOf(level) as object
    if (Reflect.ownKeys(level).some((key) => key !== 'constructor')) {
      return tag === 'Object' ? value.constructor?.name || 'object' : tag
    }
  }
  return undefined
}

/**
 * Copies a caller's value, so that theirs is never frozen or shared. Undefined fields and empty
 * branches are left out; inside an array, which is a leaf, empty objects stay.
 */
export function copyValue(input: unknown, at: Path, mode: CopyMode): unknown {
  if (typeof input !== 'object') return mode === 'local' ? input : toJsonLeaf(input, at)
  const path = [...at]
  const parents: unknown[] = []
  const json = mode !== 'local'

  function copy(value: unknown, inLeaf: boolean): unknown {
    if (value === SERVER_TIME && mode === 'write' && !inLeaf) return value
    if (json && typeof value === 'object') {
      const { toJSON } = (value ?? {}) as { toJSON?: unknown }
      if (typeof toJSON === 'function') value = toJSON.call(value)
      if (value instanceof String || value instanceof Number || value instanceof Boolean) {
        value = value.valueOf()
      }
    }
    const array = Array.isArray(value)
    if (!array && !isRecord(value)) {
      if (!json) return value
      if (typeof value !== 'object' || !value) return toJsonLeaf(value, path)
      const name = opaqueClass(value)
      if (name) refuse(path, `${/^[AEIO]/i.test(name) ? 'an' : 'a'} ${name}`, CONVERT)
    }
    if (value === EMPTIED && !json) return value
    if (parents.includes(value)) refuse(path, 'a circular reference', 'Store an id instead.')
    if (parents.push(value) > 1000) refuse(at, 'a value 1,000 levels deep', 'Flatten it.')
    const field = (item: unknown, key: string | number): unknown => {
      path.push(String(key))
      const copied = copy(item, inLeaf || array)
      path.pop()
      return array && json ? (copied ?? null) : copied
    }
    let result: unknown
    if (array) result = Array.from(value as unknown[], field)
    else {
      if (inLeaf) result = {}
      for (const key of Object.keys(value as Tree)) {
        const copied = field((value as Tree)[key], key)
        if (copied !== undefined) put((result ??= {}) as Tree, key, copied)
      }
    }
    parents.pop()
    return result
  }

  return copy(input, false)
}

function checkMarks(marks: Tree, path: Path): void {
  for (const [key, mark] of Object.entries(marks)) {
    if (isRecord(mark)) checkMarks(mark, [...path, key])
    else if (mark === true) put(marks, key, 1)
    else if (mark !== 1) refuse([...path, key], 'this delete', 'Mark a path to delete with 1.')
  }
}

function toRoot(value: unknown): Tree {
  if (value === undefined) return {}
  return isRecord(value) ? value : refuse([], 'a leaf', 'The root holds an object.')
}

/** Checks a caller's mutation and copies it. Either half may be missing. */
export function copyMutation(input: Partial<Mutation>, mode: CopyMode): Mutation {
  if (!isRecord(input) || Object.keys(input).some((key) => key !== 'merge' && key !== 'delete')) {
    refuse([], 'this mutation', 'A mutation is an object of the form { merge, delete }.')
  }
  const half = (tree: unknown): Tree => toRoot(copyValue(tree ?? undefined, [], mode))
  const mutation = { merge: half(input.merge), delete: half(input.delete) }
  checkMarks(mutation.delete, [])
  return mutation
}

/** An edit of values that the library owns. Throws if it would make a leaf of the root. */
export const toEdit = (path: Path, merge: unknown, remove: unknown): Edit =>
  path.length ? { path, merge, remove } : { path, merge: toRoot(merge), remove: toRoot(remove) }

/** The edit that merges a copy of `value` at `path`, after deleting it if `replace` is set. */
export function editAt(path: Path, value: unknown, mode: CopyMode, replace = false): Edit {
  if (replace && !path.length) {
    throw new RiptideError('invalid_path', 'The root cannot be deleted or replaced. Name a key.', {
      path,
    })
  }
  return toEdit(path, copyValue(value, path, mode), replace ? 1 : undefined)
}

/** `editAt`, as a mutation. */
export const writeAt = (path: Path, value: unknown, mode: CopyMode, replace = false): Mutation =>
  asMutation(editAt(path, value, mode, replace))
