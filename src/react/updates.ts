'use client'
import { useSyncExternalStore } from 'react'

export type Subscribe = (wake: () => void) => () => void

/**
 * Each way in which a hook makes React render. Empty in an application; the test kit fills it, to
 * put those renders in `act`.
 */
export const updates: {
  /** Must give the same function for the same argument, or React would subscribe anew. */
  subscribe?(subscribe: Subscribe): Subscribe
  listener?<Value>(listener: (value: Value) => void): (value: Value) => void
  suspension?(thrown: unknown): unknown
} = {}

/** `useSyncExternalStore`, by way of `updates`. */
export const useStore = <Value>(
  subscribe: Subscribe,
  read: () => Value,
  initial: () => Value,
): Value => useSyncExternalStore(updates.subscribe?.(subscribe) ?? subscribe, read, initial)
