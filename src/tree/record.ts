/** A branch as plain data. Any string is a key, so read with `read` and write with `put`. */
export type Tree = Record<string, unknown>

/** Whether a value is a plain object, of any realm. Everything else is a leaf. */
export function isRecord(value: unknown): value is Tree {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || !prototype || !Object.getPrototypeOf(prototype)
}

/** An own property: never `constructor` or `__proto__` from the prototype. */
export const read = (record: Tree, key: string): unknown =>
  Object.hasOwn(record, key) ? record[key] : undefined

/** The value under `key`, if `value` is a branch. */
export const below = (value: unknown, key: string): unknown =>
  isRecord(value) ? read(value, key) : undefined

/** Sets an own property, also when the key is `__proto__`. */
export function put(record: Tree, key: string, value: unknown): void {
  if (key !== '__proto__') record[key] = value
  else {
    const open = { enumerable: true, writable: true, configurable: true }
    Object.defineProperty(record, key, { value, ...open })
  }
}

/** `value`, wrapped in one object for each key of `path`. */
export function nest(path: readonly string[], value: unknown): unknown {
  for (let at = path.length; at--;) {
    const parent: Tree = {}
    put(parent, path[at]!, value)
    value = parent
  }
  return value
}

/** The keys of a branch; none for a leaf. */
export const ownKeys = (value: unknown): string[] => (isRecord(value) ? Object.keys(value) : [])

/** The keys that either value has. */
export function keysOfBoth(a: unknown, b: unknown): string[] {
  const left = ownKeys(a)
  if (b === undefined) return left
  const right = ownKeys(b)
  return !right.length ? left : !left.length ? right : [...new Set(left.concat(right))]
}

/** Equality of JSON values. Class instances are equal only to themselves. */
export function isEqual(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length && a.every((v, at) => isEqual(v, b[at]))
  }
  return (
    isRecord(a) &&
    isRecord(b) &&
    keysOfBoth(a, b).every((key) => isEqual(read(a, key), read(b, key)))
  )
}
