'use client'
import type { RiptideClient, Writes } from '../client/client.js'
import { Dispatcher } from '../tree/dispatcher.js'
import type { RiptideError } from '../tree/error.js'
import { useRiptide } from './context.js'
import { useKept } from './lifetime.js'
import { track } from './track.js'
import { useStore } from './updates.js'

/** The write functions, which keep their identity, and the state of this hook's own writes. */
export interface MutationResult extends Writes {
  /** One of its writes has not been answered yet. */
  isPending: boolean
  /** Why its latest failed write failed. `reset` and the next write clear it. */
  error: RiptideError | undefined
  reset(): void
}

function createWriter(
  client: RiptideClient,
): [(wake: () => void) => () => void, () => MutationResult] {
  const changes = new Dispatcher()
  let pending = 0
  let error: RiptideError | undefined
  const update = (added: number, next: RiptideError | undefined): void => {
    pending += added
    error = next
    changes.trigger()
  }
  const counted =
    (write: (...args: never[]) => Promise<void>) =>
    (...args: never[]): Promise<void> => {
      const promise = write(...args)
      update(1, undefined)
      promise.then(
        () => update(-1, error),
        (cause: RiptideError) => update(-1, cause),
      )
      return promise
    }
  const names = ['merge', 'set', 'remove', 'update', 'mutate'] as const
  const writes = Object.fromEntries(names.map((name) => [name, counted(client[name])]))
  const reset = (): void => update(0, undefined)
  return [
    (wake) => changes.add(wake),
    track(() => ({ ...(writes as unknown as Writes), isPending: pending > 0, error, reset })),
  ]
}

/** Optimistic writes. A refusal sets `error` and calls `onError`, so the promise may be ignored. */
export function useMutation(): MutationResult {
  const client = useRiptide()
  const [subscribe, read] = useKept(() => createWriter(client), [client])
  return useStore(subscribe, read, read)
}
