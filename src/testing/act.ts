'use client'
import * as React from 'react'
import { updates } from '../react/updates.js'
import type { Tree } from '../tree/record.js'

type Act = (work: () => void | Promise<void>) => unknown

const environment = globalThis as { IS_REACT_ACT_ENVIRONMENT?: unknown }

/** React's `act`, where the test environment expects that. */
function findAct(): Act | undefined {
  const { act, unstable_act } = React as Partial<Record<'act' | 'unstable_act', Act>>
  return environment.IS_REACT_ACT_ENVIRONMENT ? (act ?? unstable_act) : undefined
}

/** Runs `work` in `act`, if that is expected. */
export async function inAct(work: () => Promise<void>): Promise<void> {
  const act = findAct()
  await (act ? act(work) : work())
}

function inSyncAct(work: () => void): void {
  const act = findAct()
  if (act) act(() => void work())
  else work()
}

const due = new Set<() => void>()

function flush(): void {
  const all = [...due]
  due.clear()
  inSyncAct(() => all.forEach((update) => update()))
}

/** Where React 19 and React 18 keep the queue of a running `act`. Nothing public tells of it. */
const ACT_QUEUES = [
  ['__CLIENT_INTERNALS_DO_NOT_USE_OR_WARN_USERS_THEY_CANNOT_UPGRADE', 'actQueue'],
  ['__SECRET_INTERNALS_DO_NOT_USE_OR_YOU_WILL_BE_FIRED', 'ReactCurrentActQueue', 'current'],
]

const isActing = (): boolean =>
  ACT_QUEUES.some((path) => path.reduce<unknown>((at, key) => (at as Tree)?.[key], { ...React }))

/**
 * An update may come in the middle of a change or a render, where a new `act` must not flush. So it
 * waits for a microtask, as React's own render would.
 */
function deliver(update: () => void): void {
  if (!findAct() || isActing()) return update()
  if (!due.size) void Promise.resolve().then(flush)
  due.add(update)
}

function remembered<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new WeakMap<Key, Value>()
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key)!
}

/** Has the hooks of every client render in `act` from now on, whatever it is that wakes them. */
export function actOnUpdates(): void {
  if (updates.subscribe) return
  updates.subscribe = (subscribe) => (wake) => {
    const stop = subscribe(() => deliver(wake))
    return () => {
      due.delete(wake)
      stop()
    }
  }
  updates.listener = (listener) => (value) => deliver(() => listener(value))
  // A load never rejects. React needs only `then`.
  const resuming = remembered((load: Promise<unknown>) => ({
    then: (resume: () => void) => void load.then(() => inSyncAct(resume)),
  }))
  updates.suspension = (thrown) => (thrown instanceof Promise ? resuming(thrown) : thrown)
}
