// Maps and strings as Elixir has them. The stand-in shares no code with src/, so that a mistake
// there cannot hide here.

export type Branch = Record<string, unknown>
export type Leaf = [path: string[], value: unknown]

export interface ElixirMutation {
  merge: Branch
  delete: Branch
}

export const isMap = (value: unknown): value is Branch =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** A map without a prototype, in which `__proto__` and `constructor` are ordinary keys. */
export const emptyMap = (): Branch => Object.create(null)

export const toMap = (value: unknown) => (isMap(value) ? value : emptyMap())

/** Parses JSON into maps without a prototype. Like Elixir, it takes no half of a surrogate pair. */
export const decode = (text: string): unknown =>
  JSON.parse(text, (key, value) => {
    if (/\p{Surrogate}/u.test(`${key} ${typeof value === 'string' ? value : ''}`)) {
      throw new SyntaxError('Half of a surrogate pair')
    }
    return isMap(value) ? Object.assign(emptyMap(), value) : value
  })

export const copy = (value: unknown) => decode(JSON.stringify(value))

export function toMutation(input: unknown): ElixirMutation {
  const { merge, delete: remove } = toMap(copy(input))
  return { merge: toMap(merge), delete: toMap(remove) }
}

/** Sets a path, making a map of whatever stands in the way. */
export function putIn(root: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value
  const map = toMap(root)
  map[key] = putIn(map[key], rest, value)
  return map
}

export const getIn = (root: unknown, path: readonly string[]): unknown =>
  path.reduce((level, key) => (isMap(level) ? level[key] : undefined), root)

export const nest = (path: string[], value: unknown) => putIn(undefined, path, value) as Branch

/** Every leaf with its path. An empty map has none. */
export const flatten = (value: unknown, path: string[] = []): Leaf[] =>
  isMap(value)
    ? Object.keys(value).flatMap((key) => flatten(value[key], [...path, key]))
    : [[path, value]]

/** A text as UTF-8, one character a byte, so that `<` gives Erlang's order. */
export const toBytes = (text: string) => Buffer.from(text).toString('latin1')

export function compareLists(a: string[], b: string[]) {
  for (let at = 0; at < a.length && at < b.length; at++) {
    if (a[at] !== b[at]) return a[at]! < b[at]! ? -1 : 1
  }
  return a.length - b.length
}

export const comparePaths = (a: string[], b: string[]) =>
  compareLists(a.map(toBytes), b.map(toBytes))

/** An error whose `body` goes to the caller. */
export const refusal = (body: unknown) => Object.assign(new Error('refused'), { body })
