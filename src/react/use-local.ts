'use client'
import { useMemo } from 'react'
import type { Checked, ValueAt } from '../tree/register.js'
import { nodeAt, toPlain } from '../tree/node.js'
import { formatPath, toPath, type PathInput } from '../tree/path.js'
import { editAt } from '../tree/value.js'
import { useRiptide } from './context.js'
import { useStore } from './updates.js'

/** Replaces a local value with the given one, or with what a function makes of it. */
export type SetLocal<Value> = (
  next: Value | undefined | ((current: Value | undefined) => Value | undefined),
) => void

// A server has no local values, so hydration must not see any.
const nothing = (): undefined => undefined

/** State at a path of the local tree, shared between components and never sent. */
export function useLocal<Value = unknown, const Path extends PathInput = PathInput>(
  path: Checked<Path>,
): [ValueAt<Path, Value> | undefined, SetLocal<ValueAt<Path, Value>>] {
  const { local } = useRiptide()
  const key = formatPath(toPath(path))
  const { subscribe, read, write } = useMemo(() => {
    const path = JSON.parse(key) as string[]
    const { replica } = local
    const write = (next: unknown): void => {
      const value = typeof next === 'function' ? next(toPlain(nodeAt(replica.visible, path))) : next
      void local.write(() => editAt(path, value, 'local', true))
    }
    return {
      write,
      read: () => toPlain(nodeAt(replica.shown, path)) as never,
      subscribe: (wake: () => void) => replica.watchers.add({ path, wake }),
    }
  }, [local, key])
  return [useStore(subscribe, read, nothing), write]
}
