import { RiptideError, show } from './error.js'

/** The keys that lead from the root to a value. */
export type Path = readonly string[]

/** A path as callers give it: numbers are converted to strings. */
export type PathInput = readonly (string | number)[]

/** A path as text, for messages and map keys. Distinct paths give distinct text. */
export const formatPath = (path: Path): string => JSON.stringify(path)

/** Checks a caller's path and copies it. */
export function toPath(input: unknown): Path {
  if (!Array.isArray(input)) {
    throw new RiptideError('invalid_path', `A path is an array, such as ['todos', id].`)
  }
  const parts: unknown[] = [...input]
  for (let at = 0; at < parts.length; at++) {
    const part = parts[at]
    if (typeof part === 'string') continue
    if (!Number.isFinite(part)) {
      const path = parts.slice(0, at) as Path
      let message = `The path has ${show(part)} after ${formatPath(path)}.`
      if (process.env.NODE_ENV !== 'production') {
        message +=
          ' Each part must be a string or a number; give a hook { enabled: false } until it is known.'
      }
      throw new RiptideError('invalid_path', message, { path })
    }
    parts[at] = String(part)
  }
  return parts as Path
}

/** Whether `path` is `prefix` or lies under it. */
export const startsWith = (path: Path, prefix: Path): boolean =>
  prefix.every((key, index) => key === path[index])

/** Whether `path` fits a pattern in which '+' stands for any one key. */
export const matches = (path: Path, pattern: Path): boolean =>
  path.length === pattern.length && pattern.every((key, at) => key === '+' || key === path[at])
