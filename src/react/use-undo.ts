'use client'
import { useMemo } from 'react'
import type { RiptideClient } from '../client/client.js'
import { History, toUndoOptions, type UndoControls, type UndoOptions } from '../client/undo.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { useRiptide } from './context.js'
import { track } from './track.js'
import { useStore } from './updates.js'

interface Shared {
  history: History
  users: number
  stop?: (() => void) | undefined
}

/** By client and options, so that a toolbar can undo what a row has grouped. */
const histories = /* @__PURE__ */ new WeakMap<RiptideClient, Map<string, Shared>>()

function share(client: RiptideClient, key: string): Shared {
  const byOptions = histories.get(client) ?? new Map<string, Shared>()
  const { paths, limit } = JSON.parse(key) as UndoOptions
  const shared = byOptions.get(key) ?? {
    // JSON has made null of Infinity.
    history: new History(client, { paths, limit: limit ?? Infinity }),
    users: 0,
  }
  histories.set(client, byOptions.set(key, shared))
  return shared
}

/**
 * Undo and redo of this client's writes. Components that pass equal options share one history,
 * which lasts while any of them is mounted. Each renders only for the fields that it reads.
 */
export function useUndo(options?: UndoOptions): UndoControls {
  if (process.env.NODE_ENV !== 'production') {
    warnOfUnknown('useUndo', options, { paths: 1, limit: 1 })
  }
  const client = useRiptide()
  const key = JSON.stringify(toUndoOptions(options))
  const [subscribe, read, initial] = useMemo(() => {
    const shared = share(client, key)
    const { history } = shared
    const { undo, redo, group, clear } = history
    const state = (): UndoControls => {
      const { canUndo, canRedo } = history
      return { canUndo, canRedo, undo, redo, group, clear }
    }
    const beforeHydration = { ...state(), canUndo: false, canRedo: false }
    return [(wake: () => void) => join(shared, wake), track(state), () => beforeHydration] as const
  }, [client, key])
  return useStore(subscribe, read, initial)
}

function join(shared: Shared, wake: () => void): () => void {
  const unlisten = shared.history.onChange.add(wake)
  shared.users++
  shared.stop ??= shared.history.start()
  return () => {
    unlisten()
    shared.users--
    // One user may replace another in a single commit.
    queueMicrotask(() => {
      if (shared.users) return
      shared.stop?.()
      shared.stop = undefined
    })
  }
}
