'use client'
import type { View } from '../client/observer.js'
import type { Port } from '../sync/port.js'
import type { Path } from '../tree/path.js'
import type { Slice } from '../tree/range.js'

interface Target {
  path: Path
  range: Slice | undefined
  reversed?: Slice | undefined
  subscribe: boolean
  view?: View
}

/**
 * The dependencies of a memo that stand for what a hook reads. Most paths are short and have no range,
 * and comparing their parts is quicker than making a key of them in each render.
 */
export function targetDeps(port: Port, target: Target | undefined): unknown[] {
  const { path, range, reversed, subscribe, view } = target ?? {}
  const slice = reversed ?? range
  const rest = slice || (path && path.length > 3) ? JSON.stringify([path, slice]) : path?.length
  return [port, subscribe, view, path?.[0], path?.[1], path?.[2], rest]
}
