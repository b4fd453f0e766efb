'use client'
import { useMemo, useSyncExternalStore } from 'react'
import { nodeAt, toPlain } from '../tree/node.js'
import { formatPath, toPath, type PathInput } from '../tree/path.js'
import { writeAt } from '../tree/value.js'
import { useRiptide } from './context.js'

/** Replaces a local value with the given one, or with what a function makes of it. */
export type SetLocal<Value> = (
  next: Value | undefined | ((current: Value | undefined) => Value | undefined),
) => void

/** State at a path of the local tree, shared between components and never sent. */
export function useLocal<Value = unknown>(input: PathInput): [Value | undefined, SetLocal<Value>] {
  const { local } = useRiptide()
  const key = formatPath(toPath(input))
  const { subscribe, read, write } = useMemo(() => {
    const path = JSON.parse(key) as string[]
    const { replica } = local
    const read = (): Value | undefined => toPlain(nodeAt(replica.shown, path)) as Value | undefined
    const write: SetLocal<Value> = (next) => {
      const value = next instanceof Function ? next(read()) : next
      void local.write(() => writeAt(path, value, 'local', true))
    }
    return { read, write, subscribe: (wake: () => void) => replica.watchers.add({ path, wake }) }
  }, [local, key])
  return [useSyncExternalStore(subscribe, read, read), write]
}
