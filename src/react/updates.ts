'use client'
import { useInsertionEffect, useMemo, useSyncExternalStore } from 'react'
import { Lifetime } from './lifetime.js'

export type Subscribe = (wake: () => void) => () => void

/**
 * Each way in which a hook makes React render. Empty in an application; the test kit fills it, to
 * put those renders in `act`.
 */
export const updates: {
  subscribe?(subscribe: Subscribe): Subscribe
  listener?<Value>(listener: (value: Value) => void): (value: Value) => void
  suspension?(thrown: unknown): unknown
} = {}

/** One component's subscription to a store, by way of `updates`. */
export const lifetimeOf = (subscribe: Subscribe): Lifetime =>
  new Lifetime(updates.subscribe?.(subscribe) ?? subscribe)

/** `useSyncExternalStore`, but subscribed also while hidden, so that it never shows old data. */
export function useLasting<Value>(
  { mount, show, deps }: Lifetime,
  read: () => Value,
  initial: () => Value,
): Value {
  useInsertionEffect(mount, deps)
  return useSyncExternalStore(show, read, initial)
}

/** `useLasting`, for a store's own function. */
export const useStore = <Value>(
  subscribe: Subscribe,
  read: () => Value,
  initial: () => Value,
): Value =>
  useLasting(
    useMemo(() => lifetimeOf(subscribe), [subscribe]),
    read,
    initial,
  )
