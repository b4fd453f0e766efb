import { vi } from 'vitest'

/** Moves the fake clock in slices: a timer's consequences come by microtasks, and set more timers. */
export async function pass(ms, server?) {
  for (const slice of [ms / 4, ms / 4, ms / 2]) {
    vi.advanceTimersByTime(slice)
    for (let turn = 0; turn < 40; turn++) await undefined
    if (server?.drain) await server.drain()
  }
}
