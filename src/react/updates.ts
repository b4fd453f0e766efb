'use client'
import { useSyncExternalStore } from 'react'
import { useLasting } from './lifetime.js'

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

/** `useSyncExternalStore`, by way of `updates`, and for as long as the component is mounted. */
export const useStore = <Value>(
  subscribe: Subscribe,
  read: () => Value,
  initial: () => Value,
): Value =>
  useSyncExternalStore(useLasting(updates.subscribe?.(subscribe) ?? subscribe), read, initial)
