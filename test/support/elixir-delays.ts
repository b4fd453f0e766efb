// The time between a write's cast and its store, in which the Elixir server's races are run.
import { postgresError } from './elixir-postgres.js'
import { createRandom } from './random.js'

/**
 * The longest delay in ms, of which each write takes a random part; or a function that gives each
 * write's. Without one, a write waits for a random number of microtasks, and needs no timer.
 */
export type StoreDelay = number | (() => number) | undefined

/** A write that is kept between its cast and its store. */
export interface HeldStore {
  /** Resolves once the write has been cast. */
  cast: Promise<void>
  release(): void
  /** The store fails, as in a deadlock. */
  fail(): void
}

/** Enough for a client in this process to hear the cast, and to read before the store. */
const MOST_MICROTASKS = 60

export function createDelays(delay: StoreDelay, seed: number) {
  const { int } = createRandom(seed)
  const holds: (() => Promise<void>)[] = []
  return {
    set: (next: StoreDelay) => void (delay = next),

    holdNext(): HeldStore {
      const held = {} as HeldStore
      const outcome = new Promise<boolean>((resolve) => {
        held.release = () => resolve(true)
        held.fail = () => resolve(false)
      })
      held.cast = new Promise((reached) => {
        holds.push(async () => {
          reached()
          if (!(await outcome)) throw postgresError('deadlock_detected')
        })
      })
      return held
    },

    /** Resolves when the next write is to be stored. */
    async wait(): Promise<void> {
      if (holds.length) return holds.shift()!()
      if (delay === undefined) {
        for (let turns = int(MOST_MICROTASKS); turns > 0; turns--) await undefined
        return
      }
      const ms = typeof delay === 'function' ? delay() : int(delay + 1)
      if (ms) await new Promise((resolve) => setTimeout(resolve, ms))
    },
  }
}
