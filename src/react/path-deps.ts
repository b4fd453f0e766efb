'use client'
import type { Path } from '../tree/path.js'

/**
 * Four dependencies of a memo that stand for a path, and for plain data that goes with it. Most paths
 * are short and alone, and comparing their parts is quicker than making a key of them in each render.
 */
export function pathDeps(path: Path | undefined, more: unknown): unknown[] {
  const rest = more || (path && path.length > 3) ? JSON.stringify([path, more]) : path?.length
  return [path?.[0], path?.[1], path?.[2], rest]
}
